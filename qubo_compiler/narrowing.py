"""Further rounds for reals that had to go on a grid, each time on a finer one round the answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.matrices import row_maxima, with_entries
from qubo_compiler.planning import Course, Planner
from qubo_compiler.problems.polynomial import PolynomialProgram
from qubo_compiler.reductions.lowering.binarisation import GRID_NOTE
from qubo_compiler.solution import Solution
from qubo_compiler.solving.stopping import CONVERGED, INFEASIBLE, OUT_OF_TIME, STALLED

# The first grid gets half of the rounds and of the time, and so many more share the rest.
_FINER_GRIDS = 5
# Each reaches so many steps of the last one to either side, which makes 64 values 8 times closer.
_REACH = 4.0

# Runs a course after an earlier solution, until this share of the whole time limit has passed.
Follow = Callable[[Planner, Course, Solution | None, float], Solution]


def with_finer_grids(planner: Planner, follow: Follow) -> Solution:
    course, problem, settings = planner.course(), planner.source, planner.settings
    if not (isinstance(problem, PolynomialProgram) and _steps(course).any()):
        return follow(planner, course, None, 1.0)
    rounds, program = settings.rounds, problem.program
    first = replace(settings, rounds=rounds and (rounds + 1) // 2)
    solution = follow(replace(planner, settings=first), course, None, 0.5)
    for grid in range(_FINER_GRIDS):
        left, reach = rounds and rounds - len(solution.history), _REACH * _steps(course)
        has_ended = solution.stopped not in (None, CONVERGED, STALLED, OUT_OF_TIME)
        if has_ended or left == 0 or not reach.any():
            break
        centre, reach = problem.point_of(solution.values), np.where(reach > 0, reach, np.inf)
        window = replace(
            program, lower=program.clip(centre - reach), upper=program.clip(centre + reach)
        )
        narrower = PolynomialProgram(
            problem.names, window, maximise=problem.maximise, readout=problem.readout
        )
        share = left and -(-left // (_FINER_GRIDS - grid))
        planner = Planner(
            narrower, planner.backend, replace(settings, rounds=share, start=solution.values)
        )
        course, before = planner.course(), solution
        solution = follow(planner, course, before, 0.5 + 0.5 * (grid + 1) / _FINER_GRIDS)
        # What is proved within a window, or on a grid, is not proved of the problem.
        if solution.stopped == INFEASIBLE:
            solution = replace(before, stopped=STALLED)
    steps = solution.classical_steps + ("narrowing the grid",) * (planner.source is not problem)
    stopped = STALLED if solution.stopped == CONVERGED else solution.stopped
    return replace(solution, problem=problem, stopped=stopped, classical_steps=steps)


def _steps(course: Course) -> Floats:
    """The step of each real variable that is a sum of bits, and zero for any other variable."""
    reduced, given = course.decoder.reduced, course.decoder.lowering.program
    if not any(step.startswith(GRID_NOTE) for step in reduced.classical_steps):
        return np.zeros(given.size)
    places = abs(sparse.csr_array(reduced.inverse.matrix))
    places.eliminate_zeros()
    on_grid = given.real & (places @ ~reduced.program.binary == 0) & (np.diff(places.indptr) > 0)
    finest = row_maxima(with_entries(places, 1 / places.data))
    return np.divide(1, finest, out=np.zeros(given.size), where=on_grid)
