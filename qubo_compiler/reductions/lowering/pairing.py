"""Which pairs of bits to replace by their product: greedily, the pair that most terms hold."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.reductions.lowering.extension import Formula

# Counted once for each term that holds them. So many take about half a minute.
MAX_PAIRS = 12_000_000


class Pairing(NamedTuple):
    one: int
    other: int
    product: int
    holders: list[int]  # the terms that it shortens

    def apply(self, terms: list[set[int]]) -> None:
        for holder in self.holders:
            terms[holder] ^= {self.one, self.other, self.product}


def product_values(pairs: list[Pairing]) -> Formula:
    """The new bits' values at a point. A later one may be a product of earlier ones."""
    factors = [pair[:2] for pair in pairs]

    def values(point: Floats) -> list[float]:
        known = point.tolist()
        for one, other in factors:
            known.append(known[one] * known[other])
        return known[len(point) :]

    return values


def as_sets(variables: Ints) -> list[set[int]]:
    """Each row of a (terms, degree) array of bits."""
    degrees = (variables >= 0).sum(axis=1)
    if (pairs := int(degrees @ (degrees - 1)) // 2) > MAX_PAIRS:
        raise InputError(
            f"the {len(variables):,} products of bits, of degree up to {degrees.max()}, hold "
            f"{pairs:,} pairs; the limit is {MAX_PAIRS:,}. Lower the degree or narrow the bounds."
        )
    return [set(term) - {-1} for term in variables.tolist()]


def pairings(terms: list[set[int]], first: int, degree: int) -> Iterator[Pairing]:
    """Shorten `terms` in place to `degree`, with products numbered from `first`."""
    holding: dict[tuple[int, int], set[int]] = defaultdict(set)
    for at, term in enumerate(terms):
        for pair in combinations(sorted(term), 2) if len(term) > degree else ():
            holding[pair].add(at)
    queue = [(-len(holders), pair) for pair, holders in holding.items()]
    heapq.heapify(queue)
    while queue:
        count, pair = heapq.heappop(queue)
        # Counts only fall, so one that is out of date can wait until it comes up.
        if len(holding[pair]) != -count:
            if holding[pair]:
                heapq.heappush(queue, (-len(holding[pair]), pair))
            continue
        pairing = Pairing(*pair, first, sorted(holding.pop(pair)))
        pairing.apply(terms)
        partners = set()
        for holder in pairing.holders:
            rest = sorted(terms[holder] - {first})
            for bit in rest:
                for old in pair:
                    holding[(bit, old) if bit < old else (old, bit)].discard(holder)
                if len(rest) >= degree:
                    holding[bit, first].add(holder)
                    partners.add(bit)
        for bit in sorted(partners):
            heapq.heappush(queue, (-len(holding[bit, first]), (bit, first)))
        yield pairing
        first += 1
