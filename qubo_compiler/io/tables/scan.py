"""One open table: its grid, and the guesses made from its first rows."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace

from qubo_backends.errors import InputError
from qubo_compiler.data import Features
from qubo_compiler.data.limits import MAX_PREDICTORS
from qubo_compiler.io.source import Source
from qubo_compiler.io.tables.cells import distinct, words_among
from qubo_compiler.io.tables.content import Content, open_content
from qubo_compiler.io.tables.decoding import NOT_UTF8
from qubo_compiler.io.tables.faults import Faults, Remedies
from qubo_compiler.io.tables.grid import Cells, Grid, Request, read_ahead
from qubo_compiler.io.tables.guessing import guess_parsers
from qubo_compiler.io.tables.options import ColumnKey, TableOptions, listed, option
from qubo_compiler.io.tables.parsers import NumberParser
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
        self.faults, self._readers = Faults(), ExitStack()
        self.rule, self.is_for_model = options.missing, like is not None
        self._given_words = set(map(str, listed(options.missing_values)))
        given = [target, options.weight, *listed(options.features), *listed(options.drop)]
        given += [column.name for column in like.columns] if like else []
        expected = [key for key in given if isinstance(key, str)]
        self.grid = _grid(content, options, expected, self.notes)
        try:
            roles = assign_roles(self.grid.layout, target, like, options, self.notes)
        except InputError as error:  # a name may be unknown because it was decoded wrongly
            doubts = [note for note in self.notes if note.startswith(NOT_UTF8)]
            raise InputError(" ".join([str(error), *doubts])) from None
        if len(roles.candidates) > MAX_PREDICTORS + 1:  # one may be an index
            raise InputError(
                f"the table has {len(roles.candidates):,} columns to predict from; the limit is "
                f"{MAX_PREDICTORS:,}. Choose with {option('features')} or {option('drop')}."
            )
        if not roles.wanted:
            raise InputError(f"no columns are left. Name fewer in {option('drop')}.")
        sample = next(self.grid.chunks(request := Request(roles.wanted)), None)
        if sample is None:
            if request.faults:
                raise request.faults.error(Remedies((), tuple))
            raise InputError("the table has a header but no rows. Give at least one.")
        self.roles = roles = _without_index(roles, sample, self.notes)
        sample = replace(sample, columns={j: sample.columns[j] for j in roles.wanted})
        self.parsers = guess_parsers(
            sample, roles, options, self.grid.separator, self.notes, self.faults
        )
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
        return Request(list(self.parsers), plain, decimal, faults=self.faults)

    def chunks(self, request: Request) -> Iterator[Cells]:
        return self._readers.enter_context(closing(read_ahead(self.grid.chunks(request))))

    def stop(self) -> None:
        """Wait for the thread that reads ahead, which shares the file."""
        self._readers.close()

    def check(self, fatal: InputError | None = None) -> None:
        """Stop reading, and raise one error for all the faults, if there are any."""
        self.stop()
        if self.faults:
            faults, self.faults = self.faults, Faults()
            free = [] if self.is_for_model else [self.roles.names[j] for j in self.roles.candidates]
            raise faults.error(Remedies(free, self._missing_words), fatal) from None

    def _missing_words(self) -> list[str]:
        """The words that mean "missing" in this file."""
        found: set[str] = set()
        with suppress(InputError):
            for cells in self.grid.chunks(Request(list(self.parsers), plain=frozenset())):
                for position, parser in self.parsers.items():
                    found |= words_among(cells.columns[position], parser.missing)
        return sorted((found | self._given_words) - {""})


@contextmanager
def open_scan(
    source: Source, target: ColumnKey | None, like: Features | None, options: TableOptions
) -> Iterator[Scan]:
    with open_content(source) as content:
        scan = Scan(content, target, like, options)
        try:
            yield scan
        except InputError as error:
            scan.check(error)
            raise
        finally:
            scan.stop()


def _grid(
    content: Content, options: TableOptions, expected: Collection[str], notes: list[str]
) -> Grid:
    if content.format in ("xlsx", "xls", "ods"):
        from qubo_compiler.io.tables.excel import ExcelGrid

        return ExcelGrid(content, options, expected, notes)
    if options.sheet is not None:
        raise InputError(
            f"the file is not an Excel workbook or an .ods file, so leave out {option('sheet')}."
        )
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
