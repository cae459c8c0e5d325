"""Numbers that the binaries determine, such as start times or ranks along a route."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import filled_columns, row_of_each, scaled, with_entries
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(frozen=True, eq=False)
class EarliestValues:
    """All the numbers that are not binary, if no row pushes up two and none gains by rising.

    The binaries then leave them one least solution, which is the best, and the Bellman–Ford
    method finds it. So they take no bits, and a big-M row needs no penalty.
    """

    # The program with these numbers held at their lower bounds, and without their rows.
    first_stage: Program
    at: Ints
    whole: Program
    # `shifts·x + pushes·y − limits` is at most the row's target among `y`; past `targets`, zero.
    shifts: sparse.csr_array
    pushes: sparse.csr_array
    limits: Floats
    targets: Ints

    @classmethod
    def of(cls, program: Program) -> EarliestValues | None:
        dependent, rows, objective = (
            program.decisions & ~program.binary,
            program.constraints,
            program.objective,
        )
        at, binaries = np.flatnonzero(dependent), (program.decisions & program.binary).sum()
        theirs = abs(rows.matrix) @ dependent > 0
        if not (0 < binaries * theirs.sum() <= TUNING.propagation_work) or (
            np.isinf(program.lower[at]).any()
            or (objective.slope[at] < 0).any()
            or filled_columns(objective.matrix)[at].any()
        ):
            return None
        above, below = (
            np.flatnonzero(theirs & np.isfinite(side)) for side in (rows.upper, rows.lower)
        )
        matrix = sparse.vstack([rows.matrix[above], -rows.matrix[below]], format="csr")
        limits, own = np.r_[rows.upper[above], -rows.lower[below]], matrix[:, at]
        raised = own.data < 0
        pushing = row_of_each(own)[raised]
        if not len(pushing) or len(np.unique(pushing)) < len(pushing):
            return None
        scales, order = np.ones(len(limits)), np.argsort(own.indices[raised], kind="stable")
        scales[pushing] = -1 / own.data[raised]
        ordered = np.r_[pushing[order], np.setdiff1d(np.arange(len(limits)), pushing)]
        loose = replace(
            rows,
            lower=np.where(theirs, -np.inf, rows.lower),
            upper=np.where(theirs, np.inf, rows.upper),
        )
        return cls(
            replace(
                program, upper=np.where(dependent, program.lower, program.upper), constraints=loose
            ),
            at,
            program,
            scaled(matrix, scales, (~dependent).astype(float))[ordered],
            scaled(with_entries(own, own.data.clip(min=0)), scales)[ordered],
            (limits * scales)[ordered],
            own.indices[raised][order],
        )

    @property
    def largest_cost(self) -> float:
        """The most that one unit of any of them costs."""
        return float(self.whole.objective.slope[self.at].max())

    def completed(self, points: Floats) -> Floats:
        """One point or many, each with these numbers as low as they can be."""
        completed = np.atleast_2d(points).copy()
        completed[:, self.at] = self._settled(completed)[0].T
        return completed.reshape(points.shape)

    def costs(self, points: Floats) -> tuple[Floats, Floats]:
        """What these numbers add to each point's objective, and by how much their rows miss."""
        values, misses = self._settled(points)
        rises = values - self.whole.lower[self.at, None]
        return self.whole.objective.slope[self.at] @ rises, misses

    def _settled(self, points: Floats) -> tuple[Floats, Floats]:
        whole, count = self.whole, len(self.targets)
        base = self.shifts @ points.T - self.limits[:, None]
        values = np.repeat(whole.lower[self.at, None], len(points), axis=1)
        raised, starts = np.unique(self.targets, return_index=True)
        integer, upper = whole.integer[self.at][raised, None], whole.upper[self.at][raised, None]
        pushes, rising = self.pushes[:count], np.arange(len(points))
        # Whatever still rises after so many passes is on a cycle.
        for _ in range(len(raised)):
            needs = np.maximum.reduceat(base[:count, rising] + pushes @ values[:, rising], starts)
            needs = np.minimum(np.where(integer, np.ceil(needs - 1e-9), needs), upper)
            place = np.ix_(raised, rising)
            rising = rising[(needs > values[place]).any(axis=0)]
            values[place] = np.maximum(values[place], needs)
            if not len(rising):
                break
        excess = base + self.pushes @ values
        excess[:count] -= values[self.targets]
        return values, np.where(excess > 1e-9, excess, 0.0).sum(axis=0)
