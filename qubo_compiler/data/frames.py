"""Recognising data frames, and checking that their labels can be trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.data.arrays import is_pandas

if TYPE_CHECKING:
    import pandas as pd


def as_frame(X: Any) -> pd.DataFrame | None:
    """`X` as a pandas frame with text for names, or None if its columns have no names."""
    if hasattr(X, "to_pandas"):  # pyarrow and Polars
        X = X.to_pandas()
    elif isinstance(X, Mapping) or (isinstance(X, np.ndarray) and X.dtype.names):
        import pandas as pd

        try:
            X = pd.DataFrame(X)
        except ValueError as error:
            raise InputError(f"X must map each name to a column of one length ({error}).") from None
    if not is_pandas(X):
        return None
    frame = X.to_frame() if X.ndim == 1 else X
    return frame.set_axis(column_names(frame.columns), axis="columns")


def column_names(labels: Iterable[object]) -> list[str]:
    """The labels as text. Those of a frame made from an array count as no names."""
    labels = list(labels)
    names = [str(label) for label in labels]
    check_unique(names)
    return default_names(len(names)) if labels == list(range(len(names))) else names


def default_names(count: int) -> list[str]:
    return [f"x{position}" for position in range(count)]


def check_unique(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} columns are named {name!r}. Give each its own name.")


def check_aligned(**parts: Any) -> None:
    """Refuse pandas objects of one length whose rows carry different labels."""
    labelled = [(name, part.index) for name, part in parts.items() if is_pandas(part)]
    for name, index in labelled[1:]:
        first_name, first = labelled[0]
        if len(index) == len(first) and not index.equals(first):
            raise InputError(
                f"{first_name} and {name} have different indexes, so their rows may not match. "
                f"Pass {name}.loc[{first_name}.index] to match them by label, "
                f"or {name}.to_numpy() to match them by position."
            )
