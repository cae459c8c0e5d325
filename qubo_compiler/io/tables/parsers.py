"""Turning one column's cells into numbers, dates or categories. Whatever does not fit stops it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qubo_compiler.data.columns import Kind, label_of
from qubo_compiler.data.limits import MAX_MAGNITUDE
from qubo_compiler.io.tables.dates import ISO, parse_dates
from qubo_compiler.io.tables.numerals import OTHER_MARK, NumberStyle, Numeral
from qubo_compiler.io.tables.options import option
from qubo_compiler.io.tables.wording import cell_error, quoted

TRUTH = {"false": 0.0, "true": 1.0}


@dataclass(frozen=True)
class Parser(ABC):
    """Reads the column `name`, in which the words in `missing` stand for no value."""

    kind: ClassVar[Kind]
    name: str
    missing: frozenset[str]

    @abstractmethod
    def parse(self, cells: pa.Array, rows: np.ndarray) -> np.ndarray | pd.Categorical:
        """One value for each cell. `rows` are the cells' numbers in the file, for messages."""


class CategoryParser(Parser):
    kind = "category"

    def parse(self, cells: pa.Array, rows: np.ndarray) -> pd.Categorical:
        codes, texts = distinct(cells, self.missing)
        return pd.Categorical.from_codes(codes, texts, validate=False)


@dataclass(frozen=True)
class NumberParser(Parser):
    kind = "number"
    style: NumberStyle
    is_plain: bool

    def parse(self, cells: pa.Array, rows: np.ndarray) -> np.ndarray:
        numbers = plain_numbers(cells, self.missing, self.style.decimal) if self.is_plain else None
        if numbers is None:
            codes, texts = distinct(cells, self.missing)
            values = np.array([self.style.value(text) for text in texts], dtype=float)
            numbers = _spread(values, codes, texts, rows, self.name, self._problem)
        if self._missing_numbers:
            numbers = np.where(np.isin(numbers, self._missing_numbers), np.nan, numbers)
        if max(-np.fmin.reduce(numbers), np.fmax.reduce(numbers)) > MAX_MAGNITUDE:
            first = np.argmax(np.abs(numbers) > MAX_MAGNITUDE)
            raise cell_error(
                rows[first],
                self.name,
                f"{numbers[first]:g} is past the limit of ±{MAX_MAGNITUDE:g}. Correct it, or "
                f"name it in {option('missing_values')}.",
            )
        return numbers

    @cached_property
    def _missing_numbers(self) -> list[float]:
        """Stand-ins such as -999, which also match -999.0."""
        words = [word for word in self.missing if word[-1:].isdigit() or "inf" in word.lower()]
        values = [float(w) if w.lower() in ("inf", "-inf") else self.style.value(w) for w in words]
        return [value for value in values if value is not None]

    def _problem(self, text: str) -> str:
        numeral, decimal = Numeral.of(text), self.style.decimal
        other = OTHER_MARK[decimal]
        if numeral and numeral.is_ambiguous and numeral.readings[decimal] == other:
            return ambiguous_number(text)
        if numeral and numeral.unit == self.style.unit and other in numeral.digits:
            fix = option("thousands" if decimal in numeral.readings else "decimal", other)
            return (
                f"{quoted(text)} is not written like the column's other numbers. Correct it, or "
                f"if all are meant that way, pass {fix}."
            )
        unit = f" in {quoted(self.style.unit)}" if self.style.unit else ""
        return f"{quoted(text)} is not a number{unit}. {_fixes(text, self.name)}"


@dataclass(frozen=True)
class DateParser(Parser):
    kind = "date"
    date_format: str = ISO

    def parse(self, cells: pa.Array, rows: np.ndarray) -> np.ndarray:
        if is_date_type(cells.type):
            return cells.cast(pa.timestamp("us"), safe=False).to_numpy(zero_copy_only=False)
        codes, texts = distinct(cells, self.missing)
        moments = parse_dates(texts, self.date_format)
        if self.date_format != ISO and (unread := np.flatnonzero(np.isnat(moments))).size:
            moments[unread] = parse_dates([texts[index] for index in unread], ISO)
        return _spread(moments, codes, texts, rows, self.name, self._problem)

    def _problem(self, text: str) -> str:
        form = "%Y-%m-%d" if self.date_format == ISO else self.date_format
        return (
            f"{quoted(text)} is not a date of the form {form}; another form needs "
            f"{option('date_format')}. {_fixes(text, self.name)}"
        )


class TruthParser(Parser):
    """True and false in any letter case, which Parquet and pandas also hold as 1 and 0."""

    kind = "number"

    def parse(self, cells: pa.Array, rows: np.ndarray) -> np.ndarray:
        codes, texts = distinct(cells, self.missing)
        values = np.array([TRUTH.get(text.lower()) for text in texts], dtype=float)
        return _spread(values, codes, texts, rows, self.name, self._problem)

    def _problem(self, text: str) -> str:
        return f"{quoted(text)} is neither true nor false. {_fixes(text, self.name)}"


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


def ambiguous_number(text: str) -> str:
    mark = "," if "," in text else "."
    return (
        f"cannot tell whether the {mark!r} in {quoted(text)} marks decimals or thousands. "
        f"Pass {option('decimal', mark)} or {option('thousands', mark)}."
    )


def _spread(
    values: np.ndarray,
    codes: np.ndarray,
    texts: list[str],
    rows: np.ndarray,
    name: str,
    problem: Callable[[str], str],
) -> np.ndarray:
    """One value for each row from one for each text, or the error for the first unread text."""
    unread = np.flatnonzero(np.isnan(values))
    if unread.size:
        raise cell_error(rows[np.argmax(codes == unread[0])], name, problem(texts[unread[0]]))
    nothing: Any = np.array([None], dtype=values.dtype)
    return np.concatenate([values, nothing])[codes]


def _fixes(text: str, name: str) -> str:
    word = option("missing_values", text) if len(text) < 20 else option("missing_values")
    return f"Correct it, or pass {word}, {option('categorical', name)} or {option('drop', name)}."
