"""The QUBO of a list of moves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.matrices import row_of_each
from qubo_compiler.encoding.moves import Moves
from qubo_compiler.solving.moves.merit import Merit

# Where neither of two rivals gains anything, the pair costs this share of a typical move.
_LEAST_DETERRENT = 0.25


@dataclass(frozen=True, eq=False)
class Piece:
    """A bit for each move. With no two rivals on, the energy is the change in the objective,
    exactly, plus the change in the prices, as nearly as `Multipliers.terms` states.
    """

    moves: Moves
    linear: Floats
    quadratic: sparse.csr_array  # symmetric, with no diagonal
    # The objective's own part, with its diagonal; and (sides, moves), what each adds to the excess.
    curvature: sparse.csr_array
    pulls: sparse.csr_array

    @classmethod
    def of(
        cls,
        moves: Moves,
        merit: Merit,
        centre: Floats,
        firmness: float = 1.0,
        roughly: bool = False,
    ) -> Piece:
        """`firmness` multiplies the couplers between rivals. `roughly` leaves followers out."""
        steps, objective, multipliers = moves.steps, merit.objective, merit.multipliers
        sides = multipliers.sides
        columns = steps.T.tocsr()
        curvature = sparse.csr_array(steps @ objective.matrix @ columns)
        linear = steps @ objective.gradient(centre) + curvature.diagonal()
        pairs, pulls = 2 * curvature, sides.matrix @ columns
        if len(sides):
            # With half of the others on, as they are on average. Rivals do not add up.
            gainful = linear + curvature.sum(axis=1) - curvature.diagonal() < 0
            gainful &= (moves.rivals + moves.rivals.T).sum(axis=1) == 0
            singles, doubles = multipliers.terms(sides.excess(centre), pulls, gainful)
            linear, pairs = linear + singles, pairs + doubles
        if merit.followers and not roughly:
            singles, doubles = _followers_terms(merit, centre, steps)
            linear, pairs = linear + singles, pairs + doubles
        pairs = sparse.tril(pairs, -1, format="csr")
        if moves.rivals.nnz:
            pairs = pairs - pairs.multiply(moves.rivals)
            pairs = pairs + firmness * _deterrents(moves.rivals, linear, pairs)
        # Round-off would set an annealer's coldest temperature.
        floor = 1e-12 * max(abs(linear).max(), abs(pairs.data).max(initial=0))
        for values in (linear, pairs.data):
            values[abs(values) < floor] = 0.0
        return cls(moves, linear, (pairs + pairs.T) / 2, curvature, pulls)

    def energies(self, bits: np.ndarray) -> Floats:
        return (((self.quadratic @ bits.T).T + self.linear) * bits).sum(axis=1)


def _followers_terms(
    merit: Merit, centre: Floats, steps: sparse.csr_array
) -> tuple[Floats, sparse.csr_array]:
    """Exact for any one or two moves: each is tried."""
    count = steps.shape[0]
    later, earlier = np.tril_indices(count, -1)
    tried = sparse.vstack([steps, steps[later] + steps[earlier]], format="csr")
    singles, doubles = np.split(merit.followers_changes(centre, tried), [count])
    extra = doubles - singles[later] - singles[earlier]
    return singles, sparse.csr_array((extra, (later, earlier)), (count, count))


def _deterrents(
    rivals: sparse.csr_array, linear: Floats, pairs: sparse.csr_array
) -> sparse.csr_array:
    """Enough to outweigh what either rival gains, with the one other move that helps it most.

    A proven bound would count every helper, and drown the rest on a noisy device.
    """
    helps = np.zeros(len(linear))
    for ends in (row_of_each(pairs), pairs.indices):
        np.maximum.at(helps, ends, -pairs.data)
    sizes = abs(linear[linear != 0] if linear.any() else pairs.data)
    gains = (helps - linear).clip(min=0) + _LEAST_DETERRENT * (
        np.median(sizes) if len(sizes) else 1
    )
    weights = np.maximum(gains[row_of_each(rivals)], gains[rivals.indices])
    return sparse.csr_array((weights, rivals.indices, rivals.indptr), rivals.shape)
