"""The optimum of a convex program, with integrality dropped, from HiGHS or SciPy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qubo_backends.clock import deadline, now, seconds_left
from qubo_backends.model import Floats
from qubo_backends.program.arrays import MAX_DENSE_SIDE, inverse_or_one
from qubo_backends.program.axes import principal_axes
from qubo_backends.program.certificates import duality_gap, falling_ray
from qubo_backends.program.highs import Highs, Status
from qubo_backends.program.matrices import (
    Matrix,
    diagonal,
    entries,
    scaled,
    unit_columns,
)
from qubo_backends.program.objective import Objective
from qubo_backends.program.program import Program

_TIME_LIMIT_SECONDS = 60.0
_MAX_RESTARTS = 4
# A duality gap of this share of the cost ends the restarts.
_CLOSED = 1e-9

# From the objective around the start and the room downhill, the unit of each variable.
_Scaling = Callable[[Objective, Floats], Floats]


class Optimum(NamedTuple):
    point: Floats
    # The most by which the true minimum is lower. It is infinite where that cannot be shown.
    gap: float = 0.0


def relaxed_optimum(program: Program) -> Floats | None:
    """The best point, or None where the relaxation is not convex, feasible and bounded.

    Soft rows, rows with products and definitions are relaxed away.
    """
    found = _optimum(program)
    return found and found.point


def relaxed_bound(program: Program) -> float | None:
    """A proven bound on the cost: the relaxation's optimum, or less if the solver stopped short."""
    found = _optimum(program)
    if found is None or found.gap == np.inf:
        return None
    return float(program.objective(found.point)) - found.gap


def _optimum(program: Program) -> Optimum | None:
    objective = program.objective
    if not objective.is_convex:
        return None
    program = replace(program, constraints=program.constraints.linear_and_hard())
    # Unbounded variables outside every row have a closed form, which also takes the worst
    # conditioning, that of an intercept, away from the solver.
    loose = ~program.bounded & ~program.constraints.involved
    if not 0 < loose.sum() * program.size <= MAX_DENSE_SIDE**2:
        return _bounded_optimum(program)
    free, zero = unit_columns(program.size, loose), np.zeros(program.size)
    inner = objective.substituted(zero, free)
    axes = principal_axes(inner)
    if axes.slopes_where_flat(inner):
        return None
    curved = free @ axes.curved
    origin = -curved @ (objective.gradient(zero) @ curved) / 2
    origin -= curved @ (objective.gradient(origin) @ curved) / 2
    if loose.all():
        return Optimum(origin)
    directions = with_followers(objective, unit_columns(program.size, ~loose), curved)
    left = _without_cancelled(
        objective.substituted(origin, directions), objective.curvatures[~loose]
    )
    rest = Program.continuous(left, program.lower[~loose], program.upper[~loose])
    rows = replace(program.constraints, matrix=program.constraints.matrix[:, ~loose])
    found = _bounded_optimum(replace(rest, constraints=rows))
    return found and Optimum(program.clip(origin + directions @ found.point), found.gap)


def lowest_point(program: Program, cost: Floats) -> Floats | None:
    """Where a linear cost is least within the bounds and rows; None if nowhere."""
    highs = Highs.of(program, cost, presolve="on")
    is_solved = highs.solve(seconds=_TIME_LIMIT_SECONDS) is Status.OPTIMAL
    return program.clip(highs.point) if is_solved else None


def with_followers(objective: Objective, leading: Matrix, curved: Floats) -> Matrix:
    """Add to each leading direction the move along the `curved` axes that best offsets it."""
    if not curved.size or not leading.shape[1]:
        return leading
    coupling = (objective.factor @ curved).T @ (objective.factor @ leading)
    if objective.quadratic is not None:
        coupling += curved.T @ objective.quadratic @ leading
    if not sparse.issparse(leading):
        return leading - curved @ coupling
    return leading - sparse.csr_array(curved) @ sparse.csr_array(coupling)


def _bounded_optimum(program: Program) -> Optimum | None:
    objective = program.objective
    # HiGHS adds a little curvature to a quadratic program, and so finds an end to every slope.
    if objective.curvatures.any() and falling_ray(program) is not None:
        return None
    only_squares = objective.quadratic is None and not objective.linear.any()
    if only_squares and not len(program.constraints) and not sparse.issparse(objective.factor):
        return Optimum(_least_squares(program))
    return _restarted(program)


def _without_cancelled(objective: Objective, curvatures: Floats) -> Objective:
    """Where the followers cancel all the curvature, what is left is round-off of either sign."""
    felt = objective.curvatures > (1e-24 if objective.quadratic is None else 1e-13) * curvatures
    quadratic = None if objective.quadratic is None else scaled(objective.quadratic, felt, felt)
    return replace(objective, factor=scaled(objective.factor, columns=felt), quadratic=quadratic)


def _least_squares(program: Program) -> Floats:
    """Within bounds alone, the squares need not be multiplied out."""
    from scipy.optimize import lsq_linear

    objective, point = program.objective, program.clip(np.zeros(program.size))
    felt = program.movable & (objective.curvatures > 0)
    residual = objective.target - objective.factor @ point
    if felt.any() and residual.any():
        unit = np.linalg.norm(residual)
        scale = unit / np.sqrt(objective.curvatures[felt])
        room = tuple((bound - point)[felt] / scale for bound in (program.lower, program.upper))
        factor = objective.factor[:, felt] * scale / unit
        fit = lsq_linear(factor, residual / unit, room, "bvls", 1e-14, max_iter=10 * len(scale))
        point[felt] += scale * fit.x
    return point


def _restarted(program: Program) -> Optimum | None:
    """HiGHS can stop short, or fail, on a singular or badly scaled quadratic term.

    So it goes on from its answer, in one scaling after another, until the duality gap closes.
    """
    objective, best, bound = program.objective, None, -np.inf
    is_linear = not objective.curvatures.any()
    scalings = [_unscaled] if is_linear else [_by_curvature, _by_step, _unscaled]
    with deadline(now() + _TIME_LIMIT_SECONDS):
        for _ in range(1 if is_linear else _MAX_RESTARTS):
            before = best
            for scaling in scalings:
                if (found := _solve(program, best, scaling)) is None:
                    continue
                point, cost = found.point, objective.varying(found.point)
                bound = max(bound, cost - found.gap)
                best = point if best is None or cost < objective.varying(best) else best
                gap = objective.varying(best) - bound
                if gap <= _CLOSED * abs(objective(best)) + objective.round_off(best):
                    return Optimum(best, gap)
            if best is None and not is_linear:
                best = lowest_point(program, np.zeros(program.size))
            if best is before or seconds_left() < 0:
                break
    return None if best is None else Optimum(best, objective.varying(best) - bound)


def _unscaled(objective: Objective, room: Floats) -> Floats:
    return np.ones(len(room))


def _by_curvature(objective: Objective, room: Floats) -> Floats:
    """Equal curvatures, and the longest step to a minimum along an axis is one."""
    scale, curved = inverse_or_one(np.sqrt(np.abs(objective.curvatures))), objective.curvatures > 0
    reach = np.minimum(np.abs(objective.slope * scale), room / scale)[curved].max()
    return np.where(curved, scale * (reach or 1 / scale[curved].max()), 1.0)


def _by_step(objective: Objective, room: Floats) -> Floats:
    """Each variable by its own step to a minimum along its axis. A flat one takes the longest."""
    curved = objective.curvatures > 0
    steps = np.minimum(np.abs(objective.slope) * inverse_or_one(objective.curvatures), room)
    return np.where(curved & (steps > 0), steps, steps[curved].max() or 1.0)


def _solve(program: Program, start: Floats | None, scaling: _Scaling) -> Optimum | None:
    """The solver's tolerances are absolute, so everything is brought near one."""
    rows = program.constraints
    start = program.clip(np.zeros(program.size)) if start is None else start
    objective = program.objective.substituted(start, diagonal(np.ones(program.size)))
    lower, upper = program.lower - start, program.upper - start
    scale = scaling(objective, np.where(objective.slope > 0, -lower, upper))
    hessian, cost = scaled(objective.matrix, 2 * scale, scale), objective.slope * scale
    matrix = scaled(rows.matrix, columns=scale)
    low, high = np.array([rows.lower, rows.upper]) - rows.matrix @ start
    unit = 1e-3 * entries(hessian).max(initial=0.0)
    arrays = cost, lower / scale, upper / scale, matrix, low, high
    highs = Highs(*arrays, hessian=hessian, unit=unit, presolve="choose")
    if highs.solve() is not Status.OPTIMAL:
        return None
    point = program.clip(start + highs.point * scale)
    if (np.abs(rows.excess(point)) > 1e-6 * (1 + abs(rows.matrix) @ np.abs(point))).any():
        return None
    return Optimum(point, duality_gap(program, point, highs.duals))
