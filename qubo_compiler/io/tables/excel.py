"""One sheet of a workbook."""

from collections.abc import Collection, Iterator
from itertools import islice

from qubo_compiler.io.tables.content import Content
from qubo_compiler.io.tables.grid import Cells, Request, cells_of, data_records
from qubo_compiler.io.tables.layout import HEAD_ROWS, find_layout, texts_of
from qubo_compiler.io.tables.lookup import position_of
from qubo_compiler.io.tables.options import TableOptions, option
from qubo_compiler.io.tables.records import Record
from qubo_compiler.io.tables.sheets import Sheet, reading, sheets_of
from qubo_compiler.io.tables.wording import quoted, some

CHUNK_CELLS = 2**17


class ExcelGrid:
    separator: str | None = None

    def __init__(
        self, content: Content, options: TableOptions, expected: Collection[str], notes: list[str]
    ) -> None:
        self._content, self._options = content, options
        sheets = sheets_of(content)
        if options.sheet is not None:
            sheets = [sheets[position_of(options.sheet, [s.title for s in sheets], "sheet")]]
        first_row = (options.skip_rows or 0) + 1
        heads = {sheet: _take(self._records(sheet, first_row), HEAD_ROWS) for sheet in sheets}
        self._sheet = max(sheets, key=lambda sheet: _promise(sheet, heads[sheet], expected))
        if others := [sheet.title for sheet in sheets if heads[sheet] and sheet is not self._sheet]:
            notes.append(
                f"Read the sheet {quoted(self._sheet.title)} and not {some(others)}. "
                f"Choose with {option('sheet')}."
            )
        head = heads[self._sheet]
        width = max((len(record.fields) for record in head), default=0)
        head = [r._replace(fields=[*r.fields, *[None] * (width - len(r.fields))]) for r in head]
        self.layout = find_layout(head, options, expected, notes)

    def chunks(self, request: Request) -> Iterator[Cells]:
        width = len(self.layout.names)
        records = self._records(self._sheet, self.layout.first_row)
        size = max(CHUNK_CELLS // width, 100)
        batch = _take(records, size)
        while batch:
            if beside := [record.row for record in batch if len(record.fields) > width]:
                request.skipped["in part, for cells to the right of the table"].add(beside)
            batch = [record._replace(fields=record.fields[:width]) for record in batch]
            following = _take(records, size)
            if kept := data_records(batch, self.layout, request, is_last=not following, pad=True):
                yield cells_of(kept, request, self._content.share_read())
            batch = following

    def _records(self, sheet: Sheet, first_row: int) -> Iterator[Record]:
        """The rows that hold anything, each up to its last value."""
        rows = islice(sheet.rows(), first_row - 1, self._options.last_row)
        for row, values in enumerate(rows, first_row):
            fields = list(values)
            while fields and fields[-1] in (None, ""):
                fields.pop()
            if fields:
                yield Record(row, fields, row)


def _promise(sheet: Sheet, head: list[Record], expected: Collection[str]) -> tuple[bool, ...]:
    """How likely a sheet is to hold the table, rather than a cover note or a lookup list."""
    wide = [texts_of(record) for record in head if len(record.fields) > 1]
    cells = {cell.casefold() for texts in wide[:20] for cell in texts}
    has_names = any(name.casefold() in cells for name in expected if not name.isdecimal())
    return bool(head), sheet.is_visible, has_names, len(wide) > 2


def _take(records: Iterator[Record], count: int) -> list[Record]:
    with reading():
        return list(islice(records, count))
