"""An augmented Lagrangian (Hestenes, 1969) for the rows that moves do not keep.

It differs from the textbook's in two ways. A row that counts whole units has an exact penalty and
no multiplier, and the weights fall again while the solution is feasible.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled, with_entries
from qubo_compiler.solving.moves.move_list import spans
from qubo_compiler.solving.moves.relaxed_rows import RelaxedRows
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """With `g` its excess plus its margin, a row costs `weight·g·(g + gcd step)/2` if `g > 0`.

    An equality costs that on both sides. The Lagrange multiplier is `weight·margin`.
    """

    rows: RelaxedRows
    weights: Floats
    margins: Floats
    first_weights: Floats
    double_saving: float = TUNING.double_saving

    @classmethod
    def initial(cls, rows: RelaxedRows, duals: Floats, weights: Floats) -> Lagrangian:
        counts = rows.gcd_steps == 1
        weights = np.maximum(weights, 1.5 * duals * counts)
        return cls(rows, weights, duals / weights * ~counts, weights)

    def prices(self, excess: Floats, at: Any = slice(None)) -> Floats:
        over = excess + self.margins[at]
        over = np.where(self.rows.equal[at], over, over.clip(min=0))
        return self.weights[at] / 2 * over * (over + self.rows.gcd_steps[at])

    def changes(self, excess: Floats, deltas: sparse.csr_array) -> Floats:
        """What each move alone adds to the prices. `deltas` (rows, moves) add to the excess."""
        at = row_of_each(deltas)
        change = self.prices(excess[at] + deltas.data, at) - self.prices(excess)[at]
        return np.bincount(deltas.indices, change, deltas.shape[1]).astype(float)

    def terms(
        self, excess: Floats, deltas: sparse.csr_array, gainful: Flags
    ) -> tuple[Floats, sparse.csr_array]:
        """The change in the prices, as a term for each move and, below the diagonal, each pair.

        An inequality's price has a corner, which no QUBO can follow without a slack. So a row that
        the moves cannot break has no term; one that two of them could break is exact for any two;
        and any other is a parabola, which is exact beyond the limit and charges for slack within.
        `gainful` marks the moves that the cost alone would make together.
        """
        rows, over, at = self.rows, excess + self.margins, row_of_each(deltas)
        worst = over + np.bincount(at, deltas.data.clip(min=0), len(rows))
        peaks, at_risk = row_maxima(deltas), rows.equal | (worst > 1e-9)
        active = rows.equal | (over > 1e-9)
        # A row with much slack will bind too, if the gainful moves together overrun it.
        is_loose = excess + np.maximum(peaks, 1.5) < 1e-9
        active |= is_loose & (excess + deltas @ gainful.astype(float) > 1e-9)
        near = at_risk & ~active & (over + 2 * peaks > 1e-9)

        # A distant row has a flat parabola, which is zero here and at the limit.
        weights = self.weights * (at_risk & ~near) / np.where(active, 1, np.maximum(1, -over) ** 2)
        slopes = weights * np.where(active, over + rows.gcd_steps / 2, over / 2)
        # A fall that makes room for every rise need count as no more than that.
        deepest = np.where(rows.equal, np.inf, worst.clip(min=0))
        capped = with_entries(deltas, np.maximum(deltas.data, -deepest[at]))
        square = sparse.csr_array(capped.T @ scaled(capped, weights))

        close = scaled(deltas, near.astype(float))
        linear = slopes @ capped + square.diagonal() / 2 + self.changes(excess, close)
        return linear, square + self._pairs(excess, close, peaks)

    def after(self, excess: Floats, factors: Floats) -> Lagrangian:
        """For the next round, given the current solution's excess and the `weight_factors`."""
        rows, span = self.rows, TUNING.weight_range
        misses, slacks = excess.clip(TUNING.least_miss, 1), excess.clip(-TUNING.most_slack, 0)
        slopes = (1 - rows.gcd_steps) * np.where(rows.broken(excess), misses, slacks)
        margins = np.where(
            rows.equal,
            self.margins + TUNING.equality_margin_step * excess.clip(-1, 1),
            (self.margins + TUNING.margin_step * slopes).clip(min=0),
        )
        weights = (self.weights * factors).clip(
            self.first_weights / span, self.first_weights * span
        )
        return replace(self, weights=weights, margins=margins / np.maximum(factors, 1))

    def outweighing(self, deltas: sparse.csr_array, gains: Floats) -> Lagrangian:
        """With each counting row's weight above what any one move gains by raising the row.

        Among thousands of rows, weights that rise only once broken are never all high enough, and
        some row would always show a saving that was counted twice.
        """
        most = row_maxima(with_entries(deltas, (deltas.data > 0) * gains[deltas.indices]))
        floors = TUNING.exact_penalty * most * (self.rows.gcd_steps == 1)
        return replace(self, weights=np.maximum(self.weights, floors), double_saving=1.0)

    def _pairs(self, excess: Floats, deltas: sparse.csr_array, peaks: Floats) -> sparse.csr_array:
        """What two moves together cost, beyond what each costs alone."""
        owners = row_of_each(deltas)
        starts = deltas.indptr[owners]
        later, earlier = spans(starts, np.arange(deltas.nnz) - starts)
        at, first, second = owners[later], deltas.data[later], deltas.data[earlier]

        def price(change: Floats) -> Floats:
            return self.prices(excess[at] + change, at)

        alone = self.prices(excess[owners] + deltas.data, owners)
        extra = price(first + second) - alone[later] - alone[earlier]
        # Two falls would each be paid for undoing the same rise, so add back some of the less.
        lesser = np.maximum(first, second)
        twice_saved = price(peaks[at]) - price(peaks[at] + lesser)
        extra = np.where(lesser < 0, self.double_saving * twice_saved, extra)
        ends = np.sort([deltas.indices[later], deltas.indices[earlier]], axis=0)
        return sparse.csr_array((extra, (ends[1], ends[0])), (deltas.shape[1],) * 2)


def weight_factors(broken: Flags, seeking: bool) -> Floats:
    """Strategic oscillation: the solution swings to and fro across the edge of feasibility."""
    others = TUNING.seeking_factor if seeking else 1.0
    return np.where(
        broken, TUNING.broken_factor, others if broken.any() else TUNING.feasible_factor
    )
