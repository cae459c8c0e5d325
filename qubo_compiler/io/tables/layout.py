"""Where a table starts: its titles, its header and its first row of data."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import NamedTuple

from qubo_backends.errors import InputError
from qubo_compiler.io.tables.limits import check_columns
from qubo_compiler.io.tables.options import TableOptions, option
from qubo_compiler.io.tables.records import Record, is_value, usual_width
from qubo_compiler.io.tables.wording import counted, quoted

HEAD_ROWS = 300


@dataclass(frozen=True)
class Layout:
    """`names` has one entry for each field of a row, empty if the header gives none."""

    names: tuple[str, ...]
    first_row: int
    has_header: bool


class _Line(NamedTuple):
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


class _Body:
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

    def compare(self, record: Record, cells: list[str]) -> _Line:
        if cells[0] == "#" and len(cells) == self.width + 1:  # a header written as a comment
            cells = cells[1:]
        elif cells[0].startswith("# "):
            cells = [cells[0][2:], *cells[1:]]
        line = _Line(record, cells, [], [])
        for cell, labels in zip(cells, self._labels, strict=False):
            if labels is None and cell not in self._missing:
                (line.values if is_value(cell) else line.words).append(cell)
            elif cell in (labels or ()):
                line.values.append(cell)
        return line

    def is_row(self, line: _Line) -> bool:
        return line.is_data and len(line.cells) == self.width

    def is_title(self, line: _Line) -> bool:
        return not line.is_data and line.filled < min(2, self.used)

    def _repeated_labels(self, column: Sequence[str]) -> set[str] | None:
        """None for a column of numbers or dates."""
        cells = [cell for cell in column if cell not in self._missing]
        if 2 * sum(map(is_value, cells)) >= len(cells) > 0:
            return None
        return {cell for cell, count in Counter(cells).items() if count > 1}


def find_layout(
    head: Sequence[Record], options: TableOptions, expected: Collection[str], notes: list[str]
) -> Layout:
    """Lay out the table that starts in `head`. `expected` are names that the user has given."""
    rows = [(record, cells) for record in head if any(cells := texts_of(record))]
    if not rows:
        raise InputError("the table has no rows. Give at least one.")
    body = _Body([cells for _, cells in rows], options.missing_words())
    top: list[_Line] = []
    for record, cells in rows:
        top.append(body.compare(record, cells))
        if len(top) > 1 and all(map(body.is_row, top[-2:])):
            break
    starts = top if options.skip_rows is None else top[:1]
    first = next((line for line in starts if not body.is_title(line)), top[0])
    header = None if options.header is False else _header(starts, first, body, expected)
    header = header or (first if options.header else None)
    first = header or first
    if titles := top[: top.index(first)]:
        notes.append(
            f"Skipped {counted(len(titles), 'title row')} above row {first.record.row}, starting "
            f"with {quoted(next(filter(None, titles[0].cells)))}."
        )
    if header is None:
        if options.header is None:
            _check_not_header(first, body)
            notes.append("Found no header, so the columns are named column1, column2, …")
        return Layout(("",) * body.width, first.record.row, has_header=False)

    last = header
    for line in top[len(titles) + 1 :][:1]:
        if len(line.words) > 1 and not line.values and line.cells != header.cells:
            notes.append(f"Skipped row {line.record.row}, which holds units or more names.")
            last = line
    return Layout(
        _names(header, body, options.pad_rows, notes), last.record.end + 1, has_header=True
    )


def texts_of(record: Record) -> list[str]:
    return ["" if field is None else str(field).strip() for field in record.fields]


def _header(top: list[_Line], first: _Line, body: _Body, expected: Collection[str]) -> _Line | None:
    """The row with a name that the user gave, or else the fullest row of words above the data."""
    width = body.width
    fitting = [
        line
        for line in top
        if 2 * line.filled >= body.used and not any(line.cells[width:])
        if not body.is_title(line) or not line.cells[0]
    ]
    wanted = {name.casefold() for name in expected if not (name.isdecimal() and int(name) <= width)}
    for line in fitting:
        if (line.words or line is fitting[0]) and wanted & {cell.casefold() for cell in line.cells}:
            return line
    above = [
        line
        for line in takewhile(lambda line: not body.is_row(line), fitting)
        if len(line.words) > len(line.values) or (not line.values and len(line.cells) == width)
    ]
    if above:
        # Of two full rows the first holds the names, unless a gap sets it off as a title.
        rows = {line.record.row for line in top}
        return max(above, key=lambda line: (line.filled, line.record.end + 1 in rows))
    is_from_array = first.cells == ["", *map(str, range(width - 1))]  # as pandas saves one
    return first if is_from_array or (first.words and not first.values) else None


def _check_not_header(first: _Line, body: _Body) -> None:
    """Refuse a first row that may as well be names: a word among numbers, or a run of years."""
    if first.words or _is_run_of_names(first, body):
        raise InputError(
            f"cannot tell whether row {first.record.row}, with "
            f"{quoted((first.words or first.values)[0])} above numbers, is a header. Pass "
            f"{option('header', True)} or {option('header', False)}, or "
            f"{option('skip_rows')} if the table starts further down."
        )


def _is_run_of_names(line: _Line, body: _Body) -> bool:
    """Whether `line` holds whole numbers in even steps, unlike the rows below it."""
    run = [int(value) for value in line.values if value.isdecimal()]
    steps = {after - before for before, after in pairwise(run)}
    if not (len(run) == len(line.values) > 2 and len(steps) == 1 and run[0] < run[1]):
        return False
    below = [cell for cells in body.rows for cell in cells if is_value(cell)]
    alike = [cell for cell in below if cell.isdecimal() and run[0] <= int(cell) <= run[-1]]
    are_fractions = sum(not cell.isdecimal() for cell in below) > 0.7 * len(below)
    return len(body.rows) > 5 and (are_fractions or (not alike and run[0] > 1))


def _names(header: _Line, body: _Body, pad: bool, notes: list[str]) -> tuple[str, ...]:
    names = [" ".join(cell.split()) for cell in header.cells]
    width = body.width
    if not any(names[width:]) and not any(any(cells[len(names) :]) for cells in body.rows):
        return (*names, *[""] * width)[:width]
    if len(names) > width and pad:
        return tuple(names)
    if len(names) == width - 1 > 1 and _are_row_names([cells[0] for cells in body.rows]):
        notes.append("The header is one field short, so took each row to start with its name.")
        return ("", *names)
    raise InputError(
        f"the header in row {header.record.row} has {counted(len(names), 'field')}, but the rows "
        f"below have {width}. Correct the file, or pass {option('sep')}, {option('skip_rows')} "
        f"or, if rows leave out their last values, {option('pad_rows', True)}."
    )


def _are_row_names(cells: list[str]) -> bool:
    """R writes no name above its row names. They are labels or whole numbers, each used once."""
    return len(set(cells)) == len(cells) and all(c.isdecimal() or not is_value(c) for c in cells)
