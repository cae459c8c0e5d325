"""Tour moves for routes that are written as arcs.

The routes are joined into one giant tour, with a copy of the depot after each. Its swaps, 2-opt and
Or-opt moves then also exchange customers between routes, and move them from one to another.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import filled_columns
from qubo_backends.structure.arcs import DEPOT
from qubo_backends.structure.routes import Routes
from qubo_compiler.solving.moves.move_list import Moves, matrix_of
from qubo_compiler.solving.moves.permutations import joined, tour_moves
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(frozen=True, eq=False)
class RouteMoves:
    program: Program
    routes: Routes

    def moves(self, current: Floats, random: np.random.Generator) -> Moves:
        """From a point whose arcs are routes. A move claims each leg that it changes."""
        tour = self._giant_tour(current)
        move, place, source = joined(tour_moves(len(tour), True, TUNING.moves_of_a_kind, random))
        tours = np.tile(tour, (move.max() + 1, 1))
        tours[move, place] = tour[source]
        (old, _), (new, is_missing) = self._legs(tour[None]), self._legs(tours)
        move, leg = np.nonzero((new != old) | (tours != tour))
        arcs, signs = np.r_[new[move, leg], old[0, leg]], np.repeat([1, -1], len(move))
        shape = len(tours), len(current)
        steps = matrix_of(np.tile(move, 2), arcs.clip(0), signs * (arcs >= 0), shape)
        allowed = ~is_missing.any(axis=1) & (np.diff(steps.indptr) > 0)
        allowed &= abs(steps) @ ~self.program.movable == 0
        return Moves(steps, matrix_of(move, leg, 1, tours.shape))[np.flatnonzero(allowed)]

    def _giant_tour(self, point: Floats) -> Ints:
        arcs = self.routes.arcs
        tour: list[int] = []
        for used in (arcs >= 0) & (point[arcs] == 1):
            for node in np.flatnonzero(used[DEPOT, 1:]) + 1:
                while node != DEPOT:
                    tour.append(int(node))
                    node = used[node].argmax()
                tour += [DEPOT] * (len(arcs) == 1)
            tour += [DEPOT] * (len(arcs) > 1)
        return np.pad(tour, (0, arcs.shape[1] - 1 + self.routes.max_routes - len(tour)))

    def _legs(self, tours: Ints) -> tuple[Ints, np.ndarray]:
        """The arc into each place of each tour, or −1; and whether one is needed but is missing."""
        arcs, tails = self.routes.arcs, np.roll(tours, 1, axis=1)
        vehicles = np.minimum((tails == DEPOT).cumsum(axis=1), len(arcs)) - 1
        legs = arcs[vehicles, tails, tours]
        return legs, (legs < 0) & (tails != tours)


@dataclass(frozen=True, eq=False)
class TourRanks:
    """The ranks or flows of a single tour, where they do nothing but rule out subtours."""

    first_stage: Program
    whole: Program
    routes: Routes

    @classmethod
    def of(cls, program: Program, routes: Routes) -> TourRanks | None:
        rest, arcs = routes.rest, routes.arcs[0]
        is_read = rest.constraints.involved | filled_columns(rest.objective.matrix)
        if routes.max_routes > 1 or (is_read | (rest.objective.slope != 0))[routes.dependent].any():
            return None
        # If all arcs of a kind act alike on each resource, every tour is as feasible as another.
        for kind in (arcs[DEPOT, 1:], arcs[1:, DEPOT], arcs[1:, 1:]):
            steps = routes.resources[["gap", "low", "high"]][:, kind[kind >= 0]]
            if (steps != steps[:, :1]).any():
                return None
        lower, upper = np.where(routes.dependent, 0.0, [rest.lower, rest.upper])
        return cls(replace(rest, lower=lower, upper=upper), program, routes)

    def completed(self, points: Floats) -> Floats:
        return np.array([self.routes.completed(self.whole, point) for point in points])
