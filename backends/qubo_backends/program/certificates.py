"""Proofs that do not rest on a solver's word: a duality gap, and a ray along which a cost falls."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, inverse_or_one
from qubo_backends.program.highs import Highs, Status
from qubo_backends.program.matrices import row_sizes, scaled
from qubo_backends.program.program import Program

# A sum counts as zero when it is no more than this share of its terms.
_CANCELLED = 1e-10


def duality_gap(program: Program, point: Floats, duals: Floats) -> float:
    """How far below the objective at `point` its minimum can be, by weak duality.

    It holds for any point and multipliers. The objective is convex, and the rows linear and hard.
    """
    objective, rows = program.objective, program.constraints
    limits = np.where(duals > 0, rows.lower, rows.upper)
    duals = np.where(np.isinf(limits), 0.0, duals)
    slackness = duals @ (rows.matrix @ point - np.where(duals, limits, 0.0))
    slopes = objective.gradient(point) - duals @ rows.matrix
    sizes = abs(objective.matrix)
    terms = np.abs(objective.slope) + 2 * sizes @ np.abs(point) + np.abs(duals) @ abs(rows.matrix)
    slopes[np.abs(slopes) <= _CANCELLED * terms] = 0.0
    # The tangent bounds the objective. A variable that is in no product adds its own parabola.
    curvatures = np.where(sizes.sum(axis=1) <= sizes.diagonal(), objective.curvatures, 0.0)
    at = slopes != 0
    with np.errstate(divide="ignore"):
        steps = -slopes[at] / (2 * curvatures[at])
    steps = steps.clip((program.lower - point)[at], (program.upper - point)[at])
    if np.isinf(steps).any():
        return np.inf
    return float(slackness - steps @ (slopes[at] + curvatures[at] * steps))


def falling_ray(program: Program) -> Floats | None:
    """A direction in which the cost falls for ever from any feasible point, if one is found."""
    objective, rows = program.objective, program.constraints
    movable = ~_in_nonlinear_parts(program)
    lower, upper = -1.0 * (np.isinf(program.lower) & movable), np.isinf(program.upper) * movable
    if not len(at := np.flatnonzero(lower < upper)):
        return None
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
    for variable in at[objective.curvatures[at] < 0]:
        for sign in filter(None, (upper[variable], lower[variable])):
            column = sign * rows.matrix[:, [variable]].toarray()[:, 0]
            if not ((column > 0) & has_upper | (column < 0) & has_lower).any():
                return 1.0 * sign * (np.arange(program.size) == variable)
    costs, lower, upper = objective.linear[at], lower[at].astype(float), upper[at].astype(float)
    if not ((costs * lower < 0) | (costs * upper < 0)).any():
        return None
    # Along the ray a row may only leave its limits behind, and the curvature must vanish.
    curved = [part for part in (objective.factor, objective.quadratic) if part is not None]
    cone = sparse.vstack([sparse.csr_array(part[:, at]) for part in (rows.matrix, *curved)], "csr")
    cone, padding = scaled(cone, inverse_or_one(row_sizes(cone))), (0, cone.shape[0] - len(rows))
    low = np.pad(np.where(has_lower, 0.0, -np.inf), padding)
    high = np.pad(np.where(has_upper, 0.0, np.inf), padding)
    highs = Highs(costs, np.asarray(lower, float), upper, cone, low, high, presolve="on")
    if highs.solve() is not Status.OPTIMAL:
        return None
    steps = highs.point.clip(lower, upper)
    drift = cone @ steps
    if (np.abs(drift - drift.clip(low, high)) > 1e-12 * (abs(cone) @ np.abs(steps))).any():
        return None
    if costs @ steps >= -1e3 * _CANCELLED * np.abs(costs) @ np.abs(steps):
        return None
    return np.bincount(at, steps, program.size).astype(float)


def _in_nonlinear_parts(program: Program) -> Flags:
    """The variables of definitions, of higher-order terms and of products in rows."""
    found = np.append(program.defined, False)
    found[program.definitions.inputs[1]] = True
    for products in filter(None, (program.higher, program.row_products)):
        found[products.variables] = True
    return found[:-1]
