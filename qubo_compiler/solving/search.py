"""From one round's samples to the next round's stage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_compiler.program import Program
from qubo_compiler.program.presolve import with_integers_fixed, with_rows_apart
from qubo_compiler.qubo.penalties import Penalties, fitted_multipliers
from qubo_compiler.ranges.window import Window
from qubo_compiler.solving import convergence
from qubo_compiler.solving.rescaling import next_grid, rescaled, wide_enough_to_mend
from qubo_compiler.stage import Stage, build_stage

_FINDS_KEPT = 8


def begin_search(stage: Stage, rounds: int) -> Exploration | Refinement:
    program, lowering = stage.setting.program, stage.problem.lowering
    finds = np.zeros((0, stage.grid.encoding.num_bits), np.int8)
    if not program.real.any():
        return Exploration(stage, rounds, finds)
    integers = (program.integer & program.movable).any()
    if integers or not (lowering.convex_form or lowering.program).objective.is_convex:
        return Exploration(stage, max(1, rounds // 3), finds)
    return Exploration(stage, 1, finds) if len(program.rows) else Refinement(stage)


@dataclass(frozen=True, eq=False)
class Exploration:
    """Rounds on the first grid, for a problem with integers, rows or several valleys."""

    stage: Stage
    rounds_left: int
    # The best bit strings so far, without their slacks.
    finds: np.ndarray

    def advance(self, samples: np.ndarray, tolerance: float) -> Exploration | Refinement | None:
        """Take in samples, lowest energy first, and give the next round, if there is one."""
        stage, program = self.stage, self.stage.setting.program
        finds = np.vstack([samples[:, : self.finds.shape[1]], self.finds])
        points = program.clip(stage.grid.encoding.decode(finds))
        misses = convergence.misses(stage, points)
        lowest = np.lexsort((convergence.merits(stage, points), misses.sum(axis=1)))[0]
        penalties = stage.setting.penalties.adapted(misses[0] > 0, ~stage.qubo.soft)
        # Without curvature, the least error in a multiplier sends the integers far astray.
        if (program.objective.curvatures[program.real] > 0).all():
            penalties = convergence.next_penalties(stage, points[lowest], penalties)
        order = np.lexsort((convergence.mended_costs(stage, points), misses.sum(axis=1)))
        # The best find for each choice of the integers, best first.
        order = order[np.sort(np.unique(points[order][:, program.integer], True, axis=0)[1])]
        feasible = np.flatnonzero(~program.rows.violations(points, tolerance).any(axis=1))
        safest = feasible[np.argsort(program.objective(points[feasible]))[:1]]
        kept = np.append(order[:_FINDS_KEPT], safest)
        if self.rounds_left == 1:
            for find in kept:
                if convergence.can_be_completed(program, points[find]):
                    return _start_refining(stage, penalties, finds[[find, *safest]])
        if len(program.rows):
            stage = build_stage(
                replace(stage.setting, penalties=penalties), lambda _: self.stage.grid
            )
        return Exploration(stage, max(1, self.rounds_left - 1), finds[kept])


@dataclass(frozen=True, eq=False)
class Refinement:
    """Rounds that close in on one point, with any integers fixed."""

    stage: Stage
    # Where to start again if this ends no better: a feasible find with other integers.
    fallback: Refinement | None = None

    def advance(self, samples: np.ndarray, tolerance: float) -> Refinement | None:
        """Move the centre to the best sample if it is better. None means convergence."""
        stage, grid = self.stage, self.stage.grid
        points = np.vstack([grid.window.centre, stage.search_points(samples)])
        best = int(np.argmin(convergence.merits(stage, points)))
        penalties = convergence.next_penalties(stage, points[best], stage.setting.penalties)
        program = stage.setting.program
        if convergence.has_converged(stage, points[best], penalties, tolerance):
            if self.fallback is None:
                return None
            other = self.fallback.stage.grid.window.centre
            is_better = program.objective(points[best]) < program.objective(other)
            return None if is_better else self.fallback
        window = rescaled(grid, samples[best - 1] if best else None, points[best], program)
        if len(program.rows) and penalties.residuals is not None:
            window = wide_enough_to_mend(window, penalties.residuals, program)
        return Refinement(_restaged(stage, window, program, penalties), self.fallback)


def _start_refining(stage: Stage, penalties: Penalties, finds: np.ndarray) -> Refinement | None:
    """Refine the first find, with the second, if there is one, to fall back on."""
    grid, integer = stage.grid, stage.setting.program.integer
    points = stage.setting.program.clip(grid.encoding.decode(finds))
    program = with_integers_fixed(stage.setting.program, points[0])
    differs = (points[0] != points[-1])[integer].any()
    fallback = _start_refining(stage, penalties, finds[1:]) if differs else None
    centre = program.clip(points[0])
    # The integers may leave each real variable one value. If it is off the grid, go to it.
    if not program.real.any() and (centre == points[0]).all():
        return fallback
    if not len(program.rows):
        window = rescaled(grid, finds[0], centre, program)
        return Refinement(_restaged(stage, window, program, penalties))
    # Penalties leave a rough landscape, so their answer is little reason to narrow the ranges.
    spreads = grid.window.spreads * np.where(grid.on_edge(finds[0]), 2.0, 0.5)
    window = replace(grid.window, centre=centre, spreads=spreads)
    nearness = 2 * convergence.real_steps(stage) + np.abs(program.rows.excess(centre))
    program = with_rows_apart(program, centre)
    multipliers = fitted_multipliers(program, centre, nearness)
    penalties = Penalties(penalties.overrides, np.ones(len(multipliers)), multipliers)
    return Refinement(_restaged(stage, window, program, penalties), fallback)


def _restaged(stage: Stage, window: Window, program: Program, penalties: Penalties) -> Stage:
    setting, widths = (
        replace(stage.setting, program=program, penalties=penalties),
        stage.grid.widths,
    )
    return build_stage(setting, lambda budget: next_grid(window, widths, program, budget))
