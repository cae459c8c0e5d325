"""One open table: its grid, the guesses made from its start, and passes over its rows."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from qubo_backends.errors import InputError
from qubo_compiler.data import Features
from qubo_compiler.data.limits import MAX_PREDICTORS
from qubo_compiler.io.tables.census import Census
from qubo_compiler.io.tables.grid import Cells, Grid, Request, read_ahead
from qubo_compiler.io.tables.guessing import guess_parsers
from qubo_compiler.io.tables.options import ColumnKey, TableOptions, listed, option
from qubo_compiler.io.tables.parsers import NumberParser, distinct
from qubo_compiler.io.tables.results import Progress
from qubo_compiler.io.tables.roles import Roles, assign_roles
from qubo_compiler.io.tables.source import Content, Source, open_content
from qubo_compiler.io.tables.wording import RowCount, cell_error, quoted, some


class Scan:
    def __init__(
        self,
        content: Content,
        target: ColumnKey | None,
        like: Features | None,
        options: TableOptions,
    ) -> None:
        self.notes: list[str] = []
        self._rule = options.missing
        given = [target, options.weight, *listed(options.features), *listed(options.drop)]
        given += [column.name for column in like.columns] if like else []
        expected = [key for key in given if isinstance(key, str)]
        self._grid = _grid(content, options, expected, self.notes)
        roles = assign_roles(self._grid.layout, target, like, options, self.notes)
        if len(roles.candidates) > MAX_PREDICTORS + 1:  # one may be an index
            raise InputError(
                f"the table has {len(roles.candidates):,} columns to predict from; the limit is "
                f"{MAX_PREDICTORS:,}. Choose with {option('features')} or {option('drop')}."
            )
        if not roles.wanted:
            raise InputError(f"no columns are left. Name fewer in {option('drop')}.")
        sample = next(self._grid.chunks(Request(roles.wanted)), None)
        if sample is None:
            raise InputError("the table has a header but no rows. Give at least one.")
        self._roles = roles = _without_index(roles, sample, self.notes)
        sample = replace(sample, columns={j: sample.columns[j] for j in roles.wanted})
        self.parsers = guess_parsers(sample, roles, options, self._grid.separator, self.notes)
        self.target = None if roles.target is None else roles.names[roles.target]
        self.weight = None if roles.weight is None else roles.names[roles.weight]
        self.required = [roles.names[position] for position in roles.required]

    def frames(self, progress: Progress | None) -> Iterator[pd.DataFrame]:
        """A pass over the rows that have a target, indexed by their numbers in the file."""
        self.census = Census(self._roles, self._rule)
        self._request = request = self._new_request()
        self._incomplete, self._without_target = RowCount(), RowCount()
        self._culprits: Counter[str] = Counter()
        self._kept_rows = 0
        for cells in read_ahead(self._grid.chunks(request)):
            columns = {
                p.name: p.parse(cells.columns[j], cells.rows) for j, p in self.parsers.items()
            }
            frame = pd.DataFrame(columns, index=pd.Index(cells.rows, name="row"), copy=False)
            gaps = {name: gap for name, values in columns.items() if (gap := pd.isna(values)).any()}
            if gaps:
                frame, gaps = self._usable(frame, gaps)
            if len(frame):
                self._check_weights(frame)
                self.census.add(frame, gaps)
                yield frame
            if progress is not None:
                progress(cells.share_read)
        if progress is not None:
            progress(1.0)

    def complete(self, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """The rows of `frame` that have a value in each of `columns`."""
        gaps = {
            name: frame[name].isna().to_numpy() for name in columns if self.census.has_gaps(name)
        }
        if gaps:
            self._culprits.update({name: int(gap.sum()) for name, gap in gaps.items()})
            frame = frame[~self._lacking(frame, gaps, self._incomplete)]
        self._kept_rows += len(frame)
        return frame

    def conclude(self) -> list[str]:
        """Every note, once a pass is over."""
        culprits = some([name for name, count in self._culprits.most_common() if count])
        if not self._kept_rows:
            fix = option("drop") if self._roles.are_chosen else option("missing", "columns")
            raise InputError(
                f"every row lacks a value in one of {culprits}. Fill them in, or pass {fix}."
                if culprits
                else f"no row has a value in {some(self.required) or 'any column'}. Choose another."
            )
        notes = [*self.notes, *self.census.conclude()]
        skipped = self._request.skipped
        notes += [f"Skipped {skipped[reason].described(reason)}." for reason in sorted(skipped)]
        if self._without_target.count:
            lack = f"with no {' or no '.join(map(quoted, self.required))}"
            notes.append(f"Dropped {self._without_target.described(lack)}.")
        if self._incomplete.count:
            notes.append(
                f"Dropped {self._incomplete.described(f'with missing values in {culprits}')}, "
                f"leaving {self._kept_rows:,}."
            )
            if self._incomplete.count > self._kept_rows and not self._roles.are_chosen:
                notes.append(f"To keep most rows instead, pass {option('missing', 'columns')}.")
        return notes

    def _new_request(self) -> Request:
        marks = {
            position: parser.style.decimal
            for position, parser in self.parsers.items()
            if isinstance(parser, NumberParser) and parser.is_plain
        }
        decimal = max(".,", key=list(marks.values()).count)
        plain = frozenset(position for position, mark in marks.items() if mark == decimal)
        return Request(list(self.parsers), plain, decimal)

    def _usable(
        self, frame: pd.DataFrame, gaps: dict[str, np.ndarray]
    ) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
        """Leave out blank rows and those without a target, before they count against a column."""
        usable = np.ones(len(frame), dtype=bool)
        if len(gaps) == frame.shape[1] and (blank := reduce(np.logical_and, gaps.values())).any():
            self._request.skipped["with no values"].add(frame.index[blank])
            usable &= ~blank
        if required := {name: gaps[name] & usable for name in self.required if name in gaps}:
            usable &= ~self._lacking(frame, required, self._without_target)
        return frame[usable], {name: gap[usable] for name, gap in gaps.items()}

    def _lacking(
        self, frame: pd.DataFrame, gaps: dict[str, np.ndarray], tally: RowCount
    ) -> np.ndarray:
        lacking = reduce(np.logical_or, gaps.values())
        if self._rule == "error" and lacking.any():
            first = np.argmax(lacking)
            name = next(name for name, gap in gaps.items() if gap[first])
            fix = f"Fill it in, or pass {option('missing', 'rows')}."
            raise cell_error(frame.index[first], name, f"the value is missing. {fix}")
        tally.add(frame.index[lacking])
        return lacking

    def _check_weights(self, frame: pd.DataFrame) -> None:
        if self.weight is not None and (negative := frame[self.weight] < 0).any():
            problem = "a weight must not be negative. Use 0 to leave a row out."
            raise cell_error(negative.idxmax(), self.weight, problem)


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
