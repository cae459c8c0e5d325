"""A list of moves, and which of them cannot be made together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each


@dataclass(frozen=True, eq=False)
class Moves:
    """Steps away from one centre. Two that make the same claim are rivals.

    Any set of them with no rivals in it keeps the bounds, and the rows that they were made to keep.
    """

    steps: sparse.csr_array  # (moves, variables)
    claims: sparse.csr_array  # (moves, claims), of ones

    @classmethod
    def stacked(cls, lists: Sequence[Moves]) -> Moves:
        return cls(
            sparse.vstack([moves.steps for moves in lists], format="csr"),
            sparse.vstack([moves.claims for moves in lists], format="csr"),
        )

    def __len__(self) -> int:
        return int(self.steps.shape[0])

    def __getitem__(self, chosen: Ints) -> Moves:
        return Moves(self.steps[chosen], self.claims[chosen])

    @cached_property
    def rivals(self) -> sparse.csr_array:
        """(moves, moves): one for each pair of rivals, the later move's row holding it."""
        return sparse.tril(self.claims @ self.claims.T, -1, format="csr").sign()

    def with_offsets(self, rows: sparse.csr_array, most: int, random: np.random.Generator) -> Moves:
        """These moves, then up to `most` pairs of them that pull one of the rows opposite ways."""
        pulls = rows @ self.steps.T.tocsr()
        ends = np.array([row_of_each(pulls), pulls.indices])
        return self.with_pairs(ends[:, pulls.data > 0], ends[:, pulls.data < 0], most, random)

    def with_pairs(self, left: Ints, right: Ints, most: int, random: np.random.Generator) -> Moves:
        """These moves, then up to `most` pairs of them that share a key, one from each side.

        A side is a line of sorted keys above a line of moves.
        """
        one, other = equal_pairs(left[0], right[0], (most, random))
        low, high = np.sort([left[1, one], right[1, other]], axis=0)
        first, second = np.divmod(np.unique(low.astype(np.int64) * len(self) + high), len(self))
        steps = self.steps[first] + self.steps[second]
        claims = self.claims[first] + self.claims[second]
        are_rivals = claims.sum(axis=1) > np.diff(claims.indptr)
        joined = Moves(steps, claims)[np.flatnonzero(~are_rivals & (np.diff(steps.indptr) > 0))]
        return Moves.stacked([self, joined])

    def made(self, bits: np.ndarray) -> Flags:
        """Which moves each of (reads, moves) makes: a bit gives way to an earlier rival's."""
        return (bits > 0) & ((self.rivals @ bits.T).T == 0)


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
