"""The keywords of `solve` that shape its rounds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Flags, panel
from qubo_compiler.cli.start_file import read_start

if TYPE_CHECKING:
    from qubo_backends import Backend
    from qubo_compiler.cli.flags.model import Input

option = panel("Rounds")


@dataclass(frozen=True, kw_only=True)
class RunFlags(Flags):
    rounds: Annotated[
        str | None,
        option(
            metavar="N|auto",
            help="The most submissions. By default, until progress ends; but 1 on a paid backend.",
        ),
    ] = None
    strategy: Annotated[
        str | None, option(help="How each round is made. By default, one that suits the problem.")
    ] = None
    start: Annotated[
        str | None,
        option(
            metavar="FILE",
            help="A point to start from, as --save, --values or --json gave it; or "
            "'random', for no classical first point.",
        ),
    ] = None
    pool: Annotated[
        int | None,
        option(metavar="K", help="Keep the K best solutions whose discrete choices differ."),
    ] = None

    @property
    def inputs(self) -> list[str]:
        return [] if self.start is None or self.start == "random" else [self.start]

    def planned(
        self,
        model: Input,
        backend: Backend,
        time_limit: float | None = None,
        tolerance: float | None = None,
    ) -> qc.Run:
        """The run that `qc.solve` would make. Nothing is sent."""
        from qubo_backends.program.rows import DEFAULT_TOLERANCE
        from qubo_compiler.problems.conversion import as_problem
        from qubo_compiler.solver import plan_run

        problem, start = model.problem, None
        if not isinstance(problem, qc.Compiled):
            problem = as_problem(problem)
            start = read_start(self.inputs[0], problem.names) if self.inputs else None
        elif self.inputs or self.strategy not in (None, "refine"):
            raise qc.InputError(
                "a saved model has its QUBO already. For --strategy or --start, give the file "
                "that it was compiled from."
            )
        return plan_run(
            problem,
            backend,
            rounds=self._rounds(),
            time_limit=time_limit,
            seed=model.seed,
            strategy=self.strategy,
            start=start if self.inputs else self.start,
            tolerance=DEFAULT_TOLERANCE if tolerance is None else tolerance,
            options=model.keywords,
            pool=1 if self.pool is None else self.pool,
        )

    def _rounds(self) -> int | str:
        if self.rounds in (None, "auto"):
            return "auto"
        if not (self.rounds.isdecimal() and int(self.rounds)):
            raise qc.InputError(
                f"--rounds must be a whole number of at least 1, or auto; got {self.rounds!r}."
            )
        return int(self.rounds)
