"""An augmented Lagrangian: what the rows cost, and how that follows what the samples did."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled, with_entries
from qubo_compiler.encoding.moves.moves import spans
from qubo_compiler.solving.moves.sides import Sides

# The factors on a weight: where its row is broken; where another is, and a feasible point is
# being sought; and where none is.
_BROKEN, _SEEKING, _FEASIBLE = 1.3, 1.1, 0.7
# The share of its excess that a round adds to the margin of an inequality, and of an equality.
_STEP, _EQUALITY_STEP = 0.6, 0.3
# However slight a miss, and however large a slack, they count as this much.
_LEAST_MISS, _MOST_SLACK = 0.1, 0.2
# Of what the lesser of two falls could save, the share that the pair gives back.
_REFUND = 0.5
# How far a weight may go from its first, either way.
_RANGE = 1e6


@dataclass(frozen=True, eq=False)
class Multipliers:
    """With `g` its excess plus its margin, a side costs `weight·g·(g + grain)/2` if `g > 0`.

    An equality costs that on both sides. The Lagrange multiplier is `weight·margin`. An inequality
    that counts whole units has no margin, and its price is then an exact penalty.
    """

    sides: Sides
    weights: Floats
    margins: Floats
    first_weights: Floats

    @classmethod
    def initial(cls, sides: Sides, duals: Floats, weights: Floats) -> Multipliers:
        counts = sides.grains == 1
        weights = np.maximum(weights, 1.5 * duals * counts)
        return cls(sides, weights, duals / weights * ~counts, weights)

    def prices(self, excess: Floats, rows: Any = slice(None)) -> Floats:
        over = excess + self.margins[rows]
        over = np.where(self.sides.equal[rows], over, over.clip(min=0))
        return self.weights[rows] / 2 * over * (over + self.sides.grains[rows])

    def changes(self, excess: Floats, pulls: sparse.csr_array) -> Floats:
        """What each move alone adds to the prices. `pulls` (sides, moves) add to the excess."""
        rows = row_of_each(pulls)
        change = self.prices(excess[rows] + pulls.data, rows) - self.prices(excess)[rows]
        return np.bincount(pulls.indices, change, pulls.shape[1]).astype(float)

    def terms(
        self, excess: Floats, pulls: sparse.csr_array, gainful: Flags
    ) -> tuple[Floats, sparse.csr_array]:
        """The change in the prices, as a term for each move and, below the diagonal, each pair.

        A price has a corner, which no QUBO can follow without a slack. So a side that the moves
        cannot break has no term; one that two of them could break is exact for any two; and any
        other is a parabola, which is exact beyond the limit and charges for slack within it.
        `gainful` marks the moves that the objective alone would make together.
        """
        sides, over, rows = self.sides, excess + self.margins, row_of_each(pulls)
        worst = over + np.bincount(rows, pulls.data.clip(min=0), len(sides))
        peaks, at_risk = row_maxima(pulls), sides.equal | (worst > 1e-9)
        pressed = sides.equal | (over > 1e-9)
        # A roomy side will bind too, if the gainful moves together overrun it.
        roomy = excess + np.maximum(peaks, 1.5) < 1e-9
        pressed |= roomy & (excess + pulls @ gainful.astype(float) > 1e-9)
        near = at_risk & ~pressed & (over + 2 * peaks > 1e-9)

        # A distant side has a flat parabola, which is zero here and at the limit.
        weights = self.weights * (at_risk & ~near) / np.where(pressed, 1, np.maximum(1, -over) ** 2)
        slopes = weights * np.where(pressed, over + sides.grains / 2, over / 2)
        # A fall that makes room for every rise need count as no more than that.
        deepest = np.where(sides.equal, np.inf, worst.clip(min=0))
        capped = with_entries(pulls, np.maximum(pulls.data, -deepest[rows]))
        square = sparse.csr_array(capped.T @ scaled(capped, weights))

        close = scaled(pulls, near.astype(float))
        linear = slopes @ capped + square.diagonal() / 2 + self.changes(excess, close)
        return linear, square + self._pairs(excess, close, peaks)

    def after(self, excess: Floats, factors: Floats) -> Multipliers:
        """For the next round, given the centre's excess and the `weight_factors`."""
        sides, broken = self.sides, self.sides.broken(excess)
        felt = np.where(broken, excess.clip(_LEAST_MISS, 1), excess.clip(-_MOST_SLACK, 0))
        margins = np.where(
            sides.equal,
            self.margins + _EQUALITY_STEP * excess.clip(-1, 1),
            (self.margins + _STEP * (1 - sides.grains) * felt).clip(min=0),
        )
        weights = np.clip(
            self.weights * factors, self.first_weights / _RANGE, self.first_weights * _RANGE
        )
        return replace(self, weights=weights, margins=margins / np.maximum(factors, 1))

    def _pairs(self, excess: Floats, pulls: sparse.csr_array, peaks: Floats) -> sparse.csr_array:
        """What two moves together cost, beyond what each costs alone."""
        owners = row_of_each(pulls)
        starts = pulls.indptr[owners]
        later, earlier = spans(starts, np.arange(pulls.nnz) - starts)
        rows, first, second = owners[later], pulls.data[later], pulls.data[earlier]

        def price(change: Floats) -> Floats:
            return self.prices(excess[rows] + change, rows)

        alone = self.prices(excess[owners] + pulls.data, owners)
        extra = price(first + second) - alone[later] - alone[earlier]
        # Two falls would each be paid for undoing the same rise, so they give some of that back.
        lesser = np.maximum(first, second)
        refund = (price(peaks[rows]) - price(peaks[rows] + lesser)) * _REFUND
        extra = np.where(lesser < 0, refund, extra)
        ends = np.sort([pulls.indices[later], pulls.indices[earlier]], axis=0)
        return sparse.csr_array((extra, (ends[1], ends[0])), (pulls.shape[1],) * 2)


def weight_factors(broken: Flags, seeking: bool) -> Floats:
    """Strategic oscillation: the centre swings to and fro across the edge of feasibility."""
    others = (_SEEKING if seeking else 1.0) if broken.any() else _FEASIBLE
    return np.where(broken, _BROKEN, others)
