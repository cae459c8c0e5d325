"""The centres, weights and multipliers that a search opens with."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.highs import Highs, Status
from qubo_compiler.encoding.moves import Neighbourhood
from qubo_compiler.solving.moves.followers import Followers
from qubo_compiler.solving.moves.merit import Merit
from qubo_compiler.solving.moves.multipliers import Multipliers
from qubo_compiler.solving.moves.shapes import walker_shapes
from qubo_compiler.solving.moves.sides import Sides
from qubo_compiler.solving.moves.walker import Walker
from qubo_compiler.solving.strategy import Task

# A weight as a share of a typical move's cost: beside a multiplier, and in place of one.
_SHARE, _SHARE_ALONE = 0.25, 0.5
# The stiffest walker's first weights are this many times the softest's.
_STIFFEST = 4.0
# Followers are settled anew for each pair of moves in a piece.
_LARGEST_WITH_FOLLOWERS = 24
# A relaxation is worth no more than a second or so. Counts, unlike the clock, give the same run.
_MAX_NON_ZEROS, _MAX_ITERATIONS = 100_000, 10_000
_FRANK_WOLFE_STEPS = 4


def first_walkers(
    task: Task, around: Neighbourhood, followers: Followers | None, random: np.random.Generator
) -> tuple[list[Walker], tuple[str, ...]]:
    """The walkers, and the names of the classical steps behind what they will offer."""
    program, near = around.program, task.start
    sides, steps = Sides.of(program, around.kept, task.tolerance), ["choosing moves to offer"]
    arbitrary = around.start(random)
    relaxed, duals = _relaxation(around, sides, arbitrary)
    steps += ["relaxation (multipliers)"] * bool(duals.any())
    steps += ["propagation (numbers that the binaries determine)"] * bool(followers)
    wide = program.upper - program.lower > 1
    if near is None and relaxed is not None and wide.any():
        # Steps would take many rounds to cross a wide range. Binaries get no such help.
        near = np.where(wide, relaxed, 0.0)
        steps.append("relaxation (starting values)")

    typical, weights = _softest_weights(around, sides, arbitrary, random)
    if followers:
        typical = max(typical, followers.whole.objective.slope[followers.at].max())
    largest = _LARGEST_WITH_FOLLOWERS if followers else task.max_variables
    shapes, walkers = walker_shapes(task, around.choices, largest), []
    for shape, stiffness in zip(shapes, np.geomspace(1, _STIFFEST, len(shapes)), strict=True):
        multipliers = Multipliers.initial(sides, duals, stiffness * weights)
        merit = Merit(program.objective, multipliers, followers, stiffness * _SHARE * typical)
        walkers.append(Walker(around, shape, around.start(random, near), merit, random))
    return walkers, tuple(steps)


def _softest_weights(
    around: Neighbourhood, sides: Sides, point: Floats, random: np.random.Generator
) -> tuple[float, Floats]:
    """A typical move's cost, and weights at which the rows resist it rather less than that."""
    moves = around.moves(point, random)
    # An integer's longer steps would set the scale.
    moves = moves[np.flatnonzero(moves.steps.power(2).sum(axis=1) == np.diff(moves.steps.indptr))]
    costs = abs(around.costs(moves, _middle(around, point)))
    typical = float(costs[costs > 0].mean()) if costs.any() else 1.0
    loads = (moves.steps @ sides.matrix.T).power(2).sum(axis=1)
    load = max(1.0, np.median(loads)) if len(loads) else 1.0
    return typical, typical * np.where(sides.grains == 1, _SHARE_ALONE, _SHARE / np.sqrt(load))


def _relaxation(around: Neighbourhood, sides: Sides, start: Floats) -> tuple[Floats | None, Floats]:
    """The point of a linear relaxation, and the sides' multipliers there; or None, and zeros."""
    program, duals, point = around.program, np.zeros(len(sides)), _middle(around, start)
    exact = around.kept & (program.constraints.lower == program.constraints.upper)
    objective, kept = program.objective, program.constraints.selected(np.flatnonzero(exact))
    size = sides.matrix.nnz + kept.matrix.nnz
    if not len(sides) or size > _MAX_NON_ZEROS or not objective.gradient(point).any():
        return None, duals
    matrix = sparse.vstack([sides.matrix, kept.matrix])
    lower = np.r_[np.where(sides.equal, sides.limits, -np.inf), kept.lower]
    arrays = program.lower, program.upper, matrix, lower, np.r_[sides.limits, kept.upper]
    highs = Highs(objective.gradient(point), *arrays, presolve="on")
    is_linear = objective.quadratic is None and not len(objective.target)
    for step in range(1 if is_linear else _FRANK_WOLFE_STEPS):
        highs.set_costs(objective.gradient(point))
        if highs.solve(_MAX_ITERATIONS) is not Status.OPTIMAL:
            return None, duals
        point, duals = point + (highs.point - point) / (1 + step), -highs.duals[: len(sides)]
    return point, duals


def _middle(around: Neighbourhood, point: Floats) -> Floats:
    """With every free binary half on, products have their average effect."""
    return np.where(around.free & around.program.binary, 0.5, point)
