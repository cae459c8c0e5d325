"""From the reads of a walker's pieces to its next centre, and to its best feasible point."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags
from qubo_compiler.solving.moves.merit import Merit
from qubo_compiler.solving.moves.piece import Piece

# Only so many of a piece's reads, of the lowest energy, are scored.
_MAX_READS = 128


@dataclass(frozen=True, eq=False)
class Reading:
    """Two bit strings over a walker's pieces. Each piece's part is one of its reads, or zeros."""

    # The best by merit, and the best that is feasible (or else the former).
    onward: Flags
    feasible: Flags
    # Whether the reads of lowest energy tended to have rivals on together.
    clashed: bool


def read(pieces: list[Piece], reads: list[np.ndarray], merit: Merit, centre: Floats) -> Reading:
    """Take the best read of each piece in turn, scored exactly on top of those before it."""
    sides, point, cost, least = merit.multipliers.sides, centre, 0.0, math.inf
    onward = [np.zeros(len(piece.moves), bool) for piece in pieces]
    feasible, clashes, claimed = onward, 0, np.zeros(pieces[0].moves.claims.shape[1])
    for at, (piece, bits) in enumerate(zip(pieces, reads, strict=True)):
        moves, bits = piece.moves, bits[np.argsort(piece.energies(bits))[:_MAX_READS]]
        made = moves.made(bits)
        clashes += (made[0] != bits[0]).any()
        made &= moves.claims @ claimed == 0
        # Staying put comes last, and so loses a tie: plateaus are there to be crossed.
        made = np.vstack([made[made.any(axis=1)], onward[at]])
        slopes = moves.steps @ merit.objective.gradient(point) + (piece.curvature @ made.T).T
        costs = cost + (slopes * made).sum(axis=1)
        excess = sides.excess(point) + (piece.pulls @ made.T).T
        added, misses = merit.followed(point + made @ moves.steps) if merit.followers else (0, 0)

        allowed = np.where(sides.broken(excess).any(axis=1) | (misses > 0), np.inf, costs + added)
        if allowed.min() < least:
            least = allowed.min()
            feasible = [*onward[:at], made[allowed.argmin()], *onward[at + 1 :]]
        prices = merit.multipliers.prices(excess).sum(axis=1) + merit.miss_weight * misses
        pick = np.argmin(costs + added + prices)
        onward[at], cost = made[pick], costs[pick]
        point, claimed = point + made[pick] @ moves.steps, claimed + made[pick] @ moves.claims
    return Reading(np.concatenate(onward), np.concatenate(feasible), 2 * clashes > len(pieces))
