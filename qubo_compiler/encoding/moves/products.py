"""Bits that stand for products of two others, which a move carries along with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import scaled
from qubo_compiler.encoding.moves.moves import Moves

# How many pairs of moves are drawn, of those that change both factors of a product.
_PAIRS = 500


@dataclass(frozen=True, eq=False)
class ProductBits:
    """The rows `0 ≤ a + b − 2y ≤ 1`, which say that `y = ab`."""

    rows: Ints
    # Each is the lines `a`, `b` and `y`. A product's factors are in earlier levels, if in any.
    levels: tuple[Ints, ...]

    @classmethod
    def of(cls, program: Program, free: Flags) -> ProductBits:
        """Those whose `y` is free, and comes after its factors, so that there is no cycle."""
        rows = program.constraints
        at = np.flatnonzero((np.diff(rows.matrix.indptr) == 3) & (rows.lower == 0))
        triples = rows.matrix[at].sorted_indices()
        bits, data = triples.indices.reshape(-1, 3), triples.data.reshape(-1, 3)
        ties = (data == (1, 1, -2)).all(axis=1) & (rows.upper[at] == 1) & free[bits[:, 2]]
        ties &= (program.integer & (program.lower >= 0) & (program.upper <= 1))[bits].all(axis=1)
        chosen = np.flatnonzero(ties)[np.unique(bits[ties, 2], return_index=True)[1]]
        waiting, levels = bits[chosen], []
        while len(waiting):
            ready = ~np.isin(waiting[:, :2], waiting[:, 2]).any(axis=1)
            levels.append(waiting[ready].T)
            waiting = waiting[~ready]
        return cls(at[chosen], tuple(levels))

    @property
    def bits(self) -> Ints:
        return np.concatenate([np.zeros(0, int), *(y for _, _, y in self.levels)])

    def completed(self, point: Floats) -> Floats:
        point = point.copy()
        for a, b, y in self.levels:
            point[y] = point[a] * point[b]
        return point

    def carried(self, moves: Moves, centre: Floats, random: np.random.Generator) -> Moves:
        """A move claims each product whose factor it changes, so that the steps still add up.

        No two moves could then change both factors, so some such pairs are joined into one.
        """
        if not self.levels:
            return moves
        a, b, _ = self.levels[0]
        changers = moves.steps.T.tocsr()
        left, right = (np.array(changers[factor].nonzero()) for factor in (a, b))
        moves = moves.with_pairs(left, right, _PAIRS, random)
        steps, claims = moves.steps, moves.claims
        for a, b, y in self.levels:
            first, second = steps[:, a], steps[:, b]
            changes = scaled(first, columns=centre[b]) + scaled(second, columns=centre[a])
            onto = sparse.csr_array(
                (np.ones(len(y)), (np.arange(len(y)), y)), (len(y), claims.shape[1])
            )
            claims = claims + (abs(first) + abs(second)).sign() @ onto
            steps = steps + (changes + first.multiply(second)) @ onto[:, : len(centre)]
        return Moves(steps, claims)
