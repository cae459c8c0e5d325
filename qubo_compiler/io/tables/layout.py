"""Where a table starts: its titles, its header and its first row of data."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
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
    """A row near the top, and what it holds in the columns that hold numbers further down."""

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


def find_layout(
    head: Sequence[Record], options: TableOptions, expected: Collection[str], notes: list[str]
) -> Layout:
    """Lay out the table that starts in `head`. `expected` are names that the user has given."""
    rows = [(record, cells) for record in head if any(cells := texts_of(record))]
    if not rows:
        raise InputError("the table has no rows. Give at least one.")
    body = _body([cells for _, cells in rows])
    width = len(body[0])
    check_columns(width)
    missing = options.missing_words()
    columns = [
        [cell for cell in column if cell not in missing] for column in zip(*body, strict=True)
    ]
    numeric = [
        j for j, cells in enumerate(columns) if 2 * sum(map(is_value, cells)) >= len(cells) > 0
    ]
    used = sum(any(column) for column in zip(*body, strict=True))

    top: list[_Line] = []
    for record, cells in rows:
        top.append(_line(record, cells, width, numeric, missing))
        if len(top) > 1 and all(line.is_data and len(line.cells) == width for line in top[-2:]):
            break
    is_placed = options.skip_rows is not None
    header = _header(top[:1] if is_placed else top, width, used, options.header, expected)
    first = header or next((line for line in top if is_placed or not _is_title(line, used)), top[0])
    titles = top[: top.index(first)]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'title row')} above row {first.record.row}, starting "
            f"with {quoted(next(filter(None, titles[0].cells)))}."
        )
    if header is None:
        _check_not_header(first, body, options)
        if options.header is None:
            notes.append("Found no header, so the columns are named column1, column2, …")
        return Layout(("",) * width, first.record.row, has_header=False)

    last = header
    for line in top[top.index(header) + 1 :][:1]:
        if len(line.words) > 1 and not line.values and line.cells != header.cells:
            notes.append(f"Skipped row {line.record.row}, which holds units or more names.")
            last = line
    return Layout(_names(header, body), last.record.end + 1, has_header=True)


def texts_of(record: Record) -> list[str]:
    return ["" if field is None else str(field).strip() for field in record.fields]


def _body(rows: list[list[str]]) -> list[list[str]]:
    """Rows that are surely data: the later ones, of the usual width, and not remarks."""
    rows = [cells for cells in rows if sum(map(bool, cells)) > 1] or rows
    later = rows[len(rows) // 2 :]
    width = usual_width(rows[1:] if len(rows) > 3 else rows)
    if len(rows) <= 3 or all(len(cells) != width for cells in later):
        width = usual_width(later)
    return [cells for cells in later if len(cells) == width][: max(5, 5_000 // width)]


def _line(
    record: Record, cells: list[str], width: int, numeric: list[int], missing: frozenset[str]
) -> _Line:
    if cells[0] == "#" and len(cells) == width + 1:  # numpy.savetxt writes the header as a comment
        cells = cells[1:]
    elif cells[0].startswith("# "):
        cells = [cells[0][2:], *cells[1:]]
    held = [cells[j] for j in numeric if j < len(cells) and cells[j] not in missing]
    values = [cell for cell in held if is_value(cell)]
    return _Line(record, cells, values, [cell for cell in held if not is_value(cell)])


def _is_title(line: _Line, used: int) -> bool:
    return not line.is_data and line.filled < min(2, used)


def _header(
    top: list[_Line], width: int, used: int, has_header: bool | None, expected: Collection[str]
) -> _Line | None:
    if has_header is False:
        return None
    fitting = [
        line
        for line in top
        if 2 * line.filled >= used and not (_is_title(line, used) and len(line.cells) < width)
        if not any(line.cells[width:])
    ] or top
    wanted = {name.casefold() for name in expected if not (name.isdecimal() and int(name) <= width)}
    for line in fitting:
        if (line.words or line is fitting[0]) and wanted & {cell.casefold() for cell in line.cells}:
            return line
    above = []
    for line in fitting:
        if line.is_data:
            break
        if len(line.words) > len(line.values) or (not line.values and len(line.cells) == width):
            above.append(line)
    if above:
        # Of two full rows the first holds the names, unless a gap sets it off as a title.
        rows = {line.record.row for line in top}
        best = max(above, key=lambda line: (line.filled, line.record.end + 1 in rows))
        if has_header or not (_is_title(best, used) and best.cells[0]):
            return best
    first = next((line for line in fitting if not _is_title(line, used)), fitting[0])
    counts_from_zero = first.cells == ["", *map(str, range(width - 1))]  # a frame of an array
    return first if has_header or counts_from_zero else None


def _check_not_header(first: _Line, body: list[list[str]], options: TableOptions) -> None:
    """Refuse a first row that may as well be names: a word among numbers, or a run of years."""
    whole = [int(value) for value in first.values if value.isdecimal()]
    steps = {after - before for before, after in pairwise(whole)}
    is_run = len(whole) == len(first.values) > 2 and len(steps) == 1 and min(steps) > 0
    below = [cell for cells in body for cell in cells if is_value(cell) and cells != first.cells]
    stands_out = (
        is_run
        and len(below) > 5 * len(whole)
        and (
            not any(cell.isdecimal() and whole[0] <= int(cell) <= whole[-1] for cell in below)
            or sum(not cell.isdecimal() for cell in below) > 0.7 * len(below)
        )
    )
    if options.header is None and (first.words or stands_out):
        raise InputError(
            f"cannot tell whether row {first.record.row}, with "
            f"{quoted((first.words or first.values)[0])} above numbers, is a header. Pass "
            f"{option('header', True)} or {option('header', False)}, or "
            f"{option('skip_rows')} if the table starts further down."
        )


def _names(header: _Line, body: list[list[str]]) -> tuple[str, ...]:
    names = [" ".join(cell.split()) for cell in header.cells]
    width = len(body[0])
    if not any(names[width:]) and not any(any(cells[len(names) :]) for cells in body):
        return (*names, *[""] * width)[:width]
    if len(names) == width - 1 > 1 and _are_row_names([cells[0] for cells in body]):
        return ("", *names)
    if len(names) > width:  # the rows are short, and the first of them will say so
        return tuple(names)
    raise InputError(
        f"the header in row {header.record.row} has {counted(len(names), 'field')}, but the rows "
        f"below have {width}. Correct the file, or pass {option('sep')} or {option('skip_rows')}."
    )


def _are_row_names(cells: list[str]) -> bool:
    """R writes no name above its row names. They are labels or whole numbers, each used once."""
    return len(set(cells)) == len(cells) and all(c.isdecimal() or not is_value(c) for c in cells)
