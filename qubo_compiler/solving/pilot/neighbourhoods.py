"""Cores: the few variables to search, while the rest keep the current solution's values.

A region of the constraint graph is released, and the relaxation is solved within it. The core is
where that disagrees with the current solution (RINS: Danna, Rothberg and Le Pape, 2005), filled up
by reduced cost (kernel search: Angelelli, Mansini and Speranza, 2010). For fixed charges the
relaxation can be repriced by slope scaling (Kim and Pardalos, 1999).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.highs import Status
from qubo_backends.program.matrices import row_of_each, with_entries
from qubo_backends.program.program import whole_bounds
from qubo_compiler.reductions.presolve.bounds import implied_by_single_rows
from qubo_compiler.solving.pilot.first_point import LinearPilot
from qubo_compiler.solving.pilot.relaxation import Budget


@dataclass(frozen=True)
class CoreSettings:
    """Set by hand, and tried on the linear files of the `wild` benchmark."""

    # A region grows or shrinks by this factor, until it gives cores of about the size asked for.
    growth: float = 1.3
    tries: int = 6
    # Past this, a region's relaxation is solved sooner by presolve than from the last basis.
    cold_non_zeros: int = 10_000
    slope_scaling_steps: int = 3
    propagation_passes: int = 4
    # A wide integer may go this far beyond its current and its relaxed value.
    margin: float = 2.0


SETTINGS = CoreSettings()


class Guide(Enum):
    """What picks the core from the released region."""

    DISTANCE = auto()
    RELAXATION = auto()
    SLOPE_SCALING = auto()


class Recipe(NamedTuple):
    size: int
    guide: Guide
    # Whether the region is connected, or a random sample.
    is_connected: bool
    # Whether the variables at their lower bounds are held too, outside the region.
    holds_unused: bool
    # Whether the backend starts from the rounded relaxation, and not from the current solution.
    starts_relaxed: bool


class Neighbourhoods:
    def __init__(self, pilot: LinearPilot, random: np.random.Generator) -> None:
        self.program, self.relaxation, self.random = pilot.program, pilot.relaxation, random
        self.tolerance, linear = pilot.tolerance, pilot.relaxation.program
        # The constraint graph: the variables, and then the rows. A long row is a weak tie.
        matrix = linear.constraints.matrix
        movable = linear.movable[matrix.indices]
        lengths = np.sqrt(np.bincount(row_of_each(matrix), movable, matrix.shape[0]))
        ties = with_entries(matrix, lengths[row_of_each(matrix)] * movable).copy()
        ties.eliminate_zeros()
        self._graph = sparse.csr_array(sparse.block_array([[None, ties.T], [ties, None]]))
        self._linear = replace(self.program, constraints=self.program.constraints.linear_and_hard())
        self._starts_cold = matrix.nnz > SETTINGS.cold_non_zeros
        # For each recipe, how many variables its regions release.
        self._released: dict[Recipe, float] = {}

    def core(self, recipe: Recipe, point: Floats, budget: Budget) -> Program | None:
        """The program with all but a core held at `point`. None where no core is worth a round."""
        program = self.program
        holdable = program.discrete & (recipe.holds_unused | (point != program.lower))
        released = self._released.get(recipe, recipe.size / (2 if recipe.holds_unused else 8))
        for _ in range(SETTINGS.tries):
            distances = self.distances(point, recipe.is_connected)
            nearest = np.flatnonzero(holdable)[np.argsort(distances[holdable], kind="stable")]
            held = np.zeros(program.size, bool)
            held[nearest[int(released) + 1 :]] = True
            core, wanted = self._within(held, distances, recipe, point, budget)
            released *= SETTINGS.growth ** (
                3 if core is None else 1 if wanted < recipe.size else -1
            )
            self._released[recipe] = released = float(np.clip(released, 1, max(len(nearest), 1)))
            if core is not None or not budget or not held.any():
                return core and _trimmed(core, point)
        return None

    def _within(
        self, held: Flags, distances: Floats, recipe: Recipe, point: Floats, budget: Budget
    ) -> tuple[Program | None, float]:
        """A core of what is not held, and the size that it would ideally have."""
        program = self.program
        if recipe.guide is Guide.DISTANCE:
            free = self._holding(held, point).discrete
            order, relaxed, wanted = distances, None, free.sum()
        else:
            if (found := self._relaxed(held, recipe.guide, point, budget)) is None:
                return None, 0
            relaxed, differs, penalties = found
            free = program.discrete & ~held & (differs | (penalties < np.inf))
            free &= self._holding(held, point).discrete
            ranks = np.argsort(np.argsort(distances)) / program.size
            scale = (
                np.median(penalties[free & (penalties < np.inf)]) if (free & ~differs).any() else 0
            )
            order = np.where(
                differs, ranks - 2, penalties * (0.5 + ranks) + 1e-6 * (scale or 1) * ranks
            )
            wanted = 2 * (differs & free).sum()
        count = max(recipe.size, wanted // 2 if relaxed is not None else 0)
        chosen = np.flatnonzero(free)[np.argsort(order[free], kind="stable")[:count]]
        held = program.discrete.copy()
        held[chosen] = False
        core = replace(self._holding(held, point), start=point)
        if relaxed is not None:
            wide = core.discrete & (core.upper - core.lower > 2 * SETTINGS.margin)
            low = np.floor(np.minimum(point, relaxed)) - SETTINGS.margin
            high = np.ceil(np.maximum(point, relaxed)) + SETTINGS.margin
            lower, upper = np.where(
                wide, core.clip(np.array([low, high])), [core.lower, core.upper]
            )
            core = replace(core, lower=lower, upper=upper)
            if recipe.starts_relaxed:
                # A binary that pays a fixed charge must be on for any use at all.
                up = np.where(core.binary & core.real.any(), 0.499, 0.0)
                start = core.clip(np.where(core.integer, np.rint(relaxed + up), relaxed))
                core = replace(core, start=core.definitions.completed(start))
        return core if core.discrete.any() else None, wanted

    def _relaxed(
        self, held: Flags, guide: Guide, point: Floats, budget: Budget
    ) -> tuple[Floats, Flags, Floats] | None:
        """The relaxed point, where it differs, and what moving each other variable would cost.

        That is infinite where no better point can move it. None if the region has no better point.
        """
        program, relaxation, size = self.program, self.relaxation, self.program.size
        linear, highs = relaxation.program, relaxation.highs
        lower, upper = linear.lower.copy(), linear.upper.copy()
        lower[:size][held] = upper[:size][held] = point[held]
        if self._starts_cold and held.any():
            highs.forget()
        if relaxation.solve(lower, upper, budget) is not Status.OPTIMAL:
            return None
        values, room = highs.point, np.inf
        if program.satisfied(point, self.tolerance):
            cost = program.cost(point)
            room = cost - linear.objective(values) - 1e-7 * abs(cost)
        if room <= 1e-9:
            return None
        penalties = np.abs(highs.reduced_costs[:size])
        hopeless, differs = penalties > room, np.abs(values[:size] - point) > 1e-6
        if guide is Guide.SLOPE_SCALING:
            costs = relaxation.costs * np.exp(0.1 * self.random.normal(size=linear.size))
            usage = np.ones(linear.size)
            for _ in range(SETTINGS.slope_scaling_steps):
                charged = linear.binary & (costs > 0) & (values > 1e-6)
                usage[charged] = values[charged].clip(min=1e-3)
                highs.set_costs(costs / usage)
                if relaxation.solve(lower, upper, budget) is Status.OPTIMAL:
                    values, penalties = highs.point, np.abs(highs.reduced_costs[:size])
            highs.set_costs(relaxation.costs)
            differs = np.abs(values[:size] - point) > 1e-6
        return values[:size], differs, np.where(hopeless, np.inf, penalties)

    def distances(self, point: Floats, is_connected: bool) -> Floats:
        """Each variable's distance from a violated row or a variable in use, by random lengths."""
        program, random, graph = self.program, self.random, self._graph
        if not is_connected:
            return random.random(program.size)
        seeds = np.flatnonzero(program.constraints.violations(point, self.tolerance))
        seeds = seeds + self.relaxation.program.size
        if not len(seeds):
            used = program.discrete & (point != program.lower)
            seeds = np.flatnonzero(used if used.any() else program.discrete)
        lengths = with_entries(graph, graph.data * random.uniform(0.2, 1.0, graph.nnz))
        seeds = random.choice(seeds, random.integers(1, 3))
        return dijkstra(lengths, indices=seeds, min_only=True)[: program.size]

    def _holding(self, held: Flags, point: Floats) -> Program:
        """With these variables held, and the others that the rows then fix."""
        program = self.program
        lower, upper = np.where(held, point, [program.lower, program.upper])
        for _ in range(SETTINGS.propagation_passes):
            implied = implied_by_single_rows(replace(self._linear, lower=lower, upper=upper))
            low, high = whole_bounds(*implied, program.integer)
            # A variable that a row forces away from its value stays open, to be moved there.
            fixed = (high - low < 1e-9) & (np.abs(point - low) < 1e-7) & program.decisions
            if not (fixed & (lower < upper)).any():
                break
            lower, upper = np.where(fixed, point, [lower, upper])
        return replace(program, lower=lower, upper=upper)


def _trimmed(core: Program, point: Floats) -> Program:
    """Without the definitions and the rows that the held variables settle."""
    definitions, rows = core.definitions, core.constraints
    live = definitions.downstream(core.decisions)
    lower, upper, settled = core.lower.copy(), core.upper.copy(), definitions.targets[~live]
    lower[settled] = upper[settled] = point[settled]
    least, greatest = rows.reach(lower, upper)
    binding = (least < rows.lower - 1e-9) | (greatest > rows.upper + 1e-9) | rows.has_products
    return replace(
        core,
        lower=lower,
        upper=upper,
        constraints=rows.selected(np.flatnonzero(binding)),
        definitions=definitions.selected(np.flatnonzero(live)),
        permutations=(),
    )
