"""A Parquet file, which knows its own names and types."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from qubo_compiler.data.frames import check_unique
from qubo_compiler.io.source import damaged
from qubo_compiler.io.tables.content import Content
from qubo_compiler.io.tables.grid import Cells, Request
from qubo_compiler.io.tables.layout import Layout
from qubo_compiler.io.tables.limits import MAX_PARQUET_RATIO, check_columns, check_unpacked
from qubo_compiler.io.tables.options import TableOptions

CHUNK_CELLS = 2**20


class ParquetGrid:
    separator: str | None = None

    def __init__(self, content: Content, options: TableOptions) -> None:
        try:
            metadata = parquet.read_metadata(content.rewound())
            check_columns(metadata.num_columns)
            schema = metadata.schema.to_arrow_schema()
            # A long label repeated in every row stays small as long as it stays in a dictionary.
            texts = [f.name for f in schema if f.type in (pa.string(), pa.large_string())]
            self._file = parquet.ParquetFile(
                content.file, read_dictionary=texts, buffer_size=2**18, pre_buffer=False
            )
        except (pa.ArrowException, OSError) as error:
            raise damaged("Parquet file", error) from None
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        stored = sum(group.total_byte_size for group in groups)
        as_floats = 8 * metadata.num_rows * metadata.num_columns
        check_unpacked(max(stored, as_floats), content.size, MAX_PARQUET_RATIO)
        check_unique(schema.names)
        self._last_row = min(metadata.num_rows, options.last_row or metadata.num_rows)
        self.layout = Layout(tuple(schema.names), (options.skip_rows or 0) + 1, has_header=True)

    def chunks(self, request: Request) -> Iterator[Cells]:
        names = {position: self.layout.names[position] for position in request.positions}
        size = max(CHUNK_CELLS // len(names), 100)
        read = 0
        try:
            for batch in self._file.iter_batches(size, columns=list(names.values())):
                start = max(self.layout.first_row - 1 - read, 0)
                stop = min(self._last_row - read, len(batch))
                if start < stop:
                    columns = {j: _usable(batch[name][start:stop]) for j, name in names.items()}
                    rows = np.arange(read + start, read + stop) + 1
                    yield Cells(rows, columns, (read + stop) / self._last_row)
                read += len(batch)
                if read >= self._last_row:
                    return
        except (pa.ArrowException, OSError) as error:
            raise damaged("Parquet file", error) from None


def _usable(cells: pa.Array) -> pa.Array:
    """Arrow's compute functions do not all take string views."""
    return cells.cast(pa.string()) if pa.types.is_string_view(cells.type) else cells
