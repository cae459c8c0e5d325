"""Why a problem has no answer: a variable that runs away, or constraints that conflict."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from qubo_backends.errors import UnboundedError
from qubo_backends.program.certificates import falling_ray
from qubo_backends.program.conflict import minimal_conflict
from qubo_backends.program.matrices import row_sizes
from qubo_backends.program.relaxation import lowest_point
from qubo_compiler.problems.problem import Problem
from qubo_compiler.solving.pilot.relaxation import linear_form

_NAMES_SHOWN = 3


def require_bounded(problem: Problem) -> None:
    lowering = problem.search_lowering
    if (ray := falling_ray(lowering.program)) is None:
        return
    # A model with no feasible point is reported as that instead.
    if lowest_point(lowering.program, 0 * ray) is None:
        return
    steps = lowering.readout.moves(ray)
    at = np.argsort(-np.abs(steps), kind="stable")[: np.count_nonzero(steps)]
    moves = [f"{problem.names[i]!r} {'rises' if steps[i] > 0 else 'falls'}" for i in at]
    more = f", with {len(at) - _NAMES_SHOWN:,} more variables" * (len(at) > _NAMES_SHOWN)
    best, them = "maximum" if problem.maximise else "minimum", "them" if len(at) > 1 else "it"
    raise UnboundedError(
        f"the model is unbounded: the objective has no {best}, since it improves for ever as "
        f"{' and '.join(moves[:_NAMES_SHOWN])}{more}. Give {them} a bound, or add the constraint "
        "that is missing."
    )


def conflict_of(problem: Problem, tolerance: float) -> tuple[Hashable, ...]:
    """The names of a minimal set of constraints that cannot hold; none if there is no proof."""
    program = problem.search_lowering.program
    linear = linear_form(program)
    rows, count = linear.constraints, len(program.constraints)
    slack = tolerance * np.minimum(row_sizes(rows.matrix), 1.0) * (np.arange(len(rows)) < count)
    rows = replace(rows, lower=rows.lower - slack, upper=rows.upper + slack)
    found = minimal_conflict(replace(linear, constraints=rows), count)
    return () if found is None else tuple(dict.fromkeys(rows.names[row] for row in found))
