"""Choosing each column's parser from a sample of the rows."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qubo_backends.errors import InputError
from qubo_compiler.data.columns import Kind
from qubo_compiler.io.tables.dates import ISO, fitting_formats, parse_dates
from qubo_compiler.io.tables.grid import Cells
from qubo_compiler.io.tables.numerals import (
    OTHER_MARK,
    NumberStyle,
    Numeral,
    evident_mark,
    groups_thousands,
    mostly_numbers,
)
from qubo_compiler.io.tables.options import TableOptions, option
from qubo_compiler.io.tables.parsers import (
    TRUTH,
    CategoryParser,
    DateParser,
    NumberParser,
    Parser,
    TruthParser,
    ambiguous_number,
    distinct,
    is_date_type,
    plain_numbers,
)
from qubo_compiler.io.tables.roles import Roles
from qubo_compiler.io.tables.wording import cell_error, quoted, some

# A point that cannot be a thousands mark: 0.123, 1.5, 1.2345, 1234.567.
_SURE_POINT = r"\.(\d?\d?|\d{4,})([eE].*)?\s*$|(^|\D)0?\.|\d{4}\."


@dataclass(frozen=True)
class _Sample:
    """The first cells of one column."""

    name: str
    cells: pa.Array
    rows: np.ndarray
    options: TableOptions

    @cached_property
    def is_text(self) -> bool:
        kind = self.cells.type
        return pa.types.is_string(kind) or pa.types.is_dictionary(kind)

    @cached_property
    def is_bare(self) -> bool:
        """Whether every cell is a number as a program would write it."""
        return plain_numbers(self.cells, self.options.missing_words(), ".") is not None

    @cached_property
    def is_truth(self) -> bool:
        words = set() if self.is_bare else {text.lower() for text in self.distinct[1]}
        return bool(words) and words <= TRUTH.keys()

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[str]]:
        return distinct(self.cells, self.options.missing_words())

    @cached_property
    def numerals(self) -> dict[str, Numeral]:
        return {text: numeral for text in self.distinct[1] if (numeral := Numeral.of(text))}

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the column itself shows, if it does."""
        if self.is_text and self.is_bare:
            return (
                "." if pc.any(pc.match_substring_regex(self.cells, _SURE_POINT)).as_py() else None
            )
        return evident_mark(self.numerals.values()) if self.is_text else None

    @cached_property
    def date_formats(self) -> list[str]:
        texts, given = self.distinct[1], self.options.date_format
        if given and 2 * np.isnat(parse_dates(texts, given)).sum() < len(texts):
            return [given]
        return [] if self.is_bare else fitting_formats(texts)

    def kind(self) -> Kind:
        if is_date_type(self.cells.type):
            return "date"
        if pa.types.is_nested(self.cells.type):
            raise InputError(
                f"column {quoted(self.name)} holds {self.cells.type}, not numbers, dates or text. "
                f"Pass {option('drop', self.name)}."
            )
        if (self.options.date_format or not self.is_bare) and self.date_formats:
            return "date"
        if self.is_bare or self.is_truth:
            return "number"
        codes, texts = self.distinct
        counts = dict(zip(texts, np.bincount(codes[codes >= 0]).tolist(), strict=True))
        return "number" if mostly_numbers(counts) else "category"

    def error(self, text: str, problem: str) -> InputError:
        codes, texts = self.distinct
        return cell_error(self.rows[np.argmax(codes == texts.index(text))], self.name, problem)


def guess_parsers(
    sample: Cells, roles: Roles, options: TableOptions, separator: str | None, notes: list[str]
) -> dict[int, Parser]:
    columns = {
        position: _Sample(roles.names[position], cells, sample.rows, options)
        for position, cells in sample.columns.items()
    }
    kinds = {j: roles.kinds.get(j) or column.kind() for j, column in columns.items()}
    marks = {columns[j].mark for j, kind in kinds.items() if kind == "number"} - {None}
    common_mark = marks.pop() if len(marks) == 1 else None
    parsers: dict[int, Parser] = {}
    for position, column in columns.items():
        if kinds[position] == "number" and column.is_truth:
            parsers[position] = TruthParser(column.name, options.missing_words())
        elif kinds[position] == "number":
            parsers[position] = _number_parser(column, common_mark, separator)
        elif kinds[position] == "date":
            parsers[position] = _date_parser(column)
        else:
            parsers[position] = CategoryParser(column.name, options.missing_words(among_text=True))
    notes += _notes([(parsers[position], column) for position, column in columns.items()])
    return parsers


def _number_parser(column: _Sample, common_mark: str | None, separator: str | None) -> NumberParser:
    options, missing = column.options, column.options.missing_words()
    given = options.decimal or OTHER_MARK.get(options.thousands or "")
    decimal = given or column.mark or common_mark
    # Semicolons come from countries where 1.234 may well be over a thousand.
    if not column.is_text or (column.is_bare and (decimal or (separator != ";" and ".")) == "."):
        style = NumberStyle(decimal or ".", options.thousands or "")
        return NumberParser(column.name, missing, style, is_plain=True)
    for text, numeral in column.numerals.items():
        if decimal is None and numeral.is_ambiguous and ("," in text or separator == ";"):
            if options.thousands is None:
                raise column.error(text, ambiguous_number(text))
            decimal = "," if "," in text else "."
    decimal = decimal or "."
    numerals = list(column.numerals.values())
    thousands = options.thousands
    if thousands is None:
        thousands = OTHER_MARK[decimal] if groups_thousands(numerals, decimal) else ""
    units = Counter(numeral.unit for numeral in numerals)
    unit = max(units, key=units.__getitem__, default="")
    is_plain = not unit and all(n.readings.get(decimal) == "" for n in numerals)
    return NumberParser(column.name, missing, NumberStyle(decimal, thousands, unit), is_plain)


def _date_parser(column: _Sample) -> DateParser:
    missing = column.options.missing_words()
    if is_date_type(column.cells.type) or not column.date_formats:
        return DateParser(column.name, missing, column.options.date_format or ISO)
    texts = column.distinct[1]
    first, *others = column.date_formats
    for other in others:
        one, two = parse_dates(texts, first), parse_dates(texts, other)
        # Even 01/01/2024 alone settles nothing for the rows after the sample.
        differs = (one != two) & ~np.isnat(one)
        if differs.any() or {first[:2], other[:2]} == {"%d", "%m"}:
            text = texts[np.argmax(differs)]
            raise column.error(
                text,
                f"cannot tell the day from the month in {quoted(text)}. "
                f"Pass {option('date_format', first)} or {option('date_format', other)}.",
            )
    return DateParser(column.name, missing, first)


def _notes(guesses: list[tuple[Parser, _Sample]]) -> list[str]:
    names: dict[str, list[str]] = defaultdict(list)
    for parser, column in guesses:
        if isinstance(parser, DateParser):
            form = "" if parser.date_format == ISO else f" ({parser.date_format})"
            names[f"Read dates{form} as days since 1970"].append(parser.name)
        elif isinstance(parser, TruthParser):
            names["Read false as 0 and true as 1"].append(parser.name)
        elif isinstance(parser, NumberParser):
            style, options = parser.style, column.options
            if style.decimal == "," and options.decimal is None and not column.is_bare:
                names["Read ',' as the decimal mark"].append(parser.name)
            if style.thousands and options.thousands is None:
                names[f"Read {style.thousands!r} as the thousands mark"].append(parser.name)
            if style.unit:
                unit = f"Left out the unit {quoted(style.unit)}"
                names["Read 50% as 0.5" if style.unit == "%" else unit].append(parser.name)
    return [f"{what} in {some(columns)}." for what, columns in names.items()]
