"""From one round's samples to the next round's stage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.arrays import Flags
from qubo_compiler.encoding.rescaling import next_grid, rescaled
from qubo_compiler.penalties.pressure import Pressure
from qubo_compiler.program.presolve import with_integers_fixed
from qubo_compiler.stage import Setting, Stage, build_stage

# Refinement stops once it could lower the cost by no more than this fraction.
_CONVERGED = 1e-12


@dataclass(frozen=True, eq=False)
class Search:
    """The next stage to sample, and what the search remembers.

    A problem with integers or several valleys first explores its whole ranges, `explorations`
    more times. The search then fixes the integers of its best find, the `lead`, and refines that.
    """

    stage: Stage
    explorations: int
    lead: np.ndarray | None = None
    lead_rank: tuple[float, float] = (np.inf, np.inf)

    @classmethod
    def begin(cls, stage: Stage, rounds: int) -> Search:
        program, lowering = stage.setting.program, stage.problem.lowering
        if not program.real.any():
            return cls(stage, rounds)
        rugged = (program.integer & program.movable).any()
        rugged = rugged or not (lowering.convex_form or lowering.program).objective.is_convex
        return cls(stage, max(1, rounds // 3) if rugged else 1)

    def advance(self, samples: np.ndarray, tolerance: float) -> Search | None:
        """Take in samples, lowest energy first. None means that the search has converged."""
        stage = self.stage
        if not self.explorations:
            following = _refined(stage, samples, tolerance)
            return following and Search(following, 0)
        points = stage.search_points(samples)
        misses = _misses(stage, points)
        costs = stage.setting.program.objective(points)
        best = np.lexsort((costs, misses.sum(axis=1)))[0]
        rank = (float(misses[best].sum()), float(costs[best]))
        improved = self.lead is None or rank < self.lead_rank
        search = replace(self, lead=samples[best], lead_rank=rank) if improved else self
        assert search.lead is not None
        if self.explorations > 1 or (search.lead_rank[0] > 0 and _misses_on_integers(search)):
            pressed = _with_pressure(stage, stage.setting.pressure.adapted(misses[0] > 0))
            return replace(search, stage=pressed, explorations=max(1, self.explorations - 1))
        following = _first_refined(stage, search.lead, tolerance)
        return following and Search(following, 0)


def _misses(stage: Stage, points: Floats) -> Floats:
    """Each row's violation, where it is more than the grid's own coarseness explains."""
    program, grid = stage.setting.program, stage.grid
    real = ~grid.frame.of_owners(program.integer, False)[grid.widths > 0]
    steps = np.abs(program.rows.matrix @ grid.encoding.directions[:, real])
    violations = program.rows.violations(points, 1e-9)
    return np.where(violations > 0.75 * steps.max(axis=1, initial=0.0), violations, 0.0)


def _misses_on_integers(search: Search) -> bool:
    """Whether the lead violates a row that no refinement of the real variables could mend."""
    stage, program = search.stage, search.stage.setting.program
    point = stage.search_points(np.asarray(search.lead))
    fixed = with_integers_fixed(program, point)
    stuck = ~program.rows.matrix[:, fixed.movable].any(axis=1)
    return bool(program.rows.violations(fixed.clip(point), 1e-9)[stuck].any())


def _with_pressure(stage: Stage, pressure: Pressure) -> Stage:
    if not len(stage.setting.program.rows):
        return stage
    return build_stage(replace(stage.setting, pressure=pressure), lambda _: stage.grid)


def _first_refined(stage: Stage, lead: np.ndarray, tolerance: float) -> Stage | None:
    setting, grid = stage.setting, stage.grid
    if not len(setting.program.rows) and not setting.program.integer.any():
        return _refined(stage, lead[None], tolerance)
    point = stage.search_points(lead)
    program = with_integers_fixed(setting.program, point)
    if not program.real.any():
        return None
    # Hard penalties leave a rough landscape, so their answer is no reason to narrow the ranges.
    frame = replace(grid.frame, centre=program.clip(point))
    frame = replace(frame, spreads=frame.spreads * np.where(grid.on_edge(lead), 2.0, 0.5))
    setting = replace(setting, program=program, pressure=setting.pressure.softened())
    return build_stage(setting, lambda budget: next_grid(frame, grid.widths, program, budget))


def _refined(stage: Stage, samples: np.ndarray, tolerance: float) -> Stage | None:
    """Move the centre to the best sample if it is better, and fit the ranges to that move."""
    setting, grid = stage.setting, stage.grid
    program, weights = setting.program, stage.qubo.weights
    points = np.vstack([grid.frame.centre, stage.search_points(samples)])
    excess = program.rows.excess(points, setting.pressure.shifts(weights))
    best = int(np.argmin(program.objective(points) + np.square(excess) @ weights))

    multipliers = 2 * weights * excess[best]
    if _has_converged(stage, points[best], multipliers, tolerance):
        return None
    frame = rescaled(grid, samples[best - 1] if best else None, points[best], program)
    setting = _with_multipliers(stage, multipliers, points[best])
    return build_stage(setting, lambda budget: next_grid(frame, grid.widths, program, budget))


def _with_multipliers(stage: Stage, multipliers: Floats, point: Floats) -> Setting:
    """Stiffen the rows whose violation did not fall well, and let the others relax."""
    setting, rows = stage.setting, stage.setting.program.rows
    before = np.abs(rows.excess(stage.grid.frame.centre))
    slow: Flags = _misses(stage, point) > 0.3 * before
    factors = np.clip(setting.pressure.factors * np.where(slow, 4.0, 0.7), 1.0, 1e6)
    return replace(setting, pressure=Pressure(setting.pressure.overrides, factors, multipliers))


def _has_converged(stage: Stage, point: Floats, multipliers: Floats, tolerance: float) -> bool:
    program, directions = stage.setting.program, stage.grid.frame.directions
    objective, rows = program.objective, program.rows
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
