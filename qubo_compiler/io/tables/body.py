"""Telling titles, names and units from data, by comparing a row with those further down."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qubo_compiler.io.tables.limits import check_columns
from qubo_compiler.io.tables.records import Record, is_value, usual_width

# A unit that could pass for a number, as 1000 EUR can, or that is surely not a slip of typing.
_UNIT = re.compile(r"('0|1[ ,.']?0)[0 ,.']*0 ?[^\d ,.].*|[(\[]\D.*[)\]]|[%$€£¥]|EUR|USD|GBP|JPY")
_YEAR = re.compile(r"(19|20)\d\d")


class Line(NamedTuple):
    """A row near the top. `values` are its cells that are like those further down, and `words`
    those that stand above numbers without being one."""

    record: Record
    cells: list[str]
    values: list[str]
    words: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def is_data(self) -> bool:
        return bool(self.values) and not self.words


class Body:
    """Rows that are surely data: the later ones, of the usual width, and not remarks."""

    def __init__(self, rows: list[list[str]], missing: frozenset[str]) -> None:
        rows = [cells for cells in rows if sum(map(bool, cells)) > 1] or rows
        later = rows[len(rows) // 2 :]
        self.width = usual_width(later)
        if len(rows) > 3 and (usual := usual_width(rows[1:])) in map(len, later):
            self.width = usual
        check_columns(self.width)
        self.rows = [cells for cells in later if len(cells) == self.width]
        self.rows = self.rows[: max(5, 5_000 // self.width)]
        self.used = sum(map(any, zip(*self.rows, strict=True)))
        self._missing = missing
        self._labels = list(map(self._repeated_labels, zip(*self.rows, strict=True)))

    def compare(self, record: Record, cells: list[str]) -> Line:
        if cells[0] == "#" and len(cells) == self.width + 1:  # a header written as a comment
            cells = cells[1:]
        elif cells[0].startswith("# "):
            cells = [cells[0][2:], *cells[1:]]
        line = Line(record, cells, [], [])
        for cell, labels in zip(cells, self._labels, strict=False):
            if labels is None and cell not in self._missing:
                (line.values if is_value(cell) else line.words).append(cell)
            elif cell in (labels or ()):
                line.values.append(cell)
        return line

    def is_row(self, line: Line) -> bool:
        return line.is_data and len(line.cells) == self.width

    def is_title(self, line: Line) -> bool:
        return not line.is_data and line.filled < min(2, self.used)

    def continues_header(self, line: Line, names: list[str]) -> bool:
        """Whether `line`, below the row of `names`, holds units or more names."""
        if line.cells == names or any(line.cells[self.width :]):
            return False
        if len(line.values) > 1 and all(map(_YEAR.fullmatch, line.values)):
            has_years = any(_YEAR.fullmatch(cell) for cells in self.rows for cell in cells)
            return not has_years and len({"", *names[1:]}) < len(names)
        units = [cell for cell in line.words + line.values if _UNIT.fullmatch(cell)]
        numbers = [cell for cell in line.values if cell not in units]
        if numbers:  # "1" is the unit of a ratio, and "1000" of a count
            return len(line.words) > 1 and set(numbers) <= {"1", "1000"}
        return bool(line.words) and bool(units or line.words[1:] or line.filled == 1 < self.used)

    def _repeated_labels(self, column: Sequence[str]) -> set[str] | None:
        """None for a column of numbers or dates."""
        cells = [cell for cell in column if cell not in self._missing]
        if 2 * sum(map(is_value, cells)) >= len(cells) > 0:
            return None
        return {cell for cell, count in Counter(cells).items() if count > 1}
