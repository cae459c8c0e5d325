"""Which moves to offer: those that cost least, and those that would help them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.program.arrays import Ints
from qubo_compiler.solving.moves.piece import Piece

# Up to this size a piece is grown a move at a time, from a pool so many times as large.
_MAX_GROWN, _POOL = 100, 8
# A large piece is cut down to about this many couplings, as judged from so many of its moves.
_MAX_COUPLINGS, _PROBE = 30_000, 150
# In units of the spread among the best costs: the noise on a cost, and what it costs a move to
# have been offered lately, or to have a rival in the piece.
_NOISE, _STALE, _RIVAL = 0.3, 0.35, 0.2
_PAIRS, _MAX_POOL, _OWN = 0.5, 300, 0.5


def choose_pieces(
    costs: Floats,
    staleness: Floats,
    singles: int,
    shape: tuple[int, int],
    piece_of: Callable[[Ints], Piece],
    random: np.random.Generator,
) -> list[Ints]:
    """The moves of each piece, for a shape of (pieces, size). Those after `singles` are pairs."""
    count, size = shape
    total = min(count * size, len(costs))
    best = np.sort(costs)[: 2 * total]
    spread = np.subtract(*np.quantile(best, [0.9, 0.4])) or abs(costs).mean() / 10 or 1.0
    ranks = costs + spread * (_STALE * staleness - _NOISE * random.gumbel(size=len(costs)))
    order = np.argsort(ranks)
    # Pairs are many and much alike, and would crowd the rest out.
    order = order[
        (order < singles) | (np.cumsum(order >= singles) <= min(total, _MAX_GROWN * count) * _PAIRS)
    ]
    if size < len(order) and size <= _MAX_GROWN:
        pool = order[: min(_POOL * total, max(_MAX_POOL, 2 * total))]
        grown = _grown(piece_of(pool), costs[pool], ranks[pool], size, _RIVAL * spread)
        chosen = [pool[members] for _, members in zip(range(count), grown, strict=False)]
    else:
        order = order[:size]
        if len(order) ** 2 / 2 > _MAX_COUPLINGS:
            probe = piece_of(random.choice(order, _PROBE, replace=False))
            order = order[: int(_PROBE * np.sqrt(2 * _MAX_COUPLINGS / (probe.quadratic.nnz or 1)))]
        chosen = [order]
    # Of two rivals that are both on, the earlier is made. That must not be the better one.
    return [random.permutation(members) for members in chosen]


def _grown(
    pool: Piece, costs: Floats, ranks: Floats, size: int, rivalry: float
) -> Iterator[list[int]]:
    """Each next move is the best by its rank, less what it saves beside a move already taken."""
    quadratic, rivals, ranks = pool.quadratic, pool.moves.rivals + pool.moves.rivals.T, ranks.copy()
    while np.isfinite(ranks).any():
        members, savings = [], np.zeros(len(ranks))
        for _ in range(min(size, np.isfinite(ranks).sum())):
            move = int(np.argmin(ranks - savings))
            members.append(move)
            ranks[move], loss = np.inf, max(0.0, costs[move] - savings[move])
            span = slice(*quadratic.indptr[move : move + 2])
            others = quadratic.indices[span]
            savings[others] = np.maximum(savings[others], -2 * quadratic.data[span] - loss * _OWN)
            ranks[rivals.indices[slice(*rivals.indptr[move : move + 2])]] += rivalry
        yield members
