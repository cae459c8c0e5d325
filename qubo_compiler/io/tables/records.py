"""Splitting lines of text into fields, and finding the mark that separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qubo_backends.errors import InputError
from qubo_compiler.io.tables.dates import looks_like_date
from qubo_compiler.io.tables.limits import check_columns
from qubo_compiler.io.tables.numerals import is_number
from qubo_compiler.io.tables.options import SEPARATORS, WHITESPACE

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\r\n]+)')
# Spaces also occur inside labels, so they must explain a good deal more than any other mark.
_WHITESPACE_HANDICAP = 0.3


class Record(NamedTuple):
    """The fields of one row, and the numbers of the first and last line that it takes."""

    row: int
    fields: Sequence[Any]
    end: int


def split_lines(lines: Iterable[str], separator: str, first_row: int) -> Iterator[Record]:
    if separator == WHITESPACE:
        for row, line in enumerate(lines, first_row):
            words = [bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)]
            yield Record(row, words, row)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    row = first_row
    try:
        for fields in reader:
            yield Record(row, fields, first_row + reader.line_num - 1)
            row = first_row + reader.line_num
    except csv.Error:
        raise open_quote(row) from None


def open_quote(row: int) -> InputError:
    return InputError(
        f'row {row} opens a quote (") that it does not close, or has a field of over '
        f"{csv.field_size_limit():,} characters. Correct the row."
    )


def is_value(text: str) -> bool:
    """Whether `text` is a number or a date, rather than a name or a label."""
    return is_number(text) or looks_like_date(text)


def usual_width(rows: Sequence[Sequence[Any]]) -> int:
    """The commonest number of fields; of equals, the earliest that could be a table's."""
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width > 1))


def guess_separator(lines: list[str]) -> str:
    """The mark that splits the lines evenly, and leaves the most numbers whole."""
    lines = [line for line in lines if line.strip() and not line.startswith("# ")]
    scores = {mark: _score(lines, mark) for mark in SEPARATORS.values()}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else ","


def _score(lines: list[str], mark: str) -> float:
    try:
        rows = [record.fields for record in split_lines(lines, mark, 1)]
    except InputError:
        return 0
    body = rows[len(rows) // 2 :][:30]
    width = usual_width(body) if body else 0
    if width < 2:
        return 0
    check_columns(width)
    even = [fields for fields in body if len(fields) == width]
    cells = [cell.strip() for fields in even for cell in fields[:100]]
    sizes = [len(cell.replace(" ", "")) for cell in cells]
    in_values = sum(size for size, cell in zip(sizes, cells, strict=True) if is_value(cell))
    evenness = sum(abs(len(fields) - width) <= 1 for fields in rows) / len(rows)
    score = 0.3 * (len(even) / len(body) + evenness) + in_values / max(sum(sizes), 1)
    return max(score - _WHITESPACE_HANDICAP * (mark == WHITESPACE), 0.01)
