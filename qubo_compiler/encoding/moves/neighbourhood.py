"""The moves that a program's structure allows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each
from qubo_compiler.encoding.encoding import counting_weights
from qubo_compiler.encoding.moves.moves import Moves, equal_pairs
from qubo_compiler.encoding.moves.permutations import Permutation
from qubo_compiler.encoding.moves.products import ProductBits

# Of a kind of move that pairs things up, so many are drawn, or as many as there are variables.
_MOST = 3000
# How far one round can take an integer: this, or as far again from zero as it is.
_REACH = 1023
_STEP_BITS = 54


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Moves that keep a program's bounds, its permutations, and its groups of "exactly k".

    The groups share no variable, with each other or with a permutation. A product of bits follows
    its factors. Every other variable is free: a binary flips, and an integer takes steps of 1, 2,
    4, … either way.
    """

    program: Program
    permutations: tuple[Permutation, ...]
    # For each variable, the row that is its group, or −1.
    groups: Ints
    free: Flags
    products: ProductBits

    @classmethod
    def of(cls, program: Program) -> Neighbourhood:
        rows, free, groups = program.constraints, program.movable, np.full(program.size, -1)
        for cells in program.permutations:
            free[cells] = False
        counts = np.isin(rows.kinds, [RowKind.ONE_HOT, RowKind.CARDINALITY])
        exact = np.flatnonzero(counts & (rows.lower == rows.upper))
        # One-hot groups first: they have the fewest moves for what they keep.
        for row in exact[np.lexsort([np.diff(rows.matrix.indptr)[exact], rows.upper[exact]])]:
            members = rows.matrix.indices[slice(*rows.matrix.indptr[row : row + 2])]
            members = members[program.movable[members]]
            if free[members].all():
                groups[members], free[members] = row, False
        permutations = tuple(Permutation.of(cells, program) for cells in program.permutations)
        products = ProductBits.of(program, free)
        free[products.bits] = False
        return cls(program, permutations, groups, free, products)

    @cached_property
    def kept(self) -> Flags:
        """The rows that no move changes."""
        kept = self.program.constraints.kinds == RowKind.PERMUTATION
        kept[self.groups[self.groups >= 0]] = kept[self.products.rows] = True
        return kept

    @cached_property
    def choices(self) -> int:
        """About how many moves can be made at once."""
        lines = sum(len(permutation.cells) for permutation in self.permutations)
        return int(
            self.free.sum() + self._quotas[np.unique(self.groups[self.groups >= 0])].sum() + lines
        )

    def start(self, random: np.random.Generator, near: Floats | None = None) -> Floats:
        """A point that keeps the kept rows: as `near` wherever that does, and else arbitrary."""
        program = self.program
        point = program.clip(np.zeros(program.size) if near is None else np.rint(near))
        broken = program.constraints.excess(point) != 0
        for permutation in self.permutations:
            square = point[permutation.cells]
            if (square.sum(axis=0) != 1).any() or (square.sum(axis=1) != 1).any():
                point[permutation.cells] = 0.0
                point[permutation.arbitrary(program, random)] = 1.0
        members = np.flatnonzero(self.groups >= 0)
        members = random.permutation(members[broken[self.groups[members]]])
        members = members[np.lexsort([-point[members], self.groups[members]])]
        groups = self.groups[members]
        point[members] = (
            np.arange(len(members)) - np.searchsorted(groups, groups) < self._quotas[groups]
        )
        return self.products.completed(program.clip(point))

    def moves(self, centre: Floats, random: np.random.Generator) -> Moves:
        """The moves from a point that keeps the kept rows; of very many, a random share."""
        program = self.program
        most = max(_MOST, program.size)
        each = most // max(1, len(self.permutations))
        blocks = [permutation.steps(centre, each, random) for permutation in self.permutations]
        steps = sparse.vstack([*blocks, self._exchanges(centre, most, random)], format="csr")
        allowed = (abs(steps) @ ~program.movable == 0) & (np.diff(steps.indptr) > 0)
        steps = steps[np.flatnonzero(allowed)]
        claims = sparse.csr_array(
            (np.ones(steps.nnz), steps.indices, steps.indptr), (steps.shape[0], self._claims)
        )
        moves = Moves.stacked([Moves(steps, claims), self._free_steps(centre)])
        return self.products.carried(moves, centre, random)

    def costs(self, moves: Moves, centre: Floats) -> Floats:
        """What each move alone adds to the objective."""
        objective, steps = self.program.objective, moves.steps
        costs = steps @ objective.gradient(centre)
        if not steps.nnz or (objective.quadratic is None and not len(objective.target)):
            return costs
        # Looking up the pairs that may be coupled is far less work than a product of matrices.
        stations, following = self._stations
        owners, at = row_of_each(steps), stations[steps.indices]
        order = np.argsort(keys := owners * (len(following) + 1) + at)
        for count, wanted in ((1, keys), (2, keys - at + following[at])):
            left, right = equal_pairs(wanted, keys[order])
            if len(left):
                right = order[right]
                terms = objective.matrix[steps.indices[left], steps.indices[right]]
                terms = count * terms * steps.data[left] * steps.data[right]
                costs = costs + np.bincount(owners[left], terms, len(moves))
        return costs

    @cached_property
    def _stations(self) -> tuple[Ints, Ints]:
        """Each variable's position along a tour, or zero; and the next after each, if any."""
        stations, following = np.zeros(self.program.size, np.int64), [-1]
        for cells in (each.cells for each in self.permutations if each.is_tour):
            numbers = len(following) + np.arange(len(cells))
            stations[cells] = numbers[:, None]
            following += np.roll(numbers, -1).tolist()
        return stations, np.array(following)

    @cached_property
    def _quotas(self) -> Floats:
        """For each row that is a group, how many of its movable members are chosen."""
        return self.program.constraints.upper - self.program.constraints.matrix @ np.where(
            self.program.binary, self.program.lower, 0
        )

    @cached_property
    def _claims(self) -> int:
        """A binary is a claim, and so is each step that an integer can take."""
        return self.program.size + 2 * _STEP_BITS * int((self.free & ~self.program.binary).sum())

    def _exchanges(
        self, centre: Floats, most: int, random: np.random.Generator
    ) -> sparse.csr_array:
        """Within a group, one goes out and one comes in."""
        members = np.argsort(self.groups, kind="stable")[(self.groups < 0).sum() :]
        on, off = members[centre[members] == 1], members[centre[members] == 0]
        out, into = equal_pairs(self.groups[on], self.groups[off], (most, random))
        places = np.tile(np.arange(len(out)), 2), np.r_[on[out], off[into]]
        return sparse.csr_array((np.repeat([-1.0, 1.0], len(out)), places), (len(out), len(centre)))

    def _free_steps(self, centre: Floats) -> Moves:
        """A variable's steps in one direction add up to its bound, so none is another's rival."""
        program, free = self.program, np.flatnonzero(self.free)
        room = np.r_[(program.upper - centre)[free], (centre - program.lower)[free]]
        sizes = counting_weights(
            np.minimum(room, np.tile(np.maximum(_REACH, abs(centre[free])), 2))
        )
        side, at = np.divmod(row_of_each(sizes), max(1, len(free)))
        variables, starts = free[at], np.arange(sizes.nnz + 1)
        steps = sparse.csr_array(
            (sizes.data * (1 - 2 * side), variables, starts), (sizes.nnz, program.size)
        )
        wide = ~program.binary[variables]
        claimed = np.where(wide, program.size + np.cumsum(wide) - 1, variables)
        return Moves(
            steps,
            sparse.csr_array((np.ones(sizes.nnz), claimed, starts), (sizes.nnz, self._claims)),
        )
