"""The moves of a permutation: swaps and, along a tour, reversals and shifts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order, min_weight_full_bipartite_matching

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_compiler.encoding.moves.moves import some_of, spans

# A shift carries a run of one of these lengths elsewhere.
_RUNS = (1, 1, 2, 3)
# The stretches of one list of moves cover at most so many lines in all.
_MAX_COVERED = 40_000

# Lines that take another line's entry: the move's number, the line, and the other line.
Handovers = tuple[Ints, Ints, Ints]


@dataclass(frozen=True, eq=False)
class Permutation:
    # (lines, entries) of binaries. Along a tour, the lines are its positions, in order.
    cells: Ints
    is_tour: bool

    @classmethod
    def of(cls, cells: Ints, program: Program) -> Permutation:
        for turned in (cells, cells.T):
            if (order := _chain(turned, program)) is not None:
                return cls(turned[order], True)
        return cls(cells, False)

    def arbitrary(self, program: Program, random: np.random.Generator) -> Ints:
        """The cells of a random permutation, within the bounds if any is."""
        lower, upper = program.lower[self.cells], program.upper[self.cells]
        weights = 1 + random.random(self.cells.shape) + 2 * len(lower) * (2 - lower - upper)
        return self.cells[min_weight_full_bipartite_matching(sparse.csr_array(weights))]

    def steps(self, centre: Floats, most: int, random: np.random.Generator) -> sparse.csr_array:
        """(moves, variables), with up to `most` of each kind."""
        size, entries = len(self.cells), centre[self.cells].argmax(axis=1)
        kinds = [_swaps(size, most, random)]
        if self.is_tour:
            kinds += [_reversals(size, most, random), _shifts(size, most, random)]
        else:
            kinds += [_cycles(size, min(most, size**2), random)]
        blocks = []
        for move, line, source in kinds:
            moved = line != source
            move, line, source = move[moved], line[moved], source[moved]
            cells = np.r_[self.cells[line, entries[source]], self.cells[line, entries[line]]]
            values = np.repeat([1.0, -1.0], len(move)), (np.tile(move, 2), cells)
            blocks.append(sparse.csr_array(values, (move.max(initial=-1) + 1, len(centre))))
        return sparse.vstack(blocks, format="csr")


def _chain(cells: Ints, program: Program) -> Ints | None:
    """The lines in order, if the objective couples each only to the one before and after it."""
    size = len(cells)
    places = np.repeat(np.arange(size), size), cells.ravel()
    lines = sparse.csr_array((np.ones(size**2), places), (size, program.size))
    coupled = sparse.csr_array(lines @ abs(program.objective.matrix) @ lines.T).toarray() > 0
    np.fill_diagonal(coupled, False)
    degrees = coupled.sum(axis=1)
    # Fixing the first city leaves its line uncoupled.
    linked, loose = np.flatnonzero(degrees), np.flatnonzero(degrees == 0)
    if len(linked) < 4 or degrees.max() > 2:
        return None
    end = linked[degrees[linked].argmin()]
    order = depth_first_order(sparse.csr_array(coupled), end, return_predecessors=False)
    return np.r_[order, loose] if len(order) == len(linked) else None


def _swaps(size: int, most: int, random: np.random.Generator) -> Handovers:
    pairs = np.column_stack(np.triu_indices(size, 1))
    return _rotations(pairs[some_of(len(pairs), most, random)])


def _cycles(size: int, count: int, random: np.random.Generator) -> Handovers:
    """Cycles of three get round forbidden cells, which can block every swap."""
    first, second, third = lines = random.integers(size, size=(3, count))
    distinct = (first < second) & (first < third) & (second != third)
    return _rotations(np.unique(lines.T[distinct], axis=0))


def _rotations(lines: Ints) -> Handovers:
    moves = np.repeat(np.arange(len(lines)), lines.shape[1])
    return moves, lines.ravel(), np.roll(lines, 1, axis=1).ravel()


def _reversals(size: int, most: int, random: np.random.Generator) -> Handovers:
    """2-opt. A stretch may run round the end, so none need be longer than half the tour."""
    first, length = _stretches(size, np.arange(4, size // 2 + 2), most, random)
    move, along = spans(0 * first, length)
    return move, (first[move] + along) % size, (first[move] + length[move] - 1 - along) % size


def _shifts(size: int, most: int, random: np.random.Generator) -> Handovers:
    """Or-opt: the run at one end of a stretch goes to its other end."""
    lengths = np.repeat(np.arange(3, size // 2 + 2), len(_RUNS))
    first, length = _stretches(size, lengths, most, random)
    runs = random.choice([-1, 1], len(first)) * random.choice(_RUNS, len(first))
    first, length, runs = np.unique([first, length, runs % length], axis=1)
    move, along = spans(0 * first, length)
    return (
        move,
        (first[move] + along) % size,
        (first[move] + (along + runs[move]) % length[move]) % size,
    )


def _stretches(
    size: int, lengths: Ints, most: int, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """The first lines and the lengths of as many stretches as there is time for."""
    drawn = random.permutation(size * len(lengths))[:most]
    first, length = drawn % size, lengths[drawn // size]
    affordable = np.cumsum(length) <= _MAX_COVERED
    return first[affordable], length[affordable]
