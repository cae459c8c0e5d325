"""One centre: what it offers, what it makes of the samples, and where it goes next."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.encoding.moves import Neighbourhood
from qubo_compiler.program.arrays import Flags, Ints
from qubo_compiler.solving.moves.multipliers import Multipliers
from qubo_compiler.solving.moves.piece import Piece
from qubo_compiler.solving.moves.selection import choose_pieces

# How many pairs of moves are drawn, of those that offset each other in a tight row.
_PAIRS = 500
# Only so many of a piece's reads, of the lowest energy, are scored.
_MAX_READS = 128
# A kick makes up to this share of the moves that can be made at once, and up to so many.
_KICK_SHARE, _MAX_KICK = 0.3, 18
# So many rounds without progress are a stall, and so many infeasible ones start a search for a
# feasible point.
_PATIENCE, _PATIENCE_WITH_ROWS, _MAX_ASTRAY = 2, 3, 4


@dataclass(frozen=True, eq=False)
class Reading:
    """Two bit strings over a walker's pieces. Each piece's part is one of its reads, or zeros."""

    # The best with the prices, and the best that is feasible (or else the former).
    onward: Flags
    feasible: Flags
    # Whether the reads of lowest energy tended to have rivals on together.
    clashed: bool


@dataclass(eq=False)
class Walker:
    around: Neighbourhood
    # How many pieces it has in each job, and their size.
    shape: tuple[int, int]
    centre: Floats
    multipliers: Multipliers
    random: np.random.Generator

    firmness: float = 1.0
    # The best feasible point that it has been given.
    best: Floats | None = None
    best_cost: float = math.inf
    idle_rounds: int = 0
    rounds_astray: int = 0
    # The fingerprints of the moves that each of the last rounds offered.
    offered: deque[Floats] = field(default_factory=lambda: deque(maxlen=3))

    def pieces(self) -> list[Piece]:
        around, centre, multipliers = self.around, self.centre, self.multipliers
        objective, sides = around.program.objective, multipliers.sides
        moves, excess = around.moves(centre, self.random), sides.excess(centre)
        if not (singles := len(moves)):
            return []
        tight = np.flatnonzero(sides.equal | (excess + multipliers.margins > -1 + 1e-9))
        if len(tight):
            moves = moves.with_offsets(sides.matrix[tight], _PAIRS, self.random)
        costs = moves.costs(objective, centre)
        if len(sides):
            costs += multipliers.changes(excess, sides.matrix @ moves.steps.T.tocsr())

        def piece_of(chosen: Ints) -> Piece:
            return Piece.of(moves[chosen], objective, centre, multipliers, self.firmness)

        prints = (moves.steps @ np.sin(np.arange(1.0, len(centre) + 1) ** 2)).round(9)
        staleness = np.sum([np.isin(prints, old) for old in self.offered], axis=0)
        chosen = choose_pieces(costs, staleness, singles, self.shape, piece_of, self.random)
        self.offered.append(prints[np.concatenate(chosen)])
        return [piece_of(members) for members in chosen]

    def read(self, pieces: list[Piece], reads: list[np.ndarray]) -> Reading:
        """Take the best read of each piece in turn, scored exactly on top of those before it."""
        objective, sides = self.around.program.objective, self.multipliers.sides
        point, cost, least = self.centre, 0.0, math.inf
        onward = [np.zeros(len(piece.moves), bool) for piece in pieces]
        feasible, clashes, claimed = onward, 0, np.zeros(pieces[0].moves.claims.shape[1])
        for at, (piece, bits) in enumerate(zip(pieces, reads, strict=True)):
            moves, bits = piece.moves, bits[np.argsort(piece.energies(bits))[:_MAX_READS]]
            made = moves.made(bits)
            clashes += (made[0] != bits[0]).any()
            made &= moves.claims @ claimed == 0
            # Staying put comes last, and so loses a tie: plateaus are there to be crossed.
            made = np.vstack([made[made.any(axis=1)], onward[at]])
            slopes = moves.steps @ objective.gradient(point) + (piece.curvature @ made.T).T
            costs = cost + (slopes * made).sum(axis=1)
            excess = sides.excess(point) + (piece.pulls @ made.T).T
            allowed = np.where(sides.broken(excess).any(axis=1), np.inf, costs)
            if allowed.min() < least:
                least, feasible = (
                    allowed.min(),
                    [*onward[:at], made[allowed.argmin()], *onward[at + 1 :]],
                )
            pick = np.argmin(costs + self.multipliers.prices(excess).sum(axis=1))
            onward[at], cost = made[pick], costs[pick]
            point, claimed = point + made[pick] @ moves.steps, claimed + made[pick] @ moves.claims
        return Reading(np.concatenate(onward), np.concatenate(feasible), 2 * clashes > len(pieces))

    def advance(self, onward: Floats, feasible: Floats, clashed: bool) -> None:
        """Move to the points that a reading stands for, and learn from them."""
        sides, before = self.multipliers.sides, self._merit(self.centre)
        cost = float(self.around.program.objective(feasible))
        if cost <= self.best_cost and not sides.broken(sides.excess(feasible)).any():
            self.best, self.best_cost = feasible, cost
        excess = sides.excess(onward)
        self.rounds_astray = self.rounds_astray + 1 if sides.broken(excess).any() else 0
        is_busy = self.rounds_astray or self._merit(onward) < before - 1e-9 * abs(before)
        self.centre, self.idle_rounds = onward, 0 if is_busy else self.idle_rounds + 1
        seeking = self.best is None or self.rounds_astray >= _MAX_ASTRAY
        self.multipliers = self.multipliers.after(excess, seeking)
        self.firmness = float(np.clip(self.firmness * (1.4 if clashed else 0.93), 0.5, 20))

    @property
    def is_stalled(self) -> bool:
        """Falling weights may yet free it, and so may other moves, if it was offered only a few."""
        patience = _PATIENCE_WITH_ROWS if len(self.multipliers.sides) else _PATIENCE
        return self.idle_rounds >= patience

    def kick(self, origin: Floats) -> None:
        """Start afresh a few random moves away from this point: an iterated local search."""
        most = int(min(_KICK_SHARE * self.around.choices, _MAX_KICK))
        self.centre = self.around.kicked(
            origin, int(self.random.integers(2, 3 + most)), self.random
        )
        self.idle_rounds = 0
        self.offered.clear()

    def _merit(self, point: Floats) -> float:
        prices = self.multipliers.prices(self.multipliers.sides.excess(point))
        return float(self.around.program.objective(point) + prices.sum())
