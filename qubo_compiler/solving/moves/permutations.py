"""The moves of a permutation: swaps and 3-cycles, or along a tour swaps, 2-opt and Or-opt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_backends.structure.permutations import FORBIDDEN
from qubo_compiler.solving.moves.move_list import Moves, matrix_of, some_of, spans
from qubo_compiler.solving.moves.tuning import TUNING

# For each line that a move changes: the move's number, the line, and the line whose entry it takes.
Rearrangements = tuple[Ints, Ints, Ints]


@dataclass(frozen=True, eq=False)
class PermutationMoves:
    # A square of variables, FORBIDDEN or UNNAMED. Along a tour, the lines are its steps in order.
    cells: Ints
    is_tour: bool

    def repaired(self, point: Floats, random: np.random.Generator) -> Floats:
        """With the permutation that keeps the most of its cells, and is otherwise random."""
        named, point = self.cells >= 0, point.copy()
        weights = 1 + random.random(named.shape) + 2 * len(named) * (point[self.cells] != 1) * named
        weights += 4 * len(named) ** 2 * (self.cells == FORBIDDEN)
        chosen = self.cells[min_weight_full_bipartite_matching(sparse.csr_array(weights))]
        point[self.cells[named]], point[chosen[chosen >= 0]] = 0.0, 1.0
        return point

    def moves(self, current: Floats, most: int, random: np.random.Generator) -> Moves:
        """Up to `most` of each kind. A move claims the lines that it changes."""
        size, on = len(self.cells), (self.cells >= 0) & (current[self.cells] == 1)
        entries = on.argmax(axis=1)
        entries[~on.any(axis=1)] = np.flatnonzero(~on.any(axis=0))
        if self.is_tour:
            kinds = tour_moves(size, bool((self.cells[-1] < 0).all()), most, random)
        else:
            kinds = [_swaps(size, most, random), _cycles(size, min(most, size**2), random)]
        move, line, source = joined(kinds)
        count = move.max(initial=-1) + 1
        cells = np.r_[self.cells[line, entries[source]], self.cells[line, entries[line]]]
        owners, signs, named = np.tile(move, 2), np.repeat([1, -1], len(move)), cells >= 0
        steps = matrix_of(owners[named], cells[named], signs[named], (count, len(current)))
        allowed = (np.bincount(owners, cells == FORBIDDEN, count) == 0) & (
            np.diff(steps.indptr) > 0
        )
        return Moves(steps, matrix_of(move, line, 1, (count, size)))[np.flatnonzero(allowed)]


def tour_moves(
    size: int, is_pinned: bool, most: int, random: np.random.Generator
) -> list[Rearrangements]:
    """Swaps, 2-opt and Or-opt. The last step of a tour that `is_pinned` stays where it is."""
    first, length = _stretches(size, is_pinned, 4, 1, most, random)
    move, along = spans(0 * first, length)
    reversals = move, (first[move] + along) % size, (first[move] + length[move] - 1 - along) % size

    # The run at one end of a stretch goes to its other end.
    first, length = _stretches(size, is_pinned, 3, len(TUNING.or_opt_runs), most, random)
    runs = random.choice([-1, 1], len(first)) * random.choice(TUNING.or_opt_runs, len(first))
    first, length, runs = np.unique([first, length, runs % length], axis=1)
    move, along = spans(0 * first, length)
    sources = first[move] + (along + runs[move]) % length[move]
    shifts = move, (first[move] + along) % size, sources % size
    return [_swaps(size - is_pinned, most, random), reversals, shifts]


def joined(kinds: list[Rearrangements]) -> Rearrangements:
    """Numbered through, and without the lines that keep their entries."""
    firsts = np.cumsum([0, *(move.max(initial=-1) + 1 for move, _, _ in kinds)])
    parts = [(move + first, *rest) for (move, *rest), first in zip(kinds, firsts, strict=False)]
    move, line, source = np.hstack(parts)
    moved = line != source
    return move[moved], line[moved], source[moved]


def _swaps(size: int, most: int, random: np.random.Generator) -> Rearrangements:
    pairs = np.column_stack(np.triu_indices(size, 1))
    return _rotations(pairs[some_of(len(pairs), most, random)])


def _cycles(size: int, count: int, random: np.random.Generator) -> Rearrangements:
    """Cycles of three get round forbidden cells, which can block every swap."""
    first, second, third = lines = random.integers(size, size=(3, count))
    distinct = (first < second) & (first < third) & (second != third)
    return _rotations(np.unique(lines.T[distinct], axis=0))


def _rotations(lines: Ints) -> Rearrangements:
    moves = np.repeat(np.arange(len(lines)), lines.shape[1])
    return moves, lines.ravel(), np.roll(lines, 1, axis=1).ravel()


def _stretches(
    size: int, is_pinned: bool, shortest: int, copies: int, most: int, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """The first steps and the lengths of as many random stretches as there is time for.

    If a stretch may run round the end, none need be longer than half of the tour.
    """
    lengths = np.repeat(np.arange(shortest, size if is_pinned else size // 2 + 2), copies)
    drawn = random.permutation(size * len(lengths))[: most * (1 + is_pinned)]
    first, length = drawn % size, lengths[drawn // size]
    fits = (first + length < size) | (not is_pinned)
    fits &= np.cumsum(length * fits) <= TUNING.tour_positions
    return first[fits], length[fits]
