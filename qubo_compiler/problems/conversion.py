"""Whatever a user passes to `compile` or `solve`, as a problem."""

from __future__ import annotations

from typing import Any

import dimod

from qubo_backends.errors import InputError
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.dimod_models import from_dimod
from qubo_compiler.problems.problem import Problem


def as_problem(problem: Any) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, dimod.BinaryQuadraticModel):
        return BinaryProblem(problem)
    if isinstance(problem, dimod.QuadraticModel | dimod.ConstrainedQuadraticModel):
        return from_dimod(problem)
    raise InputError(
        "problem must be a Regression, QuadraticProgram, Portfolio, SVM or dimod model; got "
        f"{type(problem).__name__}. For a table, use compile(Regression(X, y))."
    )
