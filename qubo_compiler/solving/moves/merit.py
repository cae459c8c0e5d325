"""What a walker minimises: the objective, plus a price for each row that moves do not keep."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Objective
from qubo_compiler.solving.moves.followers import Followers
from qubo_compiler.solving.moves.multipliers import Multipliers, weight_factors


class Score(NamedTuple):
    merit: float
    cost: float
    is_feasible: bool


@dataclass(frozen=True, eq=False)
class Merit:
    objective: Objective
    multipliers: Multipliers
    followers: Followers | None = None
    # What each unit costs by which the followers' rows miss.
    miss_weight: float = 1.0

    def __call__(self, point: Floats) -> Score:
        sides = self.multipliers.sides
        excess, (added, misses) = sides.excess(point), self.followed(point[None])
        cost = float(self.objective(point) + added[0])
        merit = cost + self.multipliers.prices(excess).sum() + self.miss_weight * misses[0]
        return Score(float(merit), cost, not (misses[0] or sides.broken(excess).any()))

    def followed(self, points: Floats) -> tuple[Floats, Floats]:
        """What any followers add to each point's objective, and by how much their rows miss."""
        return self.followers.costs(points) if self.followers else (np.zeros(len(points)),) * 2

    def followers_changes(self, centre: Floats, steps: sparse.csr_array) -> Floats:
        """What each step adds to the followers' part of the merit."""
        if not self.followers:
            return np.zeros(steps.shape[0])
        added, misses = self.followed(np.vstack([centre, centre + steps.toarray()]))
        merits = added + self.miss_weight * misses
        return merits[1:] - merits[0]

    def after(self, point: Floats, seeking: bool) -> Merit:
        """For the round that follows one which ended at this point."""
        sides = self.multipliers.sides
        excess, misses = sides.excess(point), self.followed(point[None])[1]
        factors = weight_factors(np.r_[sides.broken(excess), misses > 0], seeking)
        return replace(
            self,
            multipliers=self.multipliers.after(excess, factors[:-1]),
            # It never falls: beyond a cycle, the followers' values say nothing.
            miss_weight=min(self.miss_weight * max(1.0, factors[-1]), 1e100),
        )
