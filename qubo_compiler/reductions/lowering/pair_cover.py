"""The pairs to share among cubic and quartic terms, as a covering problem.

A cubic term is covered by any of its pairs, and a quartic one by two that split it. Each chosen
pair takes an auxiliary, and so does each term that is left. On dense quartics, annealing that
count saves up to a third of what the greedy choice needs.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from itertools import combinations

from qubo_compiler.reductions.lowering.pairing import Pairing

_MAX_SWEEPS = 200
_MIN_SWEEPS = 10
# Visits to a term's pair: about a second.
_MAX_WORK = 6_000_000
# In auxiliaries.
_HOTTEST = 0.45

Pair = tuple[int, ...]


def covering_pairings(terms: list[set[int]], first: int) -> list[Pairing]:
    """With products numbered from `first`. There are none where the search would take too long."""
    short = [at for at, term in enumerate(terms) if len(term) <= 4]
    sweeps = min(_MAX_SWEEPS, _MAX_WORK // (6 * len(short) + 1))
    if sweeps < _MIN_SWEEPS:
        return []
    # For each pair, the terms that hold it, and the other pair that each needs. A cubic needs ().
    uses: dict[Pair, list[tuple[int, Pair]]] = defaultdict(list)
    for at in short:
        bits = sorted(terms[at])
        for pair in combinations(bits, 2):
            uses[pair].append((at, tuple(b for b in bits if b not in pair) * (len(bits) == 4)))
    chosen = _annealed({pair: each for pair, each in uses.items() if len(each) > 1}, sweeps)

    holders: dict[Pair, list[int]] = defaultdict(list)
    covered = set()
    for one in sorted(chosen):
        for at, other in uses[one]:
            if other in chosen and at not in covered:
                covered.add(at)
                for half in filter(None, (one, other)):
                    holders[half].append(at)
    return [Pairing(a, b, first + at, each) for at, ((a, b), each) in enumerate(holders.items())]


def _annealed(uses: dict[Pair, list[tuple[int, Pair]]], sweeps: int) -> set[Pair]:
    draw, covers = random.Random(0).random, defaultdict[int, int](int)
    chosen: set[Pair] = {()}
    for sweep in reversed(range(sweeps)):
        temperature = _HOTTEST * sweep / sweeps
        for pair, each in uses.items():
            is_on, completed = pair in chosen, [at for at, other in each if other in chosen]
            worth = sum(covers[at] == is_on for at in completed) - 1
            if (worth if is_on else -worth) <= -temperature * math.log(1 - draw()):
                chosen ^= {pair}
                for at in completed:
                    covers[at] += -1 if is_on else 1
    return chosen
