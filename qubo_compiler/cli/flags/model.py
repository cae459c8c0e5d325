"""FILE, and everything that turns it into a problem or a compiled model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Annotated, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.flags.compiling import CompileFlags, option
from qubo_compiler.cli.flags.group import Flags, panel, refuse
from qubo_compiler.cli.flags.portfolio import PortfolioFlags
from qubo_compiler.cli.flags.regression import ColumnFlags, RegressionFlags
from qubo_compiler.cli.flags.table import TableFlags
from qubo_compiler.cli.messages import progress, say
from qubo_compiler.cli.saved_files import is_saved, load_as

file_option = panel("Reading a model")

# A report's pictures need the rows in memory, which the fit itself does not.
_MOST_REPORTED_CELLS = 5_000_000


@dataclass(frozen=True)
class Input:
    """What FILE holds, and how it is to be compiled."""

    # Whatever `solve` takes, or None for a solution whose model was not kept.
    problem: Any
    keywords: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    # The keywords of `write_report` that name the file, and show the fit on a table's rows.
    for_report: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def compiled(self) -> qc.Compiled:
        if isinstance(self.problem, qc.Compiled):
            return self.problem
        with progress("Compiling"):
            return qc.compile(self.problem, seed=self.seed, **self.keywords)

    def note_compiled_again(self, keeper: str) -> None:
        """Bare bits do not say which encoding they are of, so only their number can be checked."""
        if not isinstance(self.problem, qc.Compiled):
            say(
                "note",
                "the problem is compiled again, which gives the bits their meaning only with the "
                f"release and the options that made them. What {keeper} keeps holds for any.",
            )


def named_in_report(file: str | None) -> dict[str, Any]:
    """Without its folders, which a page that is passed on should not give away."""
    return {} if file in (None, "-") else {"source": Path(str(file)).name}


@dataclass(frozen=True, kw_only=True)
class FormatFlags(Flags):
    format: Annotated[
        str | None,
        file_option(
            help="table, lp, mps, qplib, opb, cnf, wcnf, cqm, bqm, bqm-json, coo, qbsolv, ising, "
            "bqp or gset."
        ),
    ] = None
    maximise: Annotated[
        bool | None,
        file_option(
            "--maximise/--minimise",
            "--maximize/--minimize",
            help="The sense, in place of what the file says.",
        ),
    ] = None
    vartype: Annotated[
        str | None, file_option(help="binary or spin, for a COO file that does not say.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class ModelFlags(Flags):
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A table, another tool's model, a saved model, or - for standard input.",
        ),
    ]
    columns: ColumnFlags
    regression: RegressionFlags
    assets: PortfolioFlags
    compiling: CompileFlags
    table: TableFlags
    foreign: FormatFlags
    seed: Annotated[int, option(min=0, help="For the pilot and the annealer. By default 0.")] = 0

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        from qubo_compiler.io.source import opened

        with opened(self.file) as file:
            yield file

    def model(self, *, with_rows: bool = False) -> Input:
        with self.opened() as file:
            return self.model_in(file, with_rows=with_rows)

    def model_in(self, file: IO[bytes], *, with_rows: bool = False) -> Input:
        keywords, rows = self.compiling.keywords(), {}
        if is_saved(self.file, file):
            problem = load_as("model", file)
            refuse(self._for_tables() | self.foreign.given(), "a saved model")
            if isinstance(problem, qc.Compiled):
                refuse(self.compiling.given(), "a saved model, which is compiled already")
        elif not self._is_table(file):
            problem = self._foreign_model(file)
        else:
            refuse(replace(self.foreign, format=None).given(), "a table")
            problem = self._portfolio(file) if self.assets.portfolio else self._regression(file)
            rows = (
                self._rows(file, problem)
                if with_rows and isinstance(problem, qc.Regression)
                else {}
            )
        return Input(problem, keywords, self.seed, rows | named_in_report(self.file))

    def refuse_all(self, where: str) -> None:
        refuse(self._for_tables() | self.compiling.given() | self.foreign.given(), where)

    def _for_tables(self) -> dict[str, Any]:
        chosen = self.columns.given() | self.regression.given() | self.assets.given()
        return chosen | self.table.given()

    def _is_table(self, file: IO[bytes]) -> bool:
        from qubo_backends.errors import unknown_name
        from qubo_compiler.io.exchange.detection import format_by_content, format_by_name
        from qubo_compiler.io.exchange.models import FORMATS
        from qubo_compiler.io.source import read_start

        if self.foreign.format not in (None, "table", *FORMATS):
            raise unknown_name("--format", self.foreign.format, ["table", *FORMATS])
        if format := self.foreign.format or format_by_name(self.file):
            return format == "table"
        return (
            bool(self.columns.target or self.assets.portfolio)
            or format_by_content(read_start(file)) is None
        )

    def _regression(self, file: IO[bytes]) -> qc.Regression:
        refuse(self.assets.given(), "a regression; for a portfolio, give --portfolio")
        if self.columns.target is None:
            raise qc.InputError(
                "a table needs --target: the name or the position of the column to predict. For "
                "a portfolio, give --portfolio. If this file is a model, name its --format."
            )
        with progress("Reading") as advance:
            options = self.columns.given() | self.table.given()
            summary, _ = qc.summarise_table(file, progress=lambda at: advance(at, 1), **options)
        return self.regression.problem(summary)

    def _portfolio(self, file: IO[bytes]) -> qc.Portfolio:
        self.assets.check()
        columns = replace(self.columns, features=None, drop=None).given()
        refuse(columns | replace(self.regression, bounds=None).given(), "a portfolio")
        with progress("Reading"):
            table = qc.read_table(file, **self.columns.given(), **self.table.given())
        return self.assets.problem(table.frame, self.regression.bounds)

    def _rows(self, file: IO[bytes], problem: qc.Regression) -> dict[str, Any]:
        if problem.summary.moments.rows * len(problem.names) > _MOST_REPORTED_CELLS:
            say("note", "the table is too long to hold, so the report will not show its rows.")
            return {}
        file.seek(0)
        table = qc.read_table(file, **self.columns.given(), **self.table.given())
        return {"X": table.X, "y": table.y}

    def _foreign_model(self, file: IO[bytes]) -> Any:
        from qubo_compiler.io.exchange.detection import format_by_name

        refuse(self._for_tables(), "a model file; if this is a table, give --format table")
        flags = self.foreign
        format = flags.format or format_by_name(self.file)
        with progress("Reading"):
            return qc.read_model(
                file, format=format, maximise=flags.maximise, vartype=flags.vartype
            )
