"""A QUBO in flips of the current solution, and the ways to combine its reads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each
from qubo_backends.terms import sum_in_each


@dataclass(frozen=True, eq=False)
class Flips:
    """Bits `z` lead to `point + z·steps`, and add `costs·z + zᵀ·couplings·z/2` to the objective."""

    point: Floats
    steps: sparse.csr_array  # (bits, variables); no two bits change the same variable
    costs: Floats
    couplings: sparse.csr_array  # symmetric, with no diagonal

    @classmethod
    def of(cls, program: Program, point: Floats) -> Flips:
        """A bit for each movable variable."""
        at, objective = np.flatnonzero(program.movable), program.objective
        signs = (program.lower + program.upper - 2 * point)[at]
        steps = sparse.csr_array((signs, at, np.arange(len(at) + 1)), (len(at), program.size))
        curvature = steps @ sparse.csr_array(objective.matrix) @ steps.T
        return cls._of(point, steps, steps @ objective.gradient(point), 2 * curvature)

    @classmethod
    def _of(
        cls, point: Floats, steps: sparse.csr_array, slopes: Floats, square: sparse.csr_array
    ) -> Flips:
        diagonal = square.diagonal()
        couplings = sparse.csr_array(square - sparse.diags_array(diagonal))
        couplings.data[abs(couplings.data) <= 1e-12 * abs(square.data).max(initial=0)] = 0
        couplings.eliminate_zeros()
        return cls(point, steps, slopes + diagonal / 2, couplings)

    def __len__(self) -> int:
        return len(self.costs)

    @cached_property
    def norms(self) -> Floats:
        """The typical force of each bit's couplings."""
        return np.sqrt(self.couplings.power(2).sum(axis=1))

    def changes(self, bits: np.ndarray, among: Ints) -> Floats:
        """What each row of a (reads, `among`) array adds to the objective."""
        pulls = (self.couplings[among][:, among] @ bits.T).T
        return ((self.costs[among] + pulls / 2) * bits).sum(axis=1)

    def clusters(self, state: Flags, toggled: Ints) -> tuple[Ints, Floats]:
        """The connected cluster of each toggled bit, and what each cluster adds to a state's cost.

        Clusters are not coupled, so any of them can be taken without the others. That is
        partition crossover (Tinós, Whitley and Chicano, 2015).
        """
        rows, signs = self.couplings[toggled], 1.0 - 2 * state[toggled]
        inner = rows[:, toggled]
        count, labels = connected_components(inner, directed=False)
        each = signs * (self.costs[toggled] + rows @ state + inner @ signs / 2)
        return labels, sum_in_each(labels, each, count)

    def shared(self, states: Flags) -> Flips:
        """One bit for each connected set of bits that agree in every row of (states, bits).

        Each of those states can still be reached, up to the largest set, which is held still.
        That is the renormalisation of Houdayer and Martin (1999).
        """
        patterns = np.unique(np.packbits(states, axis=0), axis=1, return_inverse=True)[1].ravel()
        rows, columns = row_of_each(self.couplings), self.couplings.indices
        same = patterns[rows] == patterns[columns]
        bonds = sparse.csr_array((same[same], (rows[same], columns[same])), self.couplings.shape)
        labels = connected_components(bonds, directed=False)[1]
        members = sparse.csr_array((np.ones(len(self)), (labels, np.arange(len(self)))))
        members = members[np.argsort(np.bincount(labels), kind="stable")[:-1]]
        square = members @ self.couplings @ members.T
        return self._of(self.point, members @ self.steps, members @ self.costs, square)
