"""The map from bits to variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats


@dataclass(frozen=True, eq=False)
class Encoding:
    """`x = offset + Bz` for bits `z`, with `B = directions·weights` held in its two factors.

    The bits spell numbers, `weights·z`, and each number moves the variables along one direction.
    """

    offset: Floats  # (variables,)
    directions: Any  # (variables, numbers), dense or sparse
    weights: sparse.csr_array  # (numbers, bits)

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

    def numbers(self, bits: np.ndarray) -> Floats:
        return (self.weights @ bits.T).T

    def decode(self, bits: np.ndarray) -> Floats:
        """The point for one bit string, or for each row of an array of them."""
        return self.offset + (self.directions @ self.numbers(bits).T).T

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
        moves = (abs(self.directions) * finest).max(axis=1)
        return moves.toarray() if sparse.issparse(moves) else moves


def counting_weights(top: int) -> Floats:
    """The fewest weights whose sums are exactly 0, 1, …, `top`: 1, 2, 4, … and a remainder."""
    weights = np.exp2(np.arange(top.bit_length()), dtype=float)
    if top:
        weights[-1] = top - (weights[-1] - 1)
    return weights


def stack_weights(rows: Sequence[Floats]) -> sparse.csr_array:
    """The weight matrix of numbers that share no bits."""
    starts = np.cumsum([0, *map(len, rows)])
    entries = (np.concatenate([[], *rows]), np.arange(starts[-1]), starts)
    return sparse.csr_array(entries, shape=(len(rows), starts[-1]))
