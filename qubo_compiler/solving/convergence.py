"""What a round's points are worth, and what they say about the rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.program import Program
from qubo_compiler.program.presolve import lowest_point, with_integers_fixed
from qubo_compiler.qubo.penalties import Penalties, fitted_multipliers
from qubo_compiler.stage import Stage

# Refinement stops once it could lower the cost by no more than this fraction.
_CONVERGED = 1e-12


def _soft_excess(stage: Stage, points: Floats) -> Floats:
    shifts = stage.setting.penalties.shifts(stage.qubo.weights)
    return stage.setting.program.rows.excess(points, shifts) * stage.qubo.soft


def merits(stage: Stage, points: Floats) -> Floats:
    """The augmented Lagrangian: what the QUBO would give these points with perfect slacks."""
    penalties = np.square(_soft_excess(stage, points)) @ stage.qubo.weights
    return stage.setting.program.objective(points) + penalties


def mended_costs(stage: Stage, points: Floats) -> Floats:
    """About what each point would cost once its soft rows were met.

    Unlike the merit it gives no credit for slack, so a poor multiplier cannot flatter a point.
    """
    program, weights = stage.setting.program, stage.qubo.weights
    excess = np.abs(program.rows.excess(points)) * stage.qubo.soft
    prices = weights * (2 * np.abs(stage.setting.penalties.shifts(weights)) + excess)
    return program.objective(points) + (prices * excess).sum(axis=1)


def real_steps(stage: Stage) -> Floats:
    """For each row, the most that one step of a real number changes it."""
    program, grid = stage.setting.program, stage.grid
    real = ~grid.window.of_owners(program.integer, False)[grid.widths > 0]
    return np.abs(program.rows.matrix @ grid.encoding.directions[:, real]).max(axis=1, initial=0.0)


def misses(stage: Stage, points: Floats) -> Floats:
    """Each hard row's violation, where it is more than the grid's own coarseness explains."""
    violations = stage.setting.program.rows.violations(points, 1e-9)
    return violations * (violations > 0.75 * real_steps(stage)) * ~stage.qubo.soft


def next_penalties(stage: Stage, point: Floats, penalties: Penalties) -> Penalties:
    """`penalties` with the multipliers that this round's point suggests."""
    program, steps = stage.setting.program, real_steps(stage)
    if penalties.multipliers is None:
        fixed = with_integers_fixed(program, point)
        multipliers = fitted_multipliers(fixed, point, 2 * steps) * (steps > 0)
        return replace(penalties, multipliers=multipliers)
    multipliers = 2 * stage.qubo.weights * _soft_excess(stage, point)
    return penalties.updated(multipliers, stage.qubo.weights, stage.qubo.soft)


def can_be_completed(program: Program, point: Floats) -> bool:
    """Whether any values of the real variables satisfy the rows, given these integers."""
    if not (len(program.rows) and (program.integer & program.movable).any()):
        return True
    return lowest_point(with_integers_fixed(program, point), np.zeros(program.size)) is not None


def has_converged(stage: Stage, point: Floats, penalties: Penalties, tolerance: float) -> bool:
    program, directions = stage.setting.program, stage.grid.window.directions
    objective, rows, multipliers = program.objective, program.rows, penalties.multipliers
    assert multipliers is not None
    if stage.rows.violations(stage.unsubstituted(point), tolerance / 10).any():
        return False
    slopes = program.unblocked(point, objective.gradient(point) + multipliers @ rows.matrix)
    slopes = slopes @ directions
    curvatures = objective.substituted(point, directions).curvatures
    curvatures = curvatures + stage.qubo.weights @ np.square(rows.matrix @ directions)
    if slopes[curvatures <= 0].any():
        return False
    gain = (slopes[curvatures > 0] ** 2 / (4 * curvatures[curvatures > 0])).sum()
    # A multiplier on a row that is not tight still holds the point away from the optimum.
    limits = np.where(multipliers > 0, rows.upper, np.where(multipliers < 0, rows.lower, 0.0))
    gain += 1e-4 * np.abs(multipliers * (rows.matrix @ point - limits)).sum()
    return bool(gain <= _CONVERGED * abs(objective(point)) + objective.round_off(point))
