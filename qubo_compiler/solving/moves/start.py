"""The first solutions, weights and multipliers of a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.highs import Highs, Status
from qubo_compiler.solving.moves.compound import CompoundMoves
from qubo_compiler.solving.moves.lagrangian import Lagrangian
from qubo_compiler.solving.moves.merit import CostModel, Merit
from qubo_compiler.solving.moves.move_list import Moves, some_of
from qubo_compiler.solving.moves.neighbourhood import Neighbourhood
from qubo_compiler.solving.moves.relaxed_rows import RelaxedRows
from qubo_compiler.solving.moves.sizes import Shape, has_few_rounds, trajectory_shapes
from qubo_compiler.solving.moves.trajectory import Trajectory
from qubo_compiler.solving.moves.tuning import TUNING
from qubo_compiler.solving.strategy import Task


def first_trajectories(
    task: Task, model: CostModel, random: np.random.Generator
) -> tuple[list[Trajectory], dict[str, None]]:
    """The trajectories, and the classical steps behind them as an ordered set."""
    program, around = model.program, Neighbourhood.of(model)
    rows = RelaxedRows.of(program, around.kept, task.tolerance)
    near = None if task.start is None else model.searched(task.start)
    arbitrary = model.searched(around.start(random, near if model.routes else None))
    optimum, duals = _relaxation(around, rows, arbitrary)
    steps = ["relaxation (multipliers)"] * bool(duals.any())
    steps += ["propagation (numbers that the binaries determine)"] * bool(model.second_stage)
    wide = program.decisions & (program.upper - program.lower > 1)
    if near is None and optimum is not None and wide.any():
        # Steps would take many rounds to cross a wide range.
        near = np.where(wide, optimum, 0.0)
        steps.append("relaxation (starting values)")

    moves = around.moves(arbitrary, random)
    typical, weights = _softest_weights(model, around, rows, moves, arbitrary)
    largest = min(task.max_variables, _affordable_size(model, moves, random))
    is_hasty = has_few_rounds(task) and not task.backend.limits.max_clique
    conflict_scale = TUNING.hasty_conflict_scale if is_hasty else 1.0
    shapes, trajectories = trajectory_shapes(task, around.choices, largest), []
    for shape, stiffness in zip(shapes, np.geomspace(1, TUNING.stiffest, len(shapes)), strict=True):
        lagrangian = Lagrangian.initial(rows, duals, stiffness * weights)
        merit = Merit(model, lagrangian, stiffness * TUNING.weight_share * typical)
        first = model.searched(around.start(random, near))
        trajectories.append(Trajectory(around, shape, first, merit, random, conflict_scale))
        trajectories[-1].record(first)
        if near is not None and task.start is task.pilot.point and not task.pilot.is_linear:
            # The first point owes little to a curved cost. Where any start is feasible, vary them.
            near = near if len(rows) or model.routes or model.second_stage else None
    return trajectories, dict.fromkeys(steps)


def compound_trajectory(task: Task, random: np.random.Generator, shape: Shape) -> Trajectory:
    """One whose moves keep every row. It is to be given a feasible solution."""
    model = CostModel.of(task.program, in_one_stage=True)
    kept, compound = (
        np.ones(len(model.program.constraints), bool),
        CompoundMoves(task.pilot, random),
    )
    around = replace(Neighbourhood.of(model), kept=kept, compound=compound)
    rows = RelaxedRows.of(model.program, kept, task.tolerance)
    merit = Merit(model, Lagrangian.initial(rows, np.zeros(0), np.zeros(0)))
    return Trajectory(around, shape, model.searched(np.zeros(0)), merit, random)


def _softest_weights(
    model: CostModel, around: Neighbourhood, rows: RelaxedRows, moves: Moves, point: Floats
) -> tuple[float, Floats]:
    """A typical move's cost, and weights at which the rows resist it rather less than that."""
    # An integer's longer steps would set the scale.
    moves = moves[np.flatnonzero(moves.steps.power(2).sum(axis=1) == np.diff(moves.steps.indptr))]
    effects = model.layers.effects(point, moves.steps)
    costs = around.costs(effects, _middle(around, point))
    costs = abs(costs + model.maxima.changes(point, effects) if model.maxima else costs)
    typical = float(costs[costs > 0].mean()) if costs.any() else 1.0
    if model.second_stage:
        typical = max(typical, model.second_stage.largest_cost)
    loads = rows.deltas(effects).power(2).sum(axis=0)
    share = TUNING.weight_share / np.sqrt(max(1.0, np.median(loads)) if len(loads) else 1.0)
    return typical, typical * np.where(rows.gcd_steps == 1, TUNING.counting_weight_share, share)


def _affordable_size(model: CostModel, moves: Moves, random: np.random.Generator) -> int:
    """The largest sub-QUBO whose pairs can all be evaluated in a round."""
    if model.second_stage:
        return TUNING.largest_with_propagation
    reached = model.layers.reached(moves.steps[some_of(len(moves), TUNING.density_sample, random)])
    if not reached.nnz:
        return max(TUNING.sizes)
    count = reached.shape[0]
    work_per_pair = (reached @ reached.T).nnz / count**2 * 2 * reached.nnz / count
    return max(min(TUNING.sizes), int(np.sqrt(2 * TUNING.pair_work / work_per_pair)))


def _relaxation(
    around: Neighbourhood, rows: RelaxedRows, start: Floats
) -> tuple[Floats | None, Floats]:
    """The point of a linear relaxation and the rows' multipliers there; or None, and zeros."""
    program, duals, point = around.program, np.zeros(len(rows)), _middle(around, start)
    objective, kept = program.objective, program.constraints.selected(np.flatnonzero(around.kept))
    is_large = rows.matrix.nnz + kept.matrix.nnz > TUNING.relaxation_non_zeros
    if not len(rows) or is_large or not objective.gradient(point)[program.decisions].any():
        return None, duals
    matrix = sparse.vstack([rows.matrix, kept.matrix])
    lower = np.r_[np.where(rows.equal, rows.limits, -np.inf), kept.lower]
    arrays = program.lower, program.upper, matrix, lower, np.r_[rows.limits, kept.upper]
    highs = Highs(objective.gradient(point), *arrays, presolve="on")
    is_linear = objective.quadratic is None and not len(objective.target)
    for step in range(1 if is_linear else TUNING.frank_wolfe_steps):
        highs.set_costs(objective.gradient(point))
        if highs.solve(TUNING.relaxation_iterations) is not Status.OPTIMAL:
            return None, duals
        point, duals = point + (highs.point - point) / (1 + step), -highs.duals[: len(rows)]
    return point, duals


def _middle(around: Neighbourhood, point: Floats) -> Floats:
    """With every free binary half on, products have their average effect."""
    return np.where(around.free & around.program.binary, 0.5, point)
