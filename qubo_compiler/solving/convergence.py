"""What a round's points are worth, and what they say about the rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.matrices import row_maxima, scaled
from qubo_backends.program.relaxation import lowest_point
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.qubo.penalties import Penalties, fitted_multipliers
from qubo_compiler.reductions.presolve.bounds import with_integers_fixed

# Refinement stops once it could lower the cost by no more than this fraction. A variable is only
# as exact as its square root, so where rounds are free a plain quadratic goes on to the second.
SETTLED, FULLY_SETTLED = 1e-12, 1e-22


def _shifted_excess(qubo: Qubo, points: Floats) -> Floats:
    shifts = qubo.penalties.shifts(qubo.weights)
    return qubo.program.constraints.excess(points, shifts) * qubo.augmented


def merits(qubo: Qubo, points: Floats) -> Floats:
    """The augmented Lagrangian: what the QUBO would give these points with perfect slacks."""
    penalties = np.square(_shifted_excess(qubo, points)) @ qubo.weights
    return qubo.program.objective.varying(points) + penalties


def mended_costs(qubo: Qubo, points: Floats) -> Floats:
    """About what each point would cost once its Lagrangian rows were met.

    Unlike the merit it gives no credit for slack, so a poor multiplier cannot flatter a point.
    """
    program, weights = qubo.program, qubo.weights
    excess = np.abs(program.constraints.excess(points)) * qubo.augmented
    prices = weights * (2 * np.abs(qubo.penalties.shifts(weights)) + excess)
    return program.objective(points) + (prices * excess).sum(axis=1)


def real_steps(qubo: Qubo) -> Floats:
    """For each row, the most that one step of a real number changes it."""
    program, grid = qubo.program, qubo.grid
    real = ~grid.of_numbers(program.integer, False)
    return row_maxima(
        abs(program.constraints.matrix @ scaled(grid.encoding.directions, columns=real))
    )


def misses(qubo: Qubo, points: Floats) -> Floats:
    """Each hard row's violation, where it is more than the grid's own coarseness explains."""
    violations = qubo.program.constraints.violations(points, 1e-9)
    return violations * (violations > 0.75 * real_steps(qubo)) * ~qubo.augmented


def next_penalties(qubo: Qubo, point: Floats, penalties: Penalties) -> Penalties:
    """`penalties` with the multipliers that this round's point suggests."""
    program, steps = qubo.program, real_steps(qubo)
    if penalties.multipliers is None:
        fixed = with_integers_fixed(program, point)
        multipliers = fitted_multipliers(fixed, point, 2 * steps) * (steps > 0)
        return replace(penalties, multipliers=multipliers)
    multipliers = 2 * qubo.weights * _shifted_excess(qubo, point)
    return penalties.updated(multipliers, qubo.weights, qubo.augmented)


def can_be_completed(program: Program, point: Floats) -> bool:
    """Whether any values of the real variables satisfy the rows, given these integers."""
    if not (len(program.constraints) and program.discrete.any()):
        return True
    return lowest_point(with_integers_fixed(program, point), np.zeros(program.size)) is not None


def has_settled(
    qubo: Qubo, point: Floats, penalties: Penalties, tolerance: float, share: float
) -> bool:
    """Whether no single direction has anything left to gain. That alone proves no optimum."""
    program, directions = qubo.program, qubo.grid.window.directions
    objective, rows, multipliers = program.objective, program.constraints, penalties.multipliers
    assert multipliers is not None
    if rows.violations(point, tolerance / 10).any():
        return False
    slopes = program.unblocked(point, objective.gradient(point) + multipliers @ rows.matrix)
    slopes = slopes @ directions
    curvatures = objective.substituted(point, directions).curvatures
    curvatures = curvatures + qubo.weights @ (rows.matrix @ directions) ** 2
    if slopes[curvatures <= 0].any():
        return False
    gain = (slopes[curvatures > 0] ** 2 / (4 * curvatures[curvatures > 0])).sum()
    # A multiplier on a row that is not tight still holds the point away from the optimum.
    limits = np.where(multipliers > 0, rows.upper, np.where(multipliers < 0, rows.lower, 0.0))
    gain += 1e-4 * np.abs(multipliers * (rows.matrix @ point - limits)).sum()
    return bool(gain <= share * abs(objective(point)) + objective.round_off(point))


def settling_is_proof(qubo: Qubo) -> bool:
    """Along uncoupled directions that span a convex cost, the gains of each are all the gain."""
    program, window = qubo.program, qubo.grid.window
    if len(program.constraints) or (program.bounded & program.movable).any():
        return False
    spans = np.count_nonzero(qubo.grid.widths) == program.movable.sum()
    along = program.objective.substituted(window.centre, window.directions)
    return bool(spans and program.objective.is_convex and not along.is_coupled())
