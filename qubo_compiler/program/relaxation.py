"""The optimum of a convex program, with integrality dropped, from HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_compiler.arrays import inverse_or_one
from qubo_compiler.program.axes import principal_axes
from qubo_compiler.program.objective import Objective
from qubo_compiler.program.program import Program

_TIME_LIMIT_SECONDS = 60.0


def relaxed_optimum(program: Program) -> Floats | None:
    """The best point, or None where the relaxation is not convex, feasible and bounded."""
    objective = program.objective
    if not objective.is_convex:
        return None
    # Unbounded variables outside every row have a closed form, which also takes the worst
    # conditioning, that of an intercept, away from the solver.
    loose = ~program.bounded & ~program.rows.matrix.any(axis=0)
    identity, zero = np.eye(program.size), np.zeros(program.size)
    inner = objective.substituted(zero, identity[:, loose])
    axes = principal_axes(inner)
    if axes.slopes_where_flat(inner):
        return None
    curved = identity[:, loose] @ axes.curved
    origin = -curved @ (objective.gradient(zero) @ curved) / 2
    origin -= curved @ (objective.gradient(origin) @ curved) / 2
    if loose.all():
        return origin
    directions = with_followers(objective, identity[:, ~loose], curved)
    found = _solve(objective.substituted(origin, directions), program, ~loose)
    return None if found is None else program.clip(origin + directions @ found)


def with_followers(objective: Objective, leading: Floats, curved: Floats) -> Floats:
    """Add to each leading direction the move along the `curved` axes that best offsets it."""
    if not curved.size or not leading.size:
        return leading
    coupling = (objective.factor @ curved).T @ (objective.factor @ leading)
    if objective.quadratic is not None:
        coupling += curved.T @ objective.quadratic @ leading
    return leading - curved @ coupling


def _solve(objective: Objective, program: Program, chosen: Any) -> Floats | None:
    import highspy

    # The solver's tolerances are absolute, so everything is brought near one.
    lower, upper, rows = program.lower[chosen], program.upper[chosen], program.rows
    scale = inverse_or_one(np.sqrt(np.abs(objective.curvatures)))
    curved = objective.curvatures > 0
    if curved.any():
        reach = np.minimum(np.abs(objective.slope * scale), (upper - lower) / scale)[curved].max()
        scale = np.where(curved, scale * (reach or 1 / scale[curved].max()), 1.0)
    hessian, cost = 2 * objective.matrix * scale * scale[:, None], objective.slope * scale
    unit = 1e-3 * (hessian.max(initial=0.0) or np.abs(cost).max(initial=0.0) or 1.0)
    matrix = rows.matrix[:, chosen] * scale
    row_scale = inverse_or_one(np.abs(matrix).max(axis=1, initial=0.0))
    matrix = sparse.csr_array(matrix * row_scale[:, None])

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", _TIME_LIMIT_SECONDS)
    size = len(cost)
    solver.addVars(size, lower / scale, upper / scale)
    solver.changeColsCost(size, np.arange(size, dtype=np.int32), cost / unit)
    limits = (rows.lower * row_scale, rows.upper * row_scale)
    solver.addRows(len(rows), *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    if hessian.any():
        half = sparse.csc_array(np.tril(hessian) / unit)
        triangular = int(highspy.HessianFormat.kTriangular)
        solver.passHessian(size, half.nnz, triangular, half.indptr[:-1], half.indices, half.data)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.array(solver.getSolution().col_value) * scale
