"""The moves that a program's structure allows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import filled_columns, row_of_each, scaled
from qubo_backends.structure import structure_of
from qubo_compiler.encoding.encoding import counting_weights
from qubo_compiler.solving.moves.compound import CompoundMoves
from qubo_compiler.solving.moves.merit import CostModel
from qubo_compiler.solving.moves.move_list import Moves, equal_pairs, matrix_of, spans
from qubo_compiler.solving.moves.permutations import PermutationMoves
from qubo_compiler.solving.moves.routes import RouteMoves
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Moves that keep a program's bounds, its permutations, and its groups of "exactly k".

    The groups share no variable, with each other or with a permutation. Every other decision is
    free: a binary flips, and an integer takes steps of 1, 2, 4, … either way.
    """

    program: Program
    permutations: tuple[PermutationMoves, ...]
    # For each variable, the number of its group, or −1; and for each group, how many are on.
    groups: Ints
    quotas: Ints
    free: Flags
    # The free integers with few values that a definition reads. Steps would not add up in that, so
    # each has a move to each of its other values.
    by_value: Flags
    # The rows that no move changes.
    kept: Flags
    routes: RouteMoves | None
    # If there are compound moves, they are the only ones.
    compound: CompoundMoves | None = None

    @classmethod
    def of(cls, model: CostModel) -> Neighbourhood:
        program, structure = model.program, structure_of(model.given)
        free, kept = program.discrete, np.zeros(len(program.constraints), bool)
        permutations, routes = [], RouteMoves(program, model.routes) if model.routes else None
        if model.routes:
            free[model.routes.arcs[model.routes.arcs >= 0]] = False
            kept = np.diff(model.routes.rest.constraints.matrix.indptr)[: len(kept)] == 0
        for each, tour in zip(structure.permutations, structure.tours, strict=True):
            if not free[each.variables].all():
                continue
            permutations.append(PermutationMoves(tour.cells if tour else each.square, bool(tour)))
            free[each.variables], kept[each.rows] = False, True
        exact = structure.groups.selected(structure.groups.least == structure.groups.most)
        exact = exact.disjoint(~free[: model.given.size])
        groups, members = np.full(program.size, -1), exact.members.indices
        groups[members], free[members], kept[exact.rows] = row_of_each(exact.members), False, True
        by_value = free & ~program.binary & (program.upper - program.lower < TUNING.most_values)
        by_value &= np.isin(np.arange(program.size), program.definitions.inputs[1])
        return cls(program, tuple(permutations), groups, exact.most, free, by_value, kept, routes)

    @cached_property
    def choices(self) -> int:
        """About how many moves can be made at once."""
        lines = sum(len(permutation.cells) for permutation in self.permutations)
        lines += self.routes.routes.arcs.shape[1] if self.routes else 0
        return int(self.free.sum() + self.quotas.sum() + lines)

    def start(self, random: np.random.Generator, near: Floats | None = None) -> Floats:
        """Decisions that keep the kept rows: as `near` wherever that does, and else at random."""
        program = self.program
        point = program.clip(np.zeros(program.size) if near is None else np.rint(near))
        for permutation in self.permutations:
            point = permutation.repaired(point, random)
        members = random.permutation(np.flatnonzero(self.groups >= 0))
        members = members[np.lexsort([-point[members], self.groups[members]])]
        groups = self.groups[members]
        places = np.arange(len(members)) - np.searchsorted(groups, groups)
        point[members] = places < self.quotas[groups]
        return point

    def moves(self, current: Floats, random: np.random.Generator) -> Moves:
        """The moves from a point that keeps the kept rows; of very many, a random share."""
        if self.compound:
            return self.compound(current)
        most = max(TUNING.moves_of_a_kind, self.program.size)
        each = most // max(1, len(self.permutations))
        lists = [permutation.moves(current, each, random) for permutation in self.permutations]
        lists += [self._exchanges(current, most, random), self._steps(current)]
        if self.routes:
            lists.append(self.routes.moves(current, random))
        if self.by_value.any():
            lists.append(self._other_values(current))
        return Moves.independent(lists)

    def costs(self, effects: sparse.csr_array, current: Floats) -> Floats:
        """What each move alone adds to the quadratic cost; along a tour, to its legs' cost."""
        objective = self.program.objective
        costs = effects @ objective.gradient(current)
        if objective.quadratic is None and not len(objective.target):
            return costs
        # Looking up the pairs that may be coupled is far less work than a product of matrices.
        (positions, following), steps = self._positions, scaled(effects, columns=self._is_coupled)
        owners, at = row_of_each(steps), positions[steps.indices]
        order = np.argsort(keys := owners * (len(following) + 1) + at)
        for count, wanted in ((1, keys), (2, keys - at + following[at])):
            left, right = equal_pairs(wanted, keys[order])
            if len(left):
                right = order[right]
                terms = objective.matrix[steps.indices[left], steps.indices[right]]
                terms = count * terms * steps.data[left] * steps.data[right]
                costs = costs + np.bincount(owners[left], terms, len(costs))
        return costs

    @cached_property
    def _is_coupled(self) -> Flags:
        return filled_columns(self.program.objective.matrix)

    @cached_property
    def _positions(self) -> tuple[Ints, Ints]:
        """Each variable's step along a tour, or zero; and the next step after each, if any."""
        positions, following = np.zeros(self.program.size, np.int64), [-1]
        for cells in (each.cells for each in self.permutations if each.is_tour):
            numbers = len(following) + np.arange(len(cells))
            positions[cells[cells >= 0]] = numbers[np.nonzero(cells >= 0)[0]]
            following += np.roll(numbers, -1).tolist()
        return positions, np.array(following)

    def _exchanges(self, current: Floats, most: int, random: np.random.Generator) -> Moves:
        """Within a group, one goes out and one comes in."""
        members = np.argsort(self.groups, kind="stable")[(self.groups < 0).sum() :]
        on, off = members[current[members] == 1], members[current[members] == 0]
        out, into = equal_pairs(self.groups[on], self.groups[off], (most, random))
        places = np.tile(np.arange(len(out)), 2), np.r_[on[out], off[into]]
        steps = matrix_of(*places, np.repeat([-1, 1], len(out)), (len(out), len(current)))
        return Moves(steps, abs(steps))

    def _steps(self, current: Floats) -> Moves:
        """A variable's steps in one direction add up to its bound, so none conflict."""
        program, free = self.program, np.flatnonzero(self.free & ~self.by_value)
        room = np.r_[(program.upper - current)[free], (current - program.lower)[free]]
        reach = np.tile(np.maximum(TUNING.integer_reach, abs(current[free])), 2)
        sizes = counting_weights(np.minimum(room, reach))
        side, at = np.divmod(row_of_each(sizes), max(1, len(free)))
        each, count = np.arange(sizes.nnz), sizes.nnz
        steps = matrix_of(each, free[at], sizes.data * (1 - 2 * side), (count, program.size))
        return Moves(steps, matrix_of(each, each, 1, (count, count)))

    def _other_values(self, current: Floats) -> Moves:
        program, at = self.program, np.flatnonzero(self.by_value)
        lowest = (program.lower - current)[at].astype(int)
        owners, sizes = spans(lowest, (program.upper - program.lower + 1)[at].astype(int))
        variables, sizes = at[owners[sizes != 0]], sizes[sizes != 0]
        steps = matrix_of(np.arange(len(sizes)), variables, sizes, (len(sizes), program.size))
        return Moves(steps, abs(steps).sign())
