"""What a trajectory minimises: the cost, plus a price for each row that moves do not keep."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.matrices import filled_columns
from qubo_backends.structure.routes import Routes
from qubo_compiler.solving.moves.earliest import EarliestValues
from qubo_compiler.solving.moves.flattening import flattened
from qubo_compiler.solving.moves.lagrangian import Lagrangian, weight_factors
from qubo_compiler.solving.moves.layers import Layers
from qubo_compiler.solving.moves.maxima import Maxima
from qubo_compiler.solving.moves.routes import TourRanks


@dataclass(frozen=True, eq=False)
class CostModel:
    """The task's program, split into the parts that the search evaluates in different ways."""

    given: Program
    # A quadratic cost with linear rows. It lacks the maxima, and the second stage with its rows.
    program: Program
    layers: Layers
    maxima: Maxima | None
    second_stage: EarliestValues | None
    # The routes, if whatever depends on their arcs is in the second stage or in `ranks`.
    routes: Routes | None = None
    ranks: TourRanks | None = None

    @classmethod
    def of(
        cls, given: Program, routes: Routes | None = None, in_one_stage: bool = False
    ) -> CostModel:
        if routes and (ranks := TourRanks.of(given, routes)):
            return cls(given, ranks.first_stage, Layers(()), None, None, routes, ranks)
        program, maxima = Maxima.split(flattened(given))
        is_read = filled_columns(maxima.layer.matrix) if maxima else np.zeros(program.size, bool)
        is_read[program.definitions.inputs[1]] = True
        in_one_stage |= bool(is_read[program.decisions & ~program.binary].any())
        second_stage = None if in_one_stage else EarliestValues.of(program)
        program = second_stage.first_stage if second_stage else program
        layers = Layers.of(program.definitions, program.size)
        return cls(given, program, layers, maxima, second_stage, routes if second_stage else None)

    @property
    def objective(self) -> Objective:
        return self.program.objective

    @property
    def is_pairwise(self) -> bool:
        """Whether a QUBO is an expansion that can be too hopeful about more than two moves."""
        return bool(self.second_stage or not all(layer.is_affine for layer in self.layers.layers))

    def searched(self, point: Floats) -> Floats:
        """A point of the given program, as the search holds it."""
        point = self.program.clip(np.pad(point, (0, self.program.size - len(point))))
        return self.layers.completed(point)

    def stated(self, points: Floats) -> Floats:
        """Each row of (points, variables), as a whole point of the given program."""
        if stage := self.second_stage or self.ranks:
            points = stage.completed(points)
        return self.given.definitions.completed(points[:, : self.given.size])

    def restated(self, points: Floats) -> Floats:
        """Points of the given program, with all that follows from their decisions."""
        return self.stated(np.array([self.searched(point) for point in points]))

    def second_stage_costs(self, points: Floats) -> tuple[Floats, Floats]:
        """What any second stage adds to each point's cost, and by how much its rows miss."""
        if self.second_stage:
            return self.second_stage.costs(points)
        return np.zeros(len(points)), np.zeros(len(points))

    def curvature_beyond(self, effects: sparse.csr_array, extras: sparse.csr_array) -> Floats:
        """What each of `extras`, in defined variables, adds to `eᵀQe` for each `e` of `effects`."""
        if not self._multiplies_targets:
            return np.zeros(extras.shape[0])
        return (2 * effects + extras).multiply(extras @ self.objective.matrix).sum(axis=1)

    @cached_property
    def _multiplies_targets(self) -> bool:
        return bool(
            self.layers and filled_columns(self.objective.matrix)[self.program.defined].any()
        )


class Score(NamedTuple):
    merit: float
    cost: float
    is_feasible: bool


@dataclass(frozen=True, eq=False)
class Merit:
    model: CostModel
    lagrangian: Lagrangian
    # The price of each unit by which the second stage misses its rows.
    miss_weight: float = 1.0

    def __call__(self, point: Floats) -> Score:
        model, rows = self.model, self.lagrangian.rows
        excess, (added, misses) = rows.excess(point), model.second_stage_costs(point[None])
        cost = float(model.objective(point) + added[0]) + (
            model.maxima(point) if model.maxima else 0
        )
        merit = cost + self.lagrangian.prices(excess).sum() + self.miss_weight * misses[0]
        return Score(float(merit), cost, not (misses[0] or rows.broken(excess).any()))

    def row_changes(self, point: Floats, effects: sparse.csr_array) -> Floats:
        """What each move alone adds to the prices of the relaxed rows."""
        if not len(rows := self.lagrangian.rows):
            return np.zeros(effects.shape[0])
        return self.lagrangian.changes(rows.excess(point), rows.deltas(effects))

    def second_stage_changes(self, point: Floats, effects: sparse.csr_array) -> Floats:
        """What each move alone adds to the second stage's part of the merit."""
        if not self.model.second_stage:
            return np.zeros(effects.shape[0])
        added, misses = self.model.second_stage_costs(np.vstack([point, point + effects.toarray()]))
        merits = added + self.miss_weight * misses
        return merits[1:] - merits[0]

    def after(self, point: Floats, seeking: bool) -> Merit:
        """With the weights for the round that follows one which ended at this point."""
        rows = self.lagrangian.rows
        excess, misses = rows.excess(point), self.model.second_stage_costs(point[None])[1]
        factors = weight_factors(np.r_[rows.broken(excess), misses > 0], seeking)
        # Start times mean nothing on a cycle of precedences, so that weight never falls. Tour moves
        # make no cycle.
        factor = factors[-1] if self.model.routes else max(1.0, factors[-1])
        return replace(
            self,
            lagrangian=self.lagrangian.after(excess, factors[:-1]),
            miss_weight=float(np.clip(self.miss_weight * factor, 1e-100, 1e100)),
        )
