"""From one round's samples to the next round's stage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.encoding.rescaling import next_grid, rescaled, wide_enough_to_mend
from qubo_compiler.penalties.pressure import Pressure, fitted_multipliers
from qubo_compiler.program import Program
from qubo_compiler.program.presolve import lowest_point, with_integers_fixed, with_rows_apart
from qubo_compiler.sharing.frame import Frame
from qubo_compiler.stage import Stage, build_stage

# Refinement stops once it could lower the cost by no more than this fraction.
_CONVERGED = 1e-12
_FINDS_KEPT_A_ROUND = 8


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
        """Take in samples, lowest energy first, and give the next round; None if there is none."""
        stage, program = self.stage, self.stage.setting.program
        finds = np.vstack([samples[:, : self.finds.shape[1]], self.finds])
        points = program.clip(stage.grid.encoding.decode(finds))
        misses = _misses(stage, points)
        order = np.lexsort((_merits(stage, points), misses.sum(axis=1)))
        pressure = _next_pressure(stage, points[order[0]]).adapted(misses[0] > 0, ~stage.qubo.soft)
        if self.rounds_left == 1:
            for find in order[:_FINDS_KEPT_A_ROUND]:
                if _can_be_completed(program, points[find]):
                    return _start_refining(stage, finds[find], points[find], pressure)
        kept = order[: len(self.finds) + _FINDS_KEPT_A_ROUND]
        if len(program.rows):
            stage = build_stage(replace(stage.setting, pressure=pressure), self._same_grid)
        return Exploration(stage, max(1, self.rounds_left - 1), np.unique(finds[kept], axis=0))

    def _same_grid(self, budget: object) -> Grid:
        return self.stage.grid


@dataclass(frozen=True, eq=False)
class Refinement:
    """Rounds that close in on one point, with any integers fixed."""

    stage: Stage

    def advance(self, samples: np.ndarray, tolerance: float) -> Refinement | None:
        """Move the centre to the best sample if it is better. None means convergence."""
        stage, grid = self.stage, self.stage.grid
        points = np.vstack([grid.frame.centre, stage.search_points(samples)])
        best = int(np.argmin(_merits(stage, points)))
        pressure = _next_pressure(stage, points[best])
        if _has_converged(stage, points[best], pressure, tolerance):
            return None
        program = stage.setting.program
        frame = rescaled(grid, samples[best - 1] if best else None, points[best], program)
        if len(program.rows) and pressure.residuals is not None:
            frame = wide_enough_to_mend(frame, pressure.residuals, program)
        return _refinement(stage, frame, program, pressure)


def _start_refining(
    stage: Stage, bits: np.ndarray, point: Floats, pressure: Pressure
) -> Refinement | None:
    program, grid = with_integers_fixed(stage.setting.program, point), stage.grid
    if not program.real.any():
        return None
    # Penalties leave a rough landscape, so their answer is little reason to narrow the ranges.
    spreads = grid.frame.spreads * np.where(grid.on_edge(bits), 2.0, 0.5)
    frame = replace(grid.frame, centre=program.clip(point), spreads=spreads)
    if len(program.rows):
        nearness = 2 * _real_steps(stage) + np.abs(program.rows.excess(frame.centre))
        program = with_rows_apart(program, frame.centre)
        multipliers = fitted_multipliers(program, frame.centre, nearness)
        pressure = Pressure(pressure.overrides, np.ones(len(multipliers)), multipliers)
    else:
        frame = rescaled(grid, bits, frame.centre, program)
    return _refinement(stage, frame, program, pressure)


def _refinement(stage: Stage, frame: Frame, program: Program, pressure: Pressure) -> Refinement:
    setting, widths = replace(stage.setting, program=program, pressure=pressure), stage.grid.widths
    return Refinement(build_stage(setting, lambda limit: next_grid(frame, widths, program, limit)))


def _soft_excess(stage: Stage, points: Floats) -> Floats:
    shifts = stage.setting.pressure.shifts(stage.qubo.weights)
    return stage.setting.program.rows.excess(points, shifts) * stage.qubo.soft


def _merits(stage: Stage, points: Floats) -> Floats:
    """The augmented Lagrangian: what the QUBO would give these points with perfect slacks."""
    penalties = np.square(_soft_excess(stage, points)) @ stage.qubo.weights
    return stage.setting.program.objective(points) + penalties


def _real_steps(stage: Stage) -> Floats:
    """For each row, the most that one step of a real number changes it."""
    program, grid = stage.setting.program, stage.grid
    real = ~grid.frame.of_owners(program.integer, False)[grid.widths > 0]
    return np.abs(program.rows.matrix @ grid.encoding.directions[:, real]).max(axis=1, initial=0.0)


def _misses(stage: Stage, points: Floats) -> Floats:
    """Each hard row's violation, where it is more than the grid's own coarseness explains."""
    violations = stage.setting.program.rows.violations(points, 1e-9)
    return violations * (violations > 0.75 * _real_steps(stage)) * ~stage.qubo.soft


def _next_pressure(stage: Stage, point: Floats) -> Pressure:
    pressure, program, steps = stage.setting.pressure, stage.setting.program, _real_steps(stage)
    if pressure.multipliers is None:
        fixed = with_integers_fixed(program, point)
        multipliers = fitted_multipliers(fixed, point, 2 * steps) * (steps > 0)
        return replace(pressure, multipliers=multipliers)
    multipliers = 2 * stage.qubo.weights * _soft_excess(stage, point)
    return pressure.updated(multipliers, stage.qubo.weights, stage.qubo.soft)


def _can_be_completed(program: Program, point: Floats) -> bool:
    """Whether any values of the real variables satisfy the rows, given these integers."""
    if not (len(program.rows) and (program.integer & program.movable).any()):
        return True
    return lowest_point(with_integers_fixed(program, point), np.zeros(program.size)) is not None


def _has_converged(stage: Stage, point: Floats, pressure: Pressure, tolerance: float) -> bool:
    program, directions = stage.setting.program, stage.grid.frame.directions
    objective, rows, multipliers = program.objective, program.rows, pressure.multipliers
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
