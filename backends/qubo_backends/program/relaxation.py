"""The optimum of a convex program, with integrality dropped, from HiGHS or SciPy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import MAX_DENSE_SIDE, inverse_or_one
from qubo_backends.program.axes import principal_axes
from qubo_backends.program.highs import Highs, Status
from qubo_backends.program.matrices import (
    Matrix,
    dense,
    diagonal,
    entries,
    row_maxima,
    scaled,
    unit_columns,
    without_cancelled,
)
from qubo_backends.program.objective import Objective
from qubo_backends.program.program import Program
from qubo_backends.program.rows import Rows

_TIME_LIMIT_SECONDS = 60.0
_MAX_RESTARTS = 8


def relaxed_optimum(program: Program) -> Floats | None:
    """The best point, or None where the relaxation is not convex, feasible and bounded.

    Soft rows, and rows with products, are relaxed away.
    """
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
        return origin
    directions = with_followers(objective, unit_columns(program.size, ~loose), curved)
    left = _without_cancelled(
        objective.substituted(origin, directions), objective.curvatures[~loose]
    )
    rest = Program.continuous(left, program.lower[~loose], program.upper[~loose])
    rows = replace(program.constraints, matrix=program.constraints.matrix[:, ~loose])
    found = _bounded_optimum(replace(rest, constraints=rows))
    return None if found is None else program.clip(origin + directions @ found)


def lowest_point(program: Program, cost: Floats) -> Floats | None:
    """Where a linear cost is least within the bounds and rows; None if nowhere."""
    return _solve(replace(program, objective=Objective.of_matrix(np.zeros((0, 0)), cost)))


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


def _bounded_optimum(program: Program) -> Floats | None:
    objective = program.objective
    if _falls_for_ever(program):
        return None
    only_squares = objective.quadratic is None and not objective.linear.any()
    if only_squares and not len(program.constraints) and not sparse.issparse(objective.factor):
        return _least_squares(program)
    return _restarted(program)


def _without_cancelled(objective: Objective, curvatures: Floats) -> Objective:
    """Where the followers cancel all the curvature, what is left is round-off of either sign."""
    felt = objective.curvatures > (1e-24 if objective.quadratic is None else 1e-13) * curvatures
    quadratic = None if objective.quadratic is None else scaled(objective.quadratic, felt, felt)
    return replace(objective, factor=scaled(objective.factor, columns=felt), quadratic=quadratic)


def _falls_for_ever(program: Program) -> bool:
    """HiGHS adds a little curvature to a quadratic program, and so finds an end to every slope."""
    unending, objective = np.isinf(program.upper - program.lower), program.objective
    if not (unending.any() and objective.curvatures.any() and objective.linear.any()):
        return False
    if unending.sum() * program.size > MAX_DENSE_SIDE**2:
        # Too large to rule out, and a bound that may be false is worse than none.
        return True
    moves = dense(unit_columns(program.size, unending))
    flat = moves @ principal_axes(objective.substituted(np.zeros(program.size), moves)).flat
    flat[np.abs(flat) < 1e-10 * np.abs(flat).max(axis=0)] = 0.0
    slopes, sizes = objective.linear @ flat, np.abs(objective.linear) @ np.abs(flat)
    if not slopes.any():
        return False
    # Along a ray, whatever has a limit may only move away from it.
    rows = Rows.of(moves.T, program.lower[unending], program.upper[unending]) + program.constraints
    lower, upper = (np.where(np.isinf(side), side, 0.0) for side in (rows.lower, rows.upper))
    cone, ones = Rows.of(without_cancelled(rows.matrix, flat, 1e-10), lower, upper), 0 * slopes + 1
    rays = replace(Program.continuous(objective, -ones, ones), constraints=cone)
    steepest = lowest_point(rays, slopes / sizes.max())
    return steepest is not None and slopes @ steepest < -1e-6 * sizes.max()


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


def _restarted(program: Program) -> Floats | None:
    """HiGHS can stop short on a singular or badly scaled term, so it goes on from its answer."""
    objective, point = program.objective, _solve(program)
    if point is None or not objective.curvatures.any():
        return point
    for _ in range(_MAX_RESTARTS):
        further, cost = _solve(program, point), objective(point)
        if further is None or objective(further) >= cost - 1e-9 * abs(cost):
            break
        point = further
    return point


def _solve(program: Program, start: Floats | None = None) -> Floats | None:
    start, rows = np.zeros(program.size) if start is None else start, program.constraints
    objective = program.objective.substituted(start, diagonal(np.ones(program.size)))
    lower, upper = program.lower - start, program.upper - start
    # The solver's tolerances are absolute, so everything is brought near one.
    scale = inverse_or_one(np.sqrt(np.abs(objective.curvatures)))
    curved = objective.curvatures > 0
    if curved.any():
        room = np.where(objective.slope > 0, -lower, upper) if start.any() else upper - lower
        reach = np.minimum(np.abs(objective.slope * scale), room / scale)[curved].max()
        scale = np.where(curved, scale * (reach or 1 / scale[curved].max()), 1.0)
    hessian, cost = scaled(objective.matrix, 2 * scale, scale), objective.slope * scale
    unit = 1e-3 * (entries(hessian).max(initial=0.0) or np.abs(cost).max(initial=0.0) or 1.0)
    matrix = scaled(rows.matrix, columns=scale)
    row_scale = inverse_or_one(row_maxima(abs(matrix)))
    matrix = scaled(matrix, row_scale)

    low, high = (np.array([rows.lower, rows.upper]) - rows.matrix @ start) * row_scale
    options: dict[str, Any] = {"unit": unit, "presolve": "choose"}
    highs = Highs(cost, lower / scale, upper / scale, matrix, low, high, hessian=hessian, **options)
    if highs.solve(seconds=_TIME_LIMIT_SECONDS) is not Status.OPTIMAL:
        return None
    return program.clip(start + highs.point * scale)
