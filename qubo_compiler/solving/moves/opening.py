"""The weights and multipliers that a search opens with."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_compiler.encoding.moves import Neighbourhood
from qubo_compiler.solving.moves.sides import Sides

# A relaxation is worth no more than a second or so. Counts, unlike the clock, give the same run.
_MAX_NON_ZEROS, _MAX_ITERATIONS = 100_000, 10_000
_FRANK_WOLFE_STEPS = 4
# A weight as a share of a typical move's cost: beside a multiplier, and in place of one.
_SHARE, _SHARE_ALONE = 0.25, 0.5


def softest_weights(around: Neighbourhood, sides: Sides, random: np.random.Generator) -> Floats:
    """Those at which the rows resist a typical move rather less than the objective drives it."""
    start = around.start(random)
    moves = around.moves(start, random)
    costs = abs(moves.costs(around.program.objective, _middle(around, start)))
    if not (len(sides) and costs.any()):
        return np.ones(len(sides))
    # An integer's longer steps would set the scale.
    single = np.flatnonzero(abs(moves.steps).max(axis=1).toarray().ravel() == 1)
    load = np.median((moves.steps[single] @ sides.matrix.T).power(2).sum(axis=1))
    costs = costs[single] if costs[single].any() else costs
    shares = np.where(sides.grains == 1, _SHARE_ALONE, _SHARE / np.sqrt(max(1.0, load)))
    return shares * costs[costs > 0].mean()


def relaxed_duals(around: Neighbourhood, sides: Sides, start: Floats) -> Floats:
    """The sides' multipliers in a linear relaxation, whose own point is thrown away; or zeros."""
    program, duals, point = around.program, np.zeros(len(sides)), _middle(around, start)
    objective, kept = program.objective, program.rows.selected(np.flatnonzero(around.kept))
    size = sides.matrix.nnz + kept.matrix.nnz
    if not len(sides) or size > _MAX_NON_ZEROS or not objective.gradient(point).any():
        return duals
    from scipy.optimize import linprog

    equal, unequal = np.flatnonzero(sides.equal), np.flatnonzero(~sides.equal)
    limits = {
        "A_ub": sides.matrix[unequal],
        "b_ub": sides.limits[unequal],
        "A_eq": sparse.vstack([sides.matrix[equal], kept.matrix]),
        "b_eq": np.r_[sides.limits[equal], kept.upper],
        "bounds": np.column_stack([program.lower, program.upper]),
    }
    is_linear = objective.quadratic is None and not len(objective.target)
    for step in range(1 if is_linear else _FRANK_WOLFE_STEPS):
        slope = objective.gradient(point)
        unit = abs(slope).max() or 1.0
        found = linprog(slope / unit, **limits, options={"maxiter": _MAX_ITERATIONS})
        if not found.success:
            break
        point = point + (found.x - point) / (1 + step)
        duals[unequal] = -unit * found.ineqlin.marginals
        duals[equal] = -unit * found.eqlin.marginals[: len(equal)]
    return duals


def _middle(around: Neighbourhood, point: Floats) -> Floats:
    """With every free binary half on, products have their average effect."""
    return np.where(around.free & around.program.binary, 0.5, point)
