"""Choosing each column's parser from a sample of the rows."""

from collections import Counter, defaultdict

import numpy as np

from qubo_compiler.io.tables.cells import is_date_type
from qubo_compiler.io.tables.dates import (
    COMPACT,
    DOUBTFUL_COMPACT,
    ISO,
    POSIX_FIRST_YEAR,
    compact_formats,
    parse_dates,
)
from qubo_compiler.io.tables.faults import Faults
from qubo_compiler.io.tables.grid import Cells
from qubo_compiler.io.tables.numerals import OTHER_MARK, NumberStyle, groups_thousands
from qubo_compiler.io.tables.options import MISSING_OR_LABEL, TableOptions, option
from qubo_compiler.io.tables.parsers import (
    CategoryParser,
    DateParser,
    NumberParser,
    Parser,
    TruthParser,
    ambiguous_number,
)
from qubo_compiler.io.tables.roles import Roles
from qubo_compiler.io.tables.sample import Sample
from qubo_compiler.io.tables.wording import either, quoted, some


def guess_parsers(
    sample: Cells,
    roles: Roles,
    options: TableOptions,
    separator: str | None,
    notes: list[str],
    faults: Faults,
) -> dict[int, Parser]:
    columns = {
        position: Sample(
            roles.names[position], cells, sample.rows, options, position in roles.required, faults
        )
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
            parsers[position] = _category_parser(
                column, roles.levels.get(position), position in roles.kinds
            )
    notes += _notes([(parsers[position], column) for position, column in columns.items()])
    return parsers


def _category_parser(
    column: Sample, levels: tuple[str, ...] | None, is_declared: bool
) -> CategoryParser:
    """`levels` are a model's, which settle what is a label."""
    missing = column.options.missing_words(among_text=True)
    if levels is not None:
        return CategoryParser(column.name, missing.difference(levels) | {""})
    if column.options.missing_values is not None or not column.is_words:
        return CategoryParser(column.name, missing)
    if is_declared:
        return CategoryParser(column.name, missing - MISSING_OR_LABEL)
    return CategoryParser(column.name, missing, MISSING_OR_LABEL)


def _number_parser(column: Sample, common_mark: str | None, separator: str | None) -> NumberParser:
    options, missing = column.options, column.options.missing_words()
    given = options.decimal or OTHER_MARK.get(options.thousands or "")
    decimal = given or column.mark or common_mark
    # Semicolons come from countries where 1.234 may well be over a thousand.
    if not column.is_text or (column.is_bare and (decimal or (separator != ";" and ".")) == "."):
        style = NumberStyle(decimal or ".", options.thousands or "")
        return NumberParser(column.name, missing, style, is_plain=True)
    for text, numeral in column.numerals.items():
        if decimal is None and numeral.is_ambiguous and ("," in text or separator == ";"):
            decimal = "," if "," in text else "."
            if options.thousands is None:
                ways = [option("decimal", decimal), option("thousands", decimal)]
                column.report(text, ambiguous_number(text), ways)
    decimal = decimal or "."
    numerals = list(column.numerals.values())
    thousands = options.thousands
    if thousands is None:
        thousands = OTHER_MARK[decimal] if groups_thousands(numerals, decimal) else ""
    units = Counter(numeral.unit for numeral in numerals)
    unit = max(units, key=units.__getitem__, default="")
    is_plain = not unit and all(n.readings.get(decimal) == "" for n in numerals)
    return NumberParser(column.name, missing, NumberStyle(decimal, thousands, unit), is_plain)


def _date_parser(column: Sample) -> DateParser:
    options = column.options
    formats = [] if is_date_type(column.cells.type) else column.date_formats
    first, *others = formats or [options.date_format or ISO]
    for other in others:
        texts = column.distinct[1]
        one, two = parse_dates(texts, first), parse_dates(texts, other)
        # Even 01/01/2024 alone settles nothing for the rows after the sample.
        differs = (one != two) & ~np.isnat(one)
        if differs.any() or {first[:2], other[:2]} == {"%d", "%m"}:
            text, part = texts[np.argmax(differs)], "year" if other[:2] == "%y" else "month"
            ways = [option("date_format", name) for name in formats]
            column.report(text, f"cannot tell the day from the {part} in {quoted(text)}", ways)
            break
    return DateParser(column.name, options.missing_words(), first, options.first_year)


def _notes(guesses: list[tuple[Parser, Sample]]) -> list[str]:
    names: dict[str, list[str]] = defaultdict(list)
    for parser, column in guesses:
        if isinstance(parser, DateParser):
            form = "" if parser.date_format == ISO else f" ({parser.date_format})"
            if "%y" in form:
                start = parser.first_year or POSIX_FIRST_YEAR
                form = f" ({parser.date_format}, years from {start} to {start + 99})"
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
    notes = [f"{what} in {some(columns)}." for what, columns in names.items()]
    for parser, column in guesses:
        is_suspect = parser.kind == "number" and not column.is_required and column.is_long_digits
        if is_suspect and len(texts := column.distinct[1]) > 4:
            formats = compact_formats(texts, COMPACT + DOUBTFUL_COMPACT, share=1)
            if ways := [option("date_format", name) for name in formats]:
                notes.append(
                    f"Read {quoted(parser.name)} as numbers, though {texts[0]} and the rest look "
                    f"like dates. If they are, pass {either(ways)}."
                )
    return notes
