"""From one round's samples to the next round's stage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_compiler.penalties.pressure import Pressure, fitted_multipliers
from qubo_compiler.program import Program
from qubo_compiler.program.presolve import with_integers_fixed, with_rows_apart
from qubo_compiler.refinement import judging
from qubo_compiler.refinement.rescaling import next_grid, rescaled, wide_enough_to_mend
from qubo_compiler.sharing.frame import Frame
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
        misses = judging.misses(stage, points)
        lowest = np.lexsort((judging.merits(stage, points), misses.sum(axis=1)))[0]
        pressure = stage.setting.pressure.adapted(misses[0] > 0, ~stage.qubo.soft)
        # Without curvature, the least error in a multiplier sends the integers far astray.
        if (program.objective.curvatures[program.real] > 0).all():
            pressure = judging.next_pressure(stage, points[lowest], pressure)
        order = np.lexsort((judging.mended_costs(stage, points), misses.sum(axis=1)))
        # The best find for each choice of the integers, best first.
        order = order[np.sort(np.unique(points[order][:, program.integer], True, axis=0)[1])]
        feasible = np.flatnonzero(~program.rows.violations(points, tolerance).any(axis=1))
        safest = feasible[np.argsort(program.objective(points[feasible]))[:1]]
        kept = np.append(order[:_FINDS_KEPT], safest)
        if self.rounds_left == 1:
            for find in kept:
                if judging.can_be_completed(program, points[find]):
                    return _start_refining(stage, pressure, finds[[find, *safest]])
        if len(program.rows):
            stage = build_stage(
                replace(stage.setting, pressure=pressure), lambda _: self.stage.grid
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
        points = np.vstack([grid.frame.centre, stage.search_points(samples)])
        best = int(np.argmin(judging.merits(stage, points)))
        pressure = judging.next_pressure(stage, points[best], stage.setting.pressure)
        program = stage.setting.program
        if judging.has_converged(stage, points[best], pressure, tolerance):
            if self.fallback is None:
                return None
            other = self.fallback.stage.grid.frame.centre
            is_better = program.objective(points[best]) < program.objective(other)
            return None if is_better else self.fallback
        frame = rescaled(grid, samples[best - 1] if best else None, points[best], program)
        if len(program.rows) and pressure.residuals is not None:
            frame = wide_enough_to_mend(frame, pressure.residuals, program)
        return Refinement(_restaged(stage, frame, program, pressure), self.fallback)


def _start_refining(stage: Stage, pressure: Pressure, finds: np.ndarray) -> Refinement | None:
    """Refine the first find, with the second, if there is one, to fall back on."""
    grid, integer = stage.grid, stage.setting.program.integer
    points = stage.setting.program.clip(grid.encoding.decode(finds))
    program = with_integers_fixed(stage.setting.program, points[0])
    differs = (points[0] != points[-1])[integer].any()
    fallback = _start_refining(stage, pressure, finds[1:]) if differs else None
    centre = program.clip(points[0])
    # The integers may leave each real variable one value. If it is off the grid, go to it.
    if not program.real.any() and (centre == points[0]).all():
        return fallback
    if not len(program.rows):
        frame = rescaled(grid, finds[0], centre, program)
        return Refinement(_restaged(stage, frame, program, pressure))
    # Penalties leave a rough landscape, so their answer is little reason to narrow the ranges.
    spreads = grid.frame.spreads * np.where(grid.on_edge(finds[0]), 2.0, 0.5)
    frame = replace(grid.frame, centre=centre, spreads=spreads)
    nearness = 2 * judging.real_steps(stage) + np.abs(program.rows.excess(centre))
    program = with_rows_apart(program, centre)
    multipliers = fitted_multipliers(program, centre, nearness)
    pressure = Pressure(pressure.overrides, np.ones(len(multipliers)), multipliers)
    return Refinement(_restaged(stage, frame, program, pressure), fallback)


def _restaged(stage: Stage, frame: Frame, program: Program, pressure: Pressure) -> Stage:
    setting, widths = replace(stage.setting, program=program, pressure=pressure), stage.grid.widths
    return build_stage(setting, lambda budget: next_grid(frame, widths, program, budget))
