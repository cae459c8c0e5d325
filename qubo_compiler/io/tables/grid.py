"""What every file format comes down to: named columns of cells, a chunk at a time."""

import re
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from qubo_compiler.io.tables.faults import Fault, Faults
from qubo_compiler.io.tables.layout import Layout, texts_of
from qubo_compiler.io.tables.options import option
from qubo_compiler.io.tables.records import Record, is_value
from qubo_compiler.io.tables.wording import RowCount, counted

TOTAL_WORDS = r"(?i)\b((grand )?totals?|sum|summe|gesamt|average|mean)\b"
# After other cells, "Average" is more likely a grade than a label for the row.
_SUM_WORDS = re.compile(r"(?i)((grand )?totals?|sum|summe|gesamt):?")
# The line that a database's console draws under its header.
_RULE = re.compile(r"[-=]{3}[-=+]*")


@dataclass(frozen=True)
class Cells:
    """Some rows, with their numbers in the file. A column is text unless the format has types."""

    rows: np.ndarray
    columns: dict[int, pa.Array | pa.ChunkedArray]
    share_read: float


@dataclass(frozen=True)
class Request:
    """One pass over a grid, a count of the rows that it leaves out, by reason, and its faults.

    The columns in `plain` are expected to hold bare numbers with the mark `decimal`, so a grid
    may convert them itself. Without `plain`, the first chunk is wanted as a sample.
    """

    positions: Sequence[int]
    plain: frozenset[int] | None = None
    decimal: str = "."
    skipped: dict[str, RowCount] = field(default_factory=lambda: defaultdict(RowCount))
    faults: Faults = field(default_factory=Faults)


class Grid(Protocol):
    layout: Layout
    separator: str | None

    def chunks(self, request: Request) -> Iterator[Cells]: ...


def read_ahead(chunks: Iterator[Cells]) -> Generator[Cells, None, None]:
    """The same chunks, each read on another thread while the one before is being used."""
    # The caller's context says how a message spells a parameter.
    read = partial(copy_context().run, lambda: next(chunks, None))
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(read)
        while (cells := coming.result()) is not None:
            coming = pool.submit(read)
            yield cells


def data_records(
    records: list[Record], layout: Layout, request: Request, *, is_last: bool, pad: bool
) -> list[Record]:
    """The records that are data, at full width: no blanks, remarks, totals or repeated headers."""
    width, names = len(layout.names), [name for name in layout.names if name]
    kept = []
    for record in records:
        fields = record.fields
        first = str(fields[0] or "").strip() if fields else ""
        if len(fields) == width and first and fields[-1] and [first] != names[:1]:
            kept.append(record)  # nearly every row
            continue
        filled = [text for text in texts_of(record) if text]
        if not filled:
            continue
        if filled == names and len(names) > 1 and not any(map(is_value, names)):
            request.skipped["repeating the header"].add([record.row])
        elif _is_remark(filled, len(fields), width):
            request.skipped["of remarks"].add([record.row])
        else:
            kept.append(record)
    if is_last:
        _drop_totals(kept, request)
    if pad:
        kept = [r._replace(fields=[*r.fields, *[""] * (width - len(r.fields))]) for r in kept]
    for record in kept:
        if len(record.fields) != width:
            request.faults.add(_misfit(record, width))
    return [record for record in kept if len(record.fields) == width]


def cells_of(records: list[Record], request: Request, share_read: float) -> Cells:
    by_column = list(zip(*(record.fields for record in records), strict=True))
    columns = {position: _array(by_column[position]) for position in request.positions}
    return Cells(np.array([record.row for record in records]), columns, share_read)


def _is_remark(filled: list[str], fields: int, width: int) -> bool:
    if filled[0].startswith(("#", "```")) and fields != width:
        return True
    if all(map(_RULE.fullmatch, filled)):
        return True
    is_sentence = len(filled[0].split()) > 1 and not is_value(filled[0])
    return len(filled) == 1 and is_sentence and (width > 2 or fields < width)


def _drop_totals(records: list[Record], request: Request) -> None:
    """Remove closing rows labelled Total or the like, unless the label is a category too."""
    rows: list[int] = []
    while records:
        cells = [(j, text) for j, text in enumerate(texts_of(records[-1])) if text]
        position, label = next((cell for cell in cells if _SUM_WORDS.fullmatch(cell[1])), cells[0])
        if not re.fullmatch(TOTAL_WORDS, label.rstrip(":")) or any(
            label in record.fields[position : position + 1] for record in records[:-1]
        ):
            break
        rows.insert(0, records.pop().row)
    if rows:
        request.skipped["of totals"].add(rows)


def _misfit(record: Record, width: int) -> Fault:
    count = len(record.fields)
    fix = (
        f"If the rest are missing values, pass {option('pad_rows', True)}."
        if count < width
        else f"Put quotes round a value that holds the separator, or pass another {option('sep')}."
    )
    fix += f" If the table ends above it, pass {option('last_row', record.row - 1)}."
    return Fault(
        [record.row], None, f"has {counted(count, 'field')}, but the table has {width}", fix
    )


def _array(values: Sequence[Any]) -> pa.Array:
    types = set(map(type, values))
    if types == {str}:
        return pa.array(values, pa.string())
    if all(type(value) in (int, float) or value in (None, "") for value in values):
        return pa.array([None if value in (None, "") else float(value) for value in values], "f8")
    return pa.array(map(_text, values), pa.string())


def _text(value: Any) -> str:
    """A spreadsheet cell among text. A number is written so that no decimal mark is needed."""
    if isinstance(value, float) and np.isfinite(value):
        if value.is_integer():
            return str(int(value))
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else str(value)
