"""How text becomes numbers: a target of two labels, and the notes on categories."""

from collections import Counter
from unicodedata import normalize

import numpy as np
import pandas as pd

from qubo_backends.errors import InputError
from qubo_compiler.data.columns import Column
from qubo_compiler.data.growing import in_order
from qubo_compiler.io.tables.wording import cell_error, counted, quoted, some


class TargetCoder:
    """Gives a target as numbers. Of two labels, the first that it meets is 0 for now."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._labels: list[str] = []

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that should be 0 and 1, whatever the order of the rows."""
        return in_order(set(self._labels))

    @property
    def is_reversed(self) -> bool:
        return self.classes != tuple(self._labels)

    def numbers(self, values: pd.Series) -> np.ndarray:
        if values.dtype != "category":
            kind = Column.of(self._name, values)
            return kind.encode(values)[:, 0]
        self._labels += [label for label in values.unique() if label not in self._labels[:2]]
        if len(self._labels) > 2:
            raise cell_error(
                (values == self._labels[2]).idxmax(),
                self._name,
                f"the target must hold numbers or two labels, but has {some(self._labels)}. "
                "Correct it, or choose another target.",
            )
        return (values != self._labels[0]).to_numpy(dtype=float)

    def notes(self) -> list[str]:
        if len(self._labels) == 1:
            raise InputError(
                f"the target {quoted(self._name)} is {some(self._labels)} in every row. "
                "Choose one that holds numbers or two labels."
            )
        if not self._labels:
            return []
        zero, one = map(quoted, self.classes)
        return [f"Coded the target {quoted(self._name)} as 0 for {zero} and 1 for {one}."]


def category_notes(columns: list[Column]) -> list[str]:
    columns = [column for column in columns if column.kind == "category"]
    notes = [
        f"Read {quoted(column.name)} as categories ({len(column.levels):,}): {some(column.levels)}."
        for column in columns[:10]
    ]
    if rest := [column.name for column in columns[10:]]:
        notes.append(f"Read {counted(len(rest), 'more column')} as categories: {some(rest)}.")
    for column in columns:
        spellings = Counter(map(_bare, column.levels))
        if twins := [level for level in column.levels if spellings[_bare(level)] > 1]:
            notes.append(
                f"Kept {some(twins)} apart in {quoted(column.name)}, though they differ only in "
                "letter case or punctuation."
            )
    return notes


def _bare(level: str) -> str:
    """Without what a slip of typing adds. A sign stays: grades A+ and A- are meant to differ."""
    return " ".join(normalize("NFKC", level).casefold().rstrip(".,;:").split())
