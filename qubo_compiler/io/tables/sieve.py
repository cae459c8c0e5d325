"""Leaving out rows with missing values, and accounting for each."""

from collections import Counter
from functools import reduce

import numpy as np
import pandas as pd

from qubo_backends.errors import InputError
from qubo_compiler.io.tables.faults import Fault, Faults
from qubo_compiler.io.tables.options import MissingRule, option
from qubo_compiler.io.tables.wording import RowCount, quoted, some

# For each column that has missing values, where they are.
Gaps = dict[str, np.ndarray]


class Sieve:
    """`required` are the target and the weight. `way_out` is advice on keeping more rows."""

    def __init__(
        self, required: list[str], rule: MissingRule, way_out: str, faults: Faults
    ) -> None:
        self._required, self._rule, self._way_out = required, rule, way_out
        self._faults = faults
        self._blank, self._without_target, self._incomplete = RowCount(), RowCount(), RowCount()
        self._culprits: Counter[str] = Counter()
        self._kept = 0

    def usable(self, frame: pd.DataFrame, gaps: Gaps) -> tuple[pd.DataFrame, Gaps]:
        """Leave out blank rows and those without a target, before they count against a column."""
        if not gaps:
            return frame, gaps
        usable = np.ones(len(frame), dtype=bool)
        if len(gaps) == frame.shape[1]:
            usable = ~reduce(np.logical_and, gaps.values())
            self._blank.add(frame.index[~usable])
        if required := {name: gaps[name] & usable for name in self._required if name in gaps}:
            usable &= ~self._lacking(frame, required, self._without_target)
        return frame[usable], {name: gap[usable] for name, gap in gaps.items()}

    def complete(self, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """The rows of `frame` that have a value in each of `columns`."""
        if gaps := {name: frame[name].isna().to_numpy() for name in columns}:
            self._culprits.update({name: int(gap.sum()) for name, gap in gaps.items()})
            frame = frame[~self._lacking(frame, gaps, self._incomplete)]
        self._kept += len(frame)
        return frame

    def conclude(self) -> list[str]:
        """The notes on the rows, once every one has been seen."""
        culprits = some([name for name, count in self._culprits.most_common() if count])
        if not self._kept:
            raise InputError(
                f"every row lacks a value in one of {culprits}. To keep some, {self._way_out}."
                if culprits
                else f"no row has a value in {some(self._required) or 'any column'}. Fill them in."
            )
        losses = {
            "with no values": self._blank,
            f"with no {' or no '.join(map(quoted, self._required))}": self._without_target,
            f"with missing values in {culprits}": self._incomplete,
        }
        notes = [f"Dropped {rows.described(why)}." for why, rows in losses.items() if rows.count]
        if self._incomplete.count > self._kept:
            notes.append(f"That leaves only {self._kept:,}. To keep more, {self._way_out}.")
        return notes

    def _lacking(self, frame: pd.DataFrame, gaps: Gaps, tally: RowCount) -> np.ndarray:
        lacking = reduce(np.logical_or, gaps.values())
        fix = f"Fill it in, or pass {option('missing', 'rows')}."
        for name, gap in gaps.items():
            if self._rule == "error" and gap.any():
                self._faults.add(
                    Fault(frame.index[gap].tolist(), name, "the value is missing", fix)
                )
        tally.add(frame.index[lacking])
        return lacking
