"""What may be claimed for a run, in the terms that solvers' statuses have."""

from __future__ import annotations

from enum import StrEnum
from typing import Any, NamedTuple

from qubo_backends.errors import UnboundedError
from qubo_compiler.problems.problem import Problem
from qubo_compiler.solution import Solution
from qubo_compiler.solver import solve
from qubo_compiler.solving.stopping import CONVERGED, INFEASIBLE, OPTIMAL_GAP, OUT_OF_TIME


class Status(StrEnum):
    OPTIMAL = "the answer is proved optimal"
    FEASIBLE = "the answer is feasible, and not proved optimal"
    NOT_FOUND = "no feasible point was found, though one may exist; allow more rounds or time"
    INFEASIBLE = "the model is proved infeasible"
    UNBOUNDED = "the model is unbounded"


class Verdict(NamedTuple):
    status: Status
    # None for an unbounded model.
    solution: Solution | None

    @property
    def answer(self) -> Solution | None:
        """The solution, if its values may be loaded into the user's model."""
        return self.solution if self.solution and self.solution.feasible else None

    @property
    def is_out_of_time(self) -> bool:
        return self.solution is not None and self.solution.stopped == OUT_OF_TIME

    def __str__(self) -> str:
        return f"{self.solution or ''}\nStatus: {self.status}.".lstrip()


def solved(problem: Problem, options: dict[str, Any]) -> Verdict:
    try:
        solution = solve(problem, **options)
    except UnboundedError:
        return Verdict(Status.UNBOUNDED, None)
    if not solution.feasible:
        is_proved = solution.stopped == INFEASIBLE
        return Verdict(Status.INFEASIBLE if is_proved else Status.NOT_FOUND, solution)
    gap = solution.gap if problem.bound_is_cheap else None
    is_proved = solution.stopped == CONVERGED or (gap is not None and gap <= OPTIMAL_GAP)
    return Verdict(Status.OPTIMAL if is_proved else Status.FEASIBLE, solution)
