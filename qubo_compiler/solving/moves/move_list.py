"""A list of moves, and which of them cannot be made together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each


@dataclass(frozen=True, eq=False)
class Moves:
    """Steps from one solution. Each claims what it changes, and two that share a claim conflict.

    Any set of them with no conflict keeps the bounds, and the rows that they were made to keep.
    """

    steps: sparse.csr_array  # (moves, variables)
    claims: sparse.csr_array  # (moves, claims), of ones

    @classmethod
    def stacked(cls, lists: Sequence[Moves]) -> Moves:
        """Of lists whose claims are numbered alike."""
        return cls(
            sparse.vstack([moves.steps for moves in lists], format="csr"),
            sparse.vstack([moves.claims for moves in lists], format="csr"),
        )

    @classmethod
    def independent(cls, lists: Sequence[Moves]) -> Moves:
        """Of lists that never conflict with one another."""
        return cls(
            sparse.vstack([moves.steps for moves in lists], format="csr"),
            sparse.csr_array(sparse.block_diag([moves.claims for moves in lists], format="csr")),
        )

    def __len__(self) -> int:
        return int(self.steps.shape[0])

    def __getitem__(self, chosen: Ints) -> Moves:
        return Moves(self.steps[chosen], self.claims[chosen])

    @cached_property
    def conflicts(self) -> sparse.csr_array:
        """(moves, moves): a one for each conflicting pair, in the later move's row."""
        return sparse.tril(self.claims @ self.claims.T, -1, format="csr").sign()

    def with_offsetting_pairs(
        self, deltas: sparse.csr_array, most: int, random: np.random.Generator
    ) -> Moves:
        """These moves, then up to `most` pairs with opposite signs in a line of (rows, moves)."""
        ends = np.array([row_of_each(deltas), deltas.indices])
        left, right = ends[:, deltas.data > 0], ends[:, deltas.data < 0]
        one, other = equal_pairs(left[0], right[0], (most, random))
        low, high = np.sort([left[1, one], right[1, other]], axis=0)
        first, second = np.divmod(np.unique(low.astype(np.int64) * len(self) + high), len(self))
        steps = self.steps[first] + self.steps[second]
        claims = self.claims[first] + self.claims[second]
        in_conflict = claims.sum(axis=1) > np.diff(claims.indptr)
        joined = Moves(steps, claims)[np.flatnonzero(~in_conflict & (np.diff(steps.indptr) > 0))]
        return Moves.stacked([self, joined])

    def made(self, bits: np.ndarray) -> Flags:
        """Which moves each of (reads, moves) makes: none that conflicts with an earlier one."""
        return (bits > 0) & ((self.conflicts @ bits.T).T == 0)


def matrix_of(
    moves: Ints, columns: Ints, values: ArrayLike, shape: tuple[int, int]
) -> sparse.csr_array:
    """With these entries, of which one value may stand for all."""
    matrix = sparse.csr_array((np.broadcast_to(values, len(moves)) * 1.0, (moves, columns)), shape)
    matrix.eliminate_zeros()
    return matrix


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """The ranges of these starts and lengths, end to end: whose each number is, and the number."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(lengths) + lengths)[owners]


def some_of(count: int, most: int, random: np.random.Generator) -> Ints:
    """All the numbers below `count`, or `most` of them at random."""
    return np.arange(count) if count <= most else random.choice(count, most, replace=False)


def equal_pairs(
    left: Ints, right: Ints, limit: tuple[int, np.random.Generator] | None = None
) -> tuple[Ints, Ints]:
    """The positions of pairs of equal entries, `right` being sorted: all, or so many at random."""
    first = np.searchsorted(right, left)
    counts = np.searchsorted(right, left, side="right") - first
    if limit is None:
        return spans(first, counts)
    ends, drawn = np.cumsum(counts), some_of(int(counts.sum()), *limit)
    owners = np.searchsorted(ends, drawn, side="right")
    return owners, drawn + (first - ends + counts)[owners]
