"""What the rows read so far say about each column, and so which columns are worth keeping."""

import re
from collections import Counter, defaultdict
from itertools import filterfalse

import numpy as np
import pandas as pd

from qubo_backends.errors import InputError
from qubo_compiler.data.limits import MAX_LEVELS, looks_like_identifier
from qubo_compiler.io.tables.faults import Fault, Faults
from qubo_compiler.io.tables.numerals import is_number, mostly_numbers
from qubo_compiler.io.tables.options import MissingRule, option
from qubo_compiler.io.tables.roles import Roles
from qubo_compiler.io.tables.wording import counted, quoted, some

_COUNTER_NAME = re.compile(
    r"(?i:#|n[or°º]\.?|s\.? ?no\.?|id|idx|index|obs|.*[ _.-]id"
    r"|(row|case|record|serial)[ _.]?(no|id|number)?\.?)|.*[a-z]I[dD]"
)
_EMPTY = "empty"


class Census:
    def __init__(self, roles: Roles, rule: MissingRule, faults: Faults) -> None:
        self._roles, self._rule, self._faults = roles, rule, faults
        self._first_rows: dict[str, int] = {}
        self._names = [roles.names[position] for position in roles.candidates]
        self._declared = {roles.names[position] for position in roles.kinds}
        self._rows = 0
        self._gaps: Counter[str] = Counter()
        self._levels: dict[str, Counter[str]] = defaultdict(Counter)
        self._counters: set[str] = set()
        self._suspects: list[str] = []
        self._identifiers: set[str] = set()

    def add(self, frame: pd.DataFrame, gaps: dict[str, np.ndarray]) -> None:
        """Count the rows of `frame`. `gaps` marks the missing values of columns that have any."""
        if not self._rows:
            first = self._names[:1] if not self._roles.are_chosen else []
            self._suspects = [name for name in first if _counts_rows(frame[name])]
            self._counters = {name for name in self._names if _is_counter(name, frame[name])}
        self._rows += len(frame)
        self._gaps.update({name: int(gap.sum()) for name, gap in gaps.items()})
        for name, kind in frame.dtypes.items():
            if kind == "category" and name in self._names and name not in self._identifiers:
                self._add_levels(name, frame[name])

    def has_ruled_out(self, name: str) -> bool:
        """Whether no later row can save the column, so that it need not be parsed."""
        return name in self._identifiers

    def has_gaps(self, name: str) -> bool:
        return self._gaps[name] > 0

    def kept(self) -> list[str]:
        """The predictors' columns, as far as the rows seen can tell."""
        return [name for name in self._names if self._reason_to_drop(name) is None]

    def check(self) -> None:
        """Find the text that is no set of categories, once every row has been seen."""
        for name in self.kept():
            self._check_categories(name)

    def conclude(self) -> list[str]:
        """The notes on the columns, once every row has been seen."""
        dropped: dict[str, list[str]] = defaultdict(list)
        for position, name in zip(self._roles.candidates, self._names, strict=True):
            reason = self._reason_to_drop(name)
            if reason and (reason != _EMPTY or position not in self._roles.unnamed):
                dropped[reason].append(name)
        notes = [
            f"Dropped {counted(len(names), 'column')} ({reason}): {some(names)}."
            for reason, names in dropped.items()
        ]
        if notes:
            notes.append(f"To keep a dropped column, list it in {option('features')}.")
        return notes + [
            f"Kept {quoted(name)}, which counts up by one. If it only numbers the rows, pass "
            f"{option('drop', name)}."
            for name in self._suspects
            if self._reason_to_drop(name) is None
        ]

    def _add_levels(self, name: str, values: pd.Series) -> None:
        levels = self._levels[name]
        counts = values.value_counts(sort=False)
        counts = counts[counts > 0]
        if len(counts) and name not in self._first_rows:
            self._first_rows[name] = int(values.first_valid_index())
        if len(counts) <= MAX_LEVELS:
            levels.update(counts.to_dict())
        found = max(len(levels), len(counts))
        if found <= MAX_LEVELS:
            return
        # Counting on would let memory grow with the rows.
        if self._is_asked_for(name) or not looks_like_identifier(len(counts), counts.sum()):
            raise InputError(
                f"column {quoted(name)} has at least {found:,} categories by row "
                f"{values.index[-1]}; the limit is {MAX_LEVELS:,}. Merge the rare ones, or pass "
                f"{option('drop', name)}."
            )
        self._identifiers.add(name)

    def _is_asked_for(self, name: str) -> bool:
        return self._roles.are_chosen or name in self._declared

    def _is_identifier(self, name: str) -> bool:
        levels = self._levels.get(name, Counter())
        return name in self._identifiers or looks_like_identifier(len(levels), levels.total())

    def _reason_to_drop(self, name: str) -> str | None:
        gaps = self._gaps[name]
        if self._roles.are_chosen:
            return None
        if gaps == self._rows:
            return _EMPTY
        if name not in self._declared:
            if name in self._counters:
                return "row numbers or IDs"
            if self._is_identifier(name):
                return "text that differs in most rows"
        if gaps and self._rule == "columns":
            return "values are missing"
        if 2 * gaps > self._rows and self._rule == "auto":
            return "more than half of the values are missing"
        return None

    def _check_categories(self, name: str) -> None:
        levels = self._levels.get(name)
        if not levels or name in self._declared:
            return
        rows = [self._first_rows[name]]
        if self._is_identifier(name):
            cause = (
                f"{quoted(name)} looks like an identifier, with {len(levels):,} different values "
                f"in {levels.total():,} rows"
            )
            fix = f"Leave it out of {option('features')}, or pass {option('categorical', name)}."
            self._faults.add(Fault(rows, name, cause, fix))
        elif any(map(is_number, levels)) and mostly_numbers(levels):
            for word in filterfalse(is_number, levels):
                cause = f"{quoted(name)} starts with text such as {quoted(word)}, then has numbers"
                self._faults.add(Fault(rows, name, cause, word=word))


def _counts_rows(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and len(values) > 10 and (np.diff(values) == 1).all()


def _is_counter(name: str, values: pd.Series) -> bool:
    """By name and values both: a column x of 1, 2, 3, … is a predictor, and so is NO in ppm."""
    if not _COUNTER_NAME.fullmatch(name) or values.dtype.kind != "f":
        return False
    values = values.dropna()
    is_long_or_sorted = len(values) > 10 or values.is_monotonic_increasing
    return is_long_or_sorted and values.is_unique and not (values % 1).any()
