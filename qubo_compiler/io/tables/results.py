"""What reading a table gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.data import Summary

if TYPE_CHECKING:
    import pandas as pd

# Called after each chunk with the share of the file that has been read, from 0 to 1.
Progress = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class Table:
    """The kept rows and columns of a file.

    Attributes:
        frame: floats, dates and categories, indexed by each row's number in the file.
        target: the target's name, if one was asked for.
        weight: the name of the column of sample weights, if any.
        classes: for a target of two labels, those that became 0 and 1.
        notes: what was assumed and dropped, as sentences.
    """

    frame: pd.DataFrame
    target: str | None
    weight: str | None
    classes: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def X(self) -> pd.DataFrame:
        return self.frame.drop(columns=[name for name in (self.target, self.weight) if name])

    @property
    def y(self) -> pd.Series:
        if self.target is None:
            raise InputError("the table was read without a target. Pass target= to read_table.")
        return self.frame[self.target]

    @property
    def sample_weight(self) -> pd.Series | None:
        return None if self.weight is None else self.frame[self.weight]

    @property
    def rows(self) -> np.ndarray:
        """Each kept row's number in the file, as an editor or a spreadsheet shows it."""
        return self.frame.index.to_numpy()


class TableSummary(NamedTuple):
    """A table's sufficient statistics, and what was assumed and dropped."""

    summary: Summary
    notes: tuple[str, ...]
