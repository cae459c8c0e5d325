"""Which moves to offer: those that cost least, and those that would help them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.solving.moves.piece import Piece
from qubo_compiler.solving.moves.shapes import Shape

# Up to this size a piece is grown a move at a time. Its pool is so many times as large, and no
# larger than this unless the pieces need it.
_MAX_GROWN, _POOL, _USUAL_POOL = 100, 8, 300
# A larger piece is cut down to so many couplings, and so many more for each move, as judged from
# a probe of this size.
_COUPLINGS, _COUPLINGS_PER_MOVE, _PROBE = 10_000, 20, 100
# In units of the spread among the best costs: the noise on a cost, and what it costs a move to
# have been offered lately, or to have a rival in the piece.
_NOISE, _STALE, _RIVAL = 0.3, 0.35, 0.2


class Candidates(NamedTuple):
    # What each move alone adds to the merit, and in how many recent rounds it was offered.
    costs: Floats
    staleness: Ints
    # So many come first; the rest are pairs of them.
    singles: int


def choose_pieces(
    candidates: Candidates,
    shape: Shape,
    piece_of: Callable[[Ints], Piece],
    random: np.random.Generator,
) -> list[Ints]:
    """The positions of each piece's moves."""
    costs, staleness, singles = candidates
    total = min(shape.pieces * shape.size, len(costs))
    spread = np.subtract(*np.quantile(np.sort(costs)[: 2 * total], [0.9, 0.4]))
    spread = spread or abs(costs).mean() / 10 or 1.0
    ranks = costs + spread * (_STALE * staleness - _NOISE * random.gumbel(size=len(costs)))
    order = np.argsort(ranks)
    # Pairs are many and much alike, and would crowd the rest out.
    most_pairs = min(total, _MAX_GROWN * shape.pieces) / 2
    order = order[(order < singles) | (np.cumsum(order >= singles) <= most_pairs)]
    if shape.size < len(order) and shape.size <= _MAX_GROWN:
        pool = order[: min(_POOL * total, max(_USUAL_POOL, 2 * total))]
        grown = _grown(piece_of(pool), costs[pool], ranks[pool], shape.size, _RIVAL * spread)
        chosen = [pool[members] for members in islice(grown, shape.pieces)]
    else:
        order = order[: shape.size]
        if len(order) ** 2 / 2 > _COUPLINGS:
            probe = piece_of(random.choice(order, _PROBE, replace=False))
            density = max(1, probe.quadratic.nnz) / _PROBE**2
            allowed = _COUPLINGS + _COUPLINGS_PER_MOVE * len(order)
            order = order[: int(np.sqrt(2 * allowed / density))]
        chosen = [order]
    # Of two rivals that are both on, the earlier is made. That must not be the better one.
    return [random.permutation(members) for members in chosen]


def _grown(
    pool: Piece, costs: Floats, ranks: Floats, size: int, rivalry: float
) -> Iterator[list[int]]:
    """Each next move is the best by its rank, less what it saves beside a move already taken."""
    quadratic, rivals, ranks = pool.quadratic, pool.moves.rivals + pool.moves.rivals.T, ranks.copy()
    while left := np.isfinite(ranks).sum():
        members, savings = [], np.zeros(len(ranks))
        for _ in range(min(size, left)):
            move = int(np.argmin(ranks - savings))
            members.append(move)
            # A move that loses by itself passes half of that loss on to its helpers.
            ranks[move], loss = np.inf, max(0.0, costs[move] - savings[move])
            span = slice(*quadratic.indptr[move : move + 2])
            others = quadratic.indices[span]
            savings[others] = np.maximum(savings[others], -2 * quadratic.data[span] - loss / 2)
            ranks[rivals.indices[slice(*rivals.indptr[move : move + 2])]] += rivalry
        yield members
