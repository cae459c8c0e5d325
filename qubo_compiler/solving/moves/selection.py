"""Which moves to offer: those that cost least, and those that would help them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.solving.moves.sizes import Shape
from qubo_compiler.solving.moves.subqubo import SubQubo
from qubo_compiler.solving.moves.tuning import TUNING


class Candidates(NamedTuple):
    # What each move alone adds to the merit, and in how many recent rounds it was offered.
    costs: Floats
    repeats: Ints
    # This many come first, and the rest are pairs of them.
    singles: int


def choose_subqubos(
    candidates: Candidates,
    shape: Shape,
    subqubo_of: Callable[[Ints], SubQubo],
    random: np.random.Generator,
) -> list[Ints]:
    """The positions of each sub-QUBO's moves."""
    costs, repeats, singles = candidates
    total = min(shape.subqubos * shape.size, len(costs))
    spread = np.subtract(*np.quantile(np.sort(costs)[: 2 * total], [0.9, 0.4]))
    spread = spread or abs(costs).mean() / 10 or 1.0
    noise = TUNING.rank_noise * random.gumbel(size=len(costs))
    ranks = costs + spread * (TUNING.repeat_penalty * repeats - noise)
    order = np.argsort(ranks)
    # Pairs are many and much alike, and would crowd the rest out.
    most_pairs = min(total, TUNING.largest_grown * shape.subqubos) / 2
    order = order[(order < singles) | (np.cumsum(order >= singles) <= most_pairs)]
    if shape.size < len(order) and shape.size <= TUNING.largest_grown:
        pool = order[: min(TUNING.pool_factor * total, max(TUNING.usual_pool, 2 * total))]
        overlap = TUNING.overlap_penalty * spread
        grown = _grown(subqubo_of(pool), costs[pool], ranks[pool], shape.size, overlap)
        chosen = [pool[members] for members in islice(grown, shape.subqubos)]
    else:
        order = order[: shape.size]
        if len(order) ** 2 / 2 > shape.couplings:
            sample = subqubo_of(random.choice(order, TUNING.density_sample, replace=False))
            density = max(1, sample.quadratic.nnz) / TUNING.density_sample**2
            allowed = shape.couplings + TUNING.couplings_per_move * len(order)
            order = order[: int(np.sqrt(2 * allowed / density))]
        chosen = [order]
    # Of two conflicting moves that are both on, the earlier is made. If that were always the better
    # one, the order would be doing the backend's work.
    return [random.permutation(members) for members in chosen]


def _grown(
    pool: SubQubo, costs: Floats, ranks: Floats, size: int, overlap_penalty: float
) -> Iterator[list[int]]:
    """Each next move is the best by its rank, less what it saves beside a move already taken."""
    quadratic, ranks = pool.quadratic, ranks.copy()
    conflicts = pool.moves.conflicts + pool.moves.conflicts.T
    while left := np.isfinite(ranks).sum():
        members, savings = [], np.zeros(len(ranks))
        for _ in range(min(size, left)):
            move = int(np.argmin(ranks - savings))
            members.append(move)
            # A move that loses by itself passes half of that loss on to those that help it.
            ranks[move], loss = np.inf, max(0.0, costs[move] - savings[move])
            span = slice(*quadratic.indptr[move : move + 2])
            others = quadratic.indices[span]
            savings[others] = np.maximum(savings[others], -2 * quadratic.data[span] - loss / 2)
            ranks[conflicts.indices[slice(*conflicts.indptr[move : move + 2])]] += overlap_penalty
        yield members
