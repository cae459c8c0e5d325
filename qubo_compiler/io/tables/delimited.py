"""Text tables. pyarrow reads the blocks that are regular; the rest are read line by line."""

import re
from collections.abc import Collection, Iterator
from itertools import count
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv

from qubo_compiler.io.tables.content import Content
from qubo_compiler.io.tables.decoding import Text, read_line
from qubo_compiler.io.tables.grid import TOTAL_WORDS, Cells, Request, cells_of, data_records
from qubo_compiler.io.tables.layout import HEAD_ROWS, find_layout
from qubo_compiler.io.tables.options import SEPARATORS, WHITESPACE, TableOptions
from qubo_compiler.io.tables.records import Record, guess_separator, open_quote, split_lines

SAMPLE_BYTES = 2**20
BLOCK_BYTES = 2**23
_TAIL_BYTES = 2**17


class DelimitedGrid:
    def __init__(
        self, content: Content, options: TableOptions, expected: Collection[str], notes: list[str]
    ) -> None:
        self._content, self._options = content, options
        self._text = Text(content, options.encoding, expected, notes)
        first_row = (options.skip_rows or 0) + 1
        lines = self._head(first_row)
        declared = re.fullmatch(r'(?i)"?sep=(.)"?\1*', lines[0].rstrip("\r\n")) if lines else None
        if declared:
            lines, first_row = lines[1:], first_row + 1
        known = options.separator or (declared and declared[1])
        self.separator: str | None = known or guess_separator(lines)
        self._mark = str(self.separator)
        if not known and self._mark != ",":
            name = next(name for name, mark in SEPARATORS.items() if mark == self._mark)
            notes.append(f"Took the separator to be {name}.")
        head = list(split_lines(lines, self._mark, first_row))
        self.layout = find_layout(head, options, expected, notes)

    def chunks(self, request: Request) -> Iterator[Cells]:
        row, last_row = self.layout.first_row, self._options.last_row or np.inf
        stream = self._from_row(row)
        # Wide tables need larger blocks, or the work done once for each column would dominate.
        scale = min(1 + len(self.layout.names) // 500, 4)
        size = scale * BLOCK_BYTES
        block = _read_block(stream, scale * SAMPLE_BYTES)
        while block and row <= last_row:
            may_be_last = len(block) < size or self._content.share_read() == 1
            has_totals = may_be_last and re.search(TOTAL_WORDS.encode(), block[-_TAIL_BYTES:])
            is_quick = request.plain is not None and not has_totals
            cells = self._regular(block, row, request) if is_quick else None
            if cells is not None and cells.rows[-1] <= last_row:
                row += len(cells.rows)
                block = _read_block(stream, size)
                yield cells
                continue
            records = list(self._records(block, stream, row, last_row))
            row = records[-1].end + 1
            block = _read_block(stream, size)
            is_last = not block or block.isspace() or row > last_row
            records = data_records(
                records, self.layout, request, is_last=is_last, pad=self._options.pad_rows
            )
            if records:
                yield cells_of(records, request, self._content.share_read())

    def _from_row(self, row: int) -> IO[bytes]:
        stream = self._text.rewound()
        for _ in range(row - 1):
            if not read_line(stream):
                break
        return stream

    def _head(self, first_row: int) -> list[str]:
        stream = self._from_row(first_row)
        lines: list[str] = []
        size = filled = 0
        for row in count(first_row):
            is_enough = filled >= HEAD_ROWS or size > SAMPLE_BYTES * (1 if filled > 10 else 8)
            if (
                is_enough
                or row > (self._options.last_row or row)
                or not (line := read_line(stream))
            ):
                break
            lines.append(self._text.decoded(line, row))
            size, filled = size + len(line), filled + bool(line.strip())
        return lines

    def _regular(self, block: bytes, row: int, request: Request) -> Cells | None:
        """The block's cells, or None unless each line is one row with the expected types."""
        has_quotes = b'"' in block
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :]
        if has_quotes and (self._mark == WHITESPACE or b' "' in block or last_line.count(b'"') % 2):
            return None
        if self._mark == WHITESPACE:
            block = b"".join([b" ".join(line.split()) + b"\n" for line in block.splitlines()])
        plain = request.plain or ()
        types = {str(j): pa.float64() if j in plain else pa.string() for j in request.positions}
        names = list(map(str, range(len(self.layout.names))))
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(column_names=names, block_size=max(2**20, 4_000 * len(names))),
                csv.ParseOptions(delimiter=self._mark, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=list(self._options.missing_words()),
                    decimal_point=request.decimal,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if has_quotes and len(table) != block.count(b"\n", 0, -1) + 1:
            return None
        columns = dict(zip(request.positions, table.columns, strict=True))
        return Cells(np.arange(row, row + len(table)), columns, self._content.share_read())

    def _records(
        self, block: bytes, stream: IO[bytes], first_row: int, last_row: float
    ) -> Iterator[Record]:
        """The block's records. The last may go on into the stream, if a quote is open."""
        lines = block.splitlines(keepends=True)
        last_row = min(last_row, first_row + len(lines) - 1)
        row = first_row

        def texts() -> Iterator[str]:
            yield from map(self._text.decoded, lines, count(first_row))
            while line := read_line(stream):
                lines.append(line)
                yield self._text.decoded(line, first_row + len(lines) - 1)
            raise open_quote(row)

        marks = max(len(self.layout.names) - 1, 1)
        for record in split_lines(texts(), self._mark, first_row):
            # A stray quote swallows whole rows, which a line break in a real label does not.
            if record.end > row and all(
                line.count(self._mark.encode()) >= marks
                for line in lines[row - first_row : record.end - first_row + 1]
            ):
                raise open_quote(row)
            yield record
            if record.end >= last_row:
                return
            row = record.end + 1


def _read_block(stream: IO[bytes], size: int) -> bytes:
    """About `size` bytes of whole lines."""
    return stream.read(size) + read_line(stream)
