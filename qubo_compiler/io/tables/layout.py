"""Where a table starts: its titles, its header and its first row of data."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from qubo_backends.errors import InputError
from qubo_compiler.io.tables.body import Body, Line
from qubo_compiler.io.tables.naming import merged_names
from qubo_compiler.io.tables.options import TableOptions, option
from qubo_compiler.io.tables.records import Record, is_value
from qubo_compiler.io.tables.wording import counted, quoted, some

HEAD_ROWS = 300


@dataclass(frozen=True)
class Layout:
    """`names` has one entry for each field of a row, empty if the header gives none."""

    names: tuple[str, ...]
    first_row: int
    has_header: bool


def find_layout(
    head: Sequence[Record], options: TableOptions, expected: Collection[str], notes: list[str]
) -> Layout:
    """Lay out the table that starts in `head`. `expected` are names that the user has given."""
    rows = [(record, cells) for record in head if any(cells := texts_of(record))]
    if not rows:
        raise InputError("the table has no rows. Give at least one.")
    body = Body([cells for _, cells in rows], options.missing_words())
    top: list[Line] = []
    for record, cells in rows:
        top.append(body.compare(record, cells))
        if len(top) > 1 and all(map(body.is_row, top[-2:])):
            break
    starts = top if options.skip_rows is None else top[:1]
    first = next((line for line in starts if not body.is_title(line)), top[0])
    header = None if options.header is False else _header(starts, first, body, expected)
    header = header or (first if options.header else None)
    first = header or first
    titles = top[: top.index(first)]
    if header is not None:
        block, names = _header_rows(header, top, body, expected, notes)
        first, titles = block[0], top[: top.index(block[0])]
    if titles:
        notes.append(
            f"Skipped {counted(len(titles), 'title row')} above row {first.record.row}, starting "
            f"with {quoted(next(filter(None, titles[0].cells)))}."
        )
    if header is None:
        if options.header is None:
            _check_not_header(first, body)
            notes.append("Found no header, so the columns are named column1, column2, …")
        return Layout(("",) * body.width, first.record.row, has_header=False)

    names = _fitted(header._replace(cells=names), body, options.pad_rows, notes)
    return Layout(tuple(names), block[-1].record.end + 1, has_header=True)


def texts_of(record: Record) -> list[str]:
    return ["" if field is None else str(field).strip() for field in record.fields]


def _header(top: list[Line], first: Line, body: Body, expected: Collection[str]) -> Line | None:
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


def _header_rows(
    header: Line, top: list[Line], body: Body, expected: Collection[str], notes: list[str]
) -> tuple[list[Line], list[str]]:
    """The rows that make up the header, and the names that they give."""
    start = at = top.index(header)
    while start and _heads_groups(top[start - 1], top[start]):
        start -= 1
    below = list(takewhile(lambda line: body.continues_header(line, header.cells), top[at + 1 :]))
    rows = [*top[start : at + 1], *below]
    texts = [[" ".join(cell.split()) for cell in line.cells] for line in rows]
    names = merged_names(texts, at - start, {name.casefold() for name in expected})
    if names != texts[at - start]:
        span = f"rows {rows[0].record.row} to {rows[-1].record.row}"
        notes.append(f"Made the names from {span}: {some(list(filter(None, names)))}.")
        return rows, names
    notes += [f"Skipped row {line.record.row}, which holds units or more names." for line in below]
    return [header, *below], names


def _heads_groups(line: Line, following: Line) -> bool:
    """A title starts in the first cell and stands alone; headings of groups of columns do not."""
    is_joined = line.record.end + 1 == following.record.row
    return is_joined and (
        not line.cells[0] or (line.filled > 1 and len(line.cells) == len(following.cells))
    )


def _check_not_header(first: Line, body: Body) -> None:
    """Refuse a first row that may as well be names: a word among numbers, or a run of years."""
    if first.words or _is_run_of_names(first, body):
        raise InputError(
            f"cannot tell whether row {first.record.row}, with "
            f"{quoted((first.words or first.values)[0])} above numbers, is a header. Pass "
            f"{option('header', True)} or {option('header', False)}, or "
            f"{option('skip_rows')} if the table starts further down."
        )


def _is_run_of_names(line: Line, body: Body) -> bool:
    """Whether `line` holds whole numbers in even steps, unlike the rows below it."""
    run = [int(value) for value in line.values if value.isdecimal()]
    steps = {after - before for before, after in pairwise(run)}
    if not (len(run) == len(line.values) > 2 and len(steps) == 1 and run[0] < run[1]):
        return False
    below = [cell for cells in body.rows for cell in cells if is_value(cell)]
    alike = [cell for cell in below if cell.isdecimal() and run[0] <= int(cell) <= run[-1]]
    are_fractions = sum(not cell.isdecimal() for cell in below) > 0.7 * len(below)
    return len(body.rows) > 5 and (are_fractions or (not alike and run[0] > 1))


def _fitted(header: Line, body: Body, pad: bool, notes: list[str]) -> list[str]:
    names, width = header.cells, body.width
    if not any(names[width:]) and not any(any(cells[len(names) :]) for cells in body.rows):
        return [*names, *[""] * width][:width]
    if len(names) > width and pad:
        return names
    if len(names) == width - 1 > 1 and _are_row_names([cells[0] for cells in body.rows]):
        notes.append("The header is one field short, so took each row to start with its name.")
        return ["", *names]
    raise InputError(
        f"the header in row {header.record.row} has {counted(len(names), 'field')}, but the rows "
        f"below have {width}. Correct the file, or pass {option('sep')}, {option('skip_rows')} "
        f"or, if rows leave out their last values, {option('pad_rows', True)}."
    )


def _are_row_names(cells: list[str]) -> bool:
    """R writes no name above its row names. They are labels or whole numbers, each used once."""
    return len(set(cells)) == len(cells) and all(c.isdecimal() or not is_value(c) for c in cells)
