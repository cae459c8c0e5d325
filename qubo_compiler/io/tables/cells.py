"""What a column of Arrow cells holds, found without a loop over its rows."""

from contextlib import suppress
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qubo_compiler.data.columns import label_of


def distinct(cells: pa.Array, missing: frozenset[str]) -> tuple[np.ndarray, list[str]]:
    """Each cell's index among the different trimmed texts (-1 if missing), and those texts."""
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    encoded = cells.dictionary_encode()
    indexes = encoded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    # A Parquet dictionary may hold values that these rows do not use.
    used = pd.unique(indexes[indexes >= 0])
    texts: dict[str, int] = {}
    codes = np.full(len(encoded.dictionary) + 1, -1)
    values = encoded.dictionary.take(used).to_pylist()
    labels = (normalize("NFC", label_of(value).strip()) for value in values)
    codes[used] = [-1 if text in missing else texts.setdefault(text, len(texts)) for text in labels]
    return codes[indexes], list(texts)


def words_among(cells: pa.Array, words: frozenset[str]) -> set[str]:
    if not (pa.types.is_string(cells.type) or pa.types.is_dictionary(cells.type)):
        return set()
    cells = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    return set(cells.filter(pc.is_in(cells, pa.array(words))).unique().to_pylist())


def plain_numbers(cells: pa.Array, missing: frozenset[str], decimal: str) -> np.ndarray | None:
    """The cells as floats, NaN where missing, if each is typed or a bare number."""
    if pa.types.is_duration(cells.type):
        return cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "D")
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if pa.types.is_dictionary(cells.type):
            return None
        if pa.types.is_string(cells.type):
            cells = pc.utf8_trim_whitespace(cells)
            cells = pc.if_else(pc.is_in(cells, pa.array(missing)), None, cells)
            if decimal != ".":
                if pc.any(pc.match_substring(cells, ".")).as_py():
                    return None
                cells = pc.replace_substring(cells, decimal, ".")
        if cells.type != pa.float64():
            cells = cells.cast(pa.float64(), safe=False)
        return cells.to_numpy(zero_copy_only=False)
    return None


def is_date_type(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind)
