"""The published plan: disjoint pairs that share their largest bits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qubo_backends.arguments import real_number, whole_number
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import square_matrix

PUBLISHED_THRESHOLD = 0.8

Pair = tuple[int, int]


@dataclass(frozen=True)
class SharingPlan:
    """Each pair of variables, by position, uses one bit for each of its `shared_bits` largest."""

    pairs: tuple[Pair, ...]
    shared_bits: int

    def __post_init__(self) -> None:
        whole_number("shared_bits", self.shared_bits, least=0)
        for end, uses in Counter(end for pair in _pairs(self.pairs) for end in pair).items():
            if uses > 1:
                raise InputError(
                    f"variable {end} is used twice in the pairs; each may be in only one. "
                    'For larger groups, use sharing="tree" or "eigenvectors".'
                )

    @classmethod
    def from_pairs(cls, pairs: Iterable[Iterable[int]], *, shared_bits: int) -> SharingPlan:
        return cls(_pairs(pairs), whole_number("shared_bits", shared_bits, least=0))

    @classmethod
    def from_correlation(
        cls, matrix: Any, *, threshold: float = PUBLISHED_THRESHOLD, shared_bits: int
    ) -> SharingPlan:
        """Pair variables from the highest correlation down, while it is above `threshold`."""
        correlation = square_matrix("the correlation matrix", matrix)
        if np.abs(correlation).max(initial=0) > 1 + 1e-6:
            raise InputError(
                "correlations must lie from −1 to 1. For a covariance matrix, pass "
                "Pilot(mean, covariance).correlation."
            )
        if not np.allclose(correlation, correlation.T, atol=1e-6):
            raise InputError("the correlation matrix must be symmetric; fill both triangles.")
        threshold = real_number("threshold", threshold, -1, 1)
        return cls.from_pairs(greedy_pairs(correlation, threshold), shared_bits=shared_bits)

    @property
    def bits_saved(self) -> int:
        return len(self.pairs) * self.shared_bits


def _pairs(pairs: Any) -> tuple[Pair, ...]:
    checked = []
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        ends = list(pair) if isinstance(pair, Iterable) else [pair]
        if len(ends) != 2:
            raise InputError(f"each pair must hold two positions, like (0, 1); got {pair!r}.")
        ends = [whole_number("a position in a pair", end, least=0) for end in ends]
        checked.append((min(ends), max(ends)))
    return tuple(checked)


def greedy_pairs(scores: Floats, threshold: float) -> list[Pair]:
    """Disjoint pairs that score above the threshold, best first."""
    rows, columns = np.nonzero(np.triu(scores > threshold, k=1))
    order = np.argsort(-scores[rows, columns], kind="stable")
    pairs: list[Pair] = []
    paired: set[int] = set()
    for pair in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if paired.isdisjoint(pair):
            pairs.append(pair)
            paired.update(pair)
    return pairs


def plan_to_save(correlation: Floats, saving: int, width: int) -> SharingPlan:
    """The gentlest plan that saves `saving` bits on numbers of `width` bits, or else the largest.

    Pairs above the published threshold share as few bits as will do. The threshold drops only
    when all their bits are not enough, and never to zero.
    """
    pairs = greedy_pairs(correlation, 0.0)
    strong = sum(correlation[pair] > PUBLISHED_THRESHOLD for pair in pairs)
    count = min(max(strong, math.ceil(saving / width)), len(pairs))
    shared_bits = min(math.ceil(saving / max(count, 1)), width)
    return SharingPlan(tuple(pairs[: math.ceil(saving / shared_bits)]), shared_bits)
