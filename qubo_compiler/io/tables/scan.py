"""One open table: its grid, and the guesses made from its first rows."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from qubo_backends.errors import InputError
from qubo_compiler.data import Features
from qubo_compiler.data.limits import MAX_PREDICTORS
from qubo_compiler.io.source import Source
from qubo_compiler.io.tables.content import Content, open_content
from qubo_compiler.io.tables.grid import Cells, Grid, Request
from qubo_compiler.io.tables.guessing import guess_parsers
from qubo_compiler.io.tables.options import ColumnKey, TableOptions, listed, option
from qubo_compiler.io.tables.parsers import NumberParser, distinct
from qubo_compiler.io.tables.roles import Roles, assign_roles


class Scan:
    def __init__(
        self,
        content: Content,
        target: ColumnKey | None,
        like: Features | None,
        options: TableOptions,
    ) -> None:
        self.notes: list[str] = []
        self.rule, self.is_for_model = options.missing, like is not None
        given = [target, options.weight, *listed(options.features), *listed(options.drop)]
        given += [column.name for column in like.columns] if like else []
        expected = [key for key in given if isinstance(key, str)]
        self.grid = _grid(content, options, expected, self.notes)
        roles = assign_roles(self.grid.layout, target, like, options, self.notes)
        if len(roles.candidates) > MAX_PREDICTORS + 1:  # one may be an index
            raise InputError(
                f"the table has {len(roles.candidates):,} columns to predict from; the limit is "
                f"{MAX_PREDICTORS:,}. Choose with {option('features')} or {option('drop')}."
            )
        if not roles.wanted:
            raise InputError(f"no columns are left. Name fewer in {option('drop')}.")
        sample = next(self.grid.chunks(Request(roles.wanted)), None)
        if sample is None:
            raise InputError("the table has a header but no rows. Give at least one.")
        self.roles = roles = _without_index(roles, sample, self.notes)
        sample = replace(sample, columns={j: sample.columns[j] for j in roles.wanted})
        self.parsers = guess_parsers(sample, roles, options, self.grid.separator, self.notes)
        self.target = None if roles.target is None else roles.names[roles.target]
        self.weight = None if roles.weight is None else roles.names[roles.weight]
        self.required = [roles.names[position] for position in roles.required]

    def request(self) -> Request:
        """What to ask of the grid for one pass."""
        marks = {
            position: parser.style.decimal
            for position, parser in self.parsers.items()
            if isinstance(parser, NumberParser) and parser.is_plain
        }
        decimal = max(".,", key=list(marks.values()).count)
        plain = frozenset(position for position, mark in marks.items() if mark == decimal)
        return Request(list(self.parsers), plain, decimal)


@contextmanager
def open_scan(
    source: Source, target: ColumnKey | None, like: Features | None, options: TableOptions
) -> Iterator[Scan]:
    with open_content(source) as content:
        yield Scan(content, target, like, options)


def _grid(
    content: Content, options: TableOptions, expected: Collection[str], notes: list[str]
) -> Grid:
    if content.format == "excel":
        from qubo_compiler.io.tables.excel import ExcelGrid

        return ExcelGrid(content, options, expected, notes)
    if options.sheet is not None:
        raise InputError(f"the file is not an Excel workbook, so leave out {option('sheet')}.")
    if content.format == "parquet":
        from qubo_compiler.io.tables.parquet import ParquetGrid

        return ParquetGrid(content, options)
    from qubo_compiler.io.tables.delimited import DelimitedGrid

    return DelimitedGrid(content, options, expected, notes)


def _without_index(roles: Roles, sample: Cells, notes: list[str]) -> Roles:
    """Leave out unnamed columns before the first name, and pandas' index wherever it is."""
    first_named = min(set(range(len(roles.names))) - roles.unnamed, default=0)
    index = [
        position
        for position in roles.candidates
        if position in roles.unnamed and not roles.are_chosen and position not in roles.kinds
        if position < first_named or not roles.names[position].startswith("column")
    ]
    for position in index:
        if distinct(sample.columns[position], frozenset([""]))[1]:
            notes.append(f"Dropped column {position + 1}, an index or row names with no heading.")
    return replace(roles, candidates=tuple(j for j in roles.candidates if j not in index))
