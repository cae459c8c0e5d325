"""The map from bits to variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import AffineMap
from qubo_backends.program.matrices import Matrix, row_maxima, scaled, with_entries


@dataclass(frozen=True, eq=False)
class Encoding:
    """`x = offset + Bz` for bits `z`, with `B = directions·weights` held in its two factors.

    The bits spell numbers, `weights·z`, and each number moves the variables along one direction.
    """

    offset: Floats  # (variables,)
    directions: Matrix  # (variables, numbers)
    weights: sparse.csr_array  # (numbers, bits)

    @classmethod
    def of_bits(cls, offset: Floats, directions: Matrix) -> Encoding:
        """Each bit moves the variables along a direction of its own."""
        return cls(offset, directions, sparse.eye_array(directions.shape[1], format="csr"))

    @property
    def num_bits(self) -> int:
        return int(self.weights.shape[1])

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """`B`. Its columns are the BQM's variables in order; a shared bit has several entries."""
        matrix = sparse.csr_array(sparse.csr_array(self.directions) @ self.weights)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix

    @property
    def counts(self) -> bool:
        """Whether each number has bits of its own, which count from zero to its top."""
        counting = counting_weights(np.floor(abs(self.weights).sum(axis=1)))
        return counting.shape == self.weights.shape and not (counting != self.weights).nnz

    def numbers(self, bits: np.ndarray) -> Floats:
        return (self.weights @ bits.T).T

    def decode(self, bits: np.ndarray) -> Floats:
        """The point for one bit string, or for each row of an array of them."""
        return self.offset + (self.directions @ self.numbers(bits).T).T

    def nearest_bits(self, point: Floats) -> np.ndarray:
        """For integers, each of which is one number with the place values 1, 2, 4, …"""
        left = np.round((point - self.offset) @ self.directions)
        bits, widths = np.zeros(self.num_bits, np.int8), np.diff(self.weights.indptr)
        for place in reversed(range(widths.max(initial=0))):
            numbers = np.flatnonzero(widths > place)
            at = self.weights.indptr[numbers] + place
            bits[at] = left[numbers] >= 2.0**place
            left[numbers] -= bits[at] * self.weights.data[at]
        return bits

    @cached_property
    def number_ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each number."""
        total, size = self.weights.sum(axis=1), abs(self.weights).sum(axis=1)
        return (total - size) / 2, (total + size) / 2

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each variable."""
        least, greatest = self.number_ranges
        middle = self.offset + self.directions @ ((least + greatest) / 2)
        reach = abs(self.directions) @ ((greatest - least) / 2)
        return middle - reach, middle + reach

    @cached_property
    def steps(self) -> Floats:
        """The largest change in each variable that one number's smallest step makes.

        For a variable with its own bits, this is its grid step: no value in its range is more
        than half of it from the grid.
        """
        sizes = abs(self.weights)
        finest = np.zeros(sizes.shape[0])
        filled = np.diff(sizes.indptr) > 0
        if not filled.any():
            return np.zeros(len(self.offset))
        finest[filled] = np.minimum.reduceat(sizes.data, sizes.indptr[:-1][filled])
        moves = scaled(abs(self.directions), columns=finest)
        # Where lone bits spell a variable between them, its step is the least of their places.
        moved = sparse.csr_array(moves)
        lone = (np.diff(sizes.indptr) == 1) & ((moved != 0).sum(axis=0) == 1)
        spelt = (moved @ ~lone == 0) & (np.diff(moved.indptr) > 1)
        steps = row_maxima(moves)
        steps[spelt] = 1 / row_maxima(with_entries(moved, 1 / moved.data))[spelt]
        return steps

    @property
    def mark(self) -> Floats:
        """A few numbers that tell it from any other encoding, but not from its own round-off."""
        reach = abs(self.directions) @ abs(self.weights).sum(axis=1)
        scale = reach + 1e-6 * abs(self.offset) + 1e-9 * reach.max(initial=1e-290)
        probes = np.sin(np.outer([1, 2], np.arange(1.0, self.num_bits + 1) ** 2))
        moves = (self.directions @ self.numbers(probes).T).T
        traits = np.vstack([moves / scale, self.offset / scale, np.log(scale)])
        return np.append(self.num_bits, traits @ np.cos(np.arange(len(scale)) ** 2))

    def has_mark(self, mark: Any) -> bool:
        own = self.mark
        return np.shape(mark) == own.shape and bool(np.allclose(own, mark, rtol=0, atol=1e-4))

    def through(self, outer: AffineMap) -> Encoding:
        """The encoding of `outer(x)`."""
        return Encoding(outer(self.offset), outer.moves(self.directions), self.weights)


def counting_weights(tops: Floats) -> sparse.csr_array:
    """The fewest place values that count from zero to each top: 1, 2, 4, … and a remainder."""
    widths = np.frexp(tops)[1]
    starts = np.append(0, np.cumsum(widths))
    weights = np.exp2(np.arange(starts[-1]) - np.repeat(starts[:-1], widths))
    last = starts[1:][widths > 0] - 1
    weights[last] = tops[widths > 0] - (weights[last] - 1)
    return sparse.csr_array((weights, np.arange(starts[-1]), starts), (len(tops), starts[-1]))


def stack_weights(rows: Sequence[Floats]) -> sparse.csr_array:
    """The weight matrix of numbers that share no bits."""
    starts = np.cumsum([0, *map(len, rows)])
    entries = (np.concatenate([[], *rows]), np.arange(starts[-1]), starts)
    return sparse.csr_array(entries, shape=(len(rows), starts[-1]))
