"""One centre: what it offers, and where it goes next."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.encoding.moves import Moves, Neighbourhood
from qubo_compiler.solving.moves.merit import Merit
from qubo_compiler.solving.moves.piece import Piece
from qubo_compiler.solving.moves.selection import Candidates, choose_pieces
from qubo_compiler.solving.moves.shapes import Shape

# How many pairs of moves are drawn, of those that offset each other in a tight row.
_PAIRS = 500
# A kick makes up to this share of the moves that can be made at once, and up to so many.
_KICK_SHARE, _MAX_KICK = 0.3, 18
# So many rounds without progress are a stall. It takes one more for weights to fall.
_PATIENCE = 2
# After so many infeasible rounds, a feasible point is sought as it was at first.
_MAX_ASTRAY = 4
# For how many rounds an offer is remembered.
_MEMORY = 3


@dataclass(eq=False)
class Walker:
    around: Neighbourhood
    shape: Shape
    centre: Floats
    merit: Merit
    random: np.random.Generator

    # The factor on the couplers between rivals. It rises while the annealer defies them.
    firmness: float = 1.0
    # The best feasible point that it has been given.
    best: Floats | None = None
    best_cost: float = math.inf
    idle_rounds: int = 0
    rounds_astray: int = 0
    # The fingerprints of the moves that each of the last rounds offered.
    offered: deque[Floats] = field(default_factory=lambda: deque(maxlen=_MEMORY))

    def pieces(self) -> list[Piece]:
        """This round's offer. It is empty only where no move exists."""
        centre, merit, multipliers = self.centre, self.merit, self.merit.multipliers
        moves, sides = self.around.moves(centre, self.random), multipliers.sides
        if not (singles := len(moves)):
            return []
        excess = sides.excess(centre)
        tight = np.flatnonzero(sides.equal | (excess + multipliers.margins > -1 + 1e-9))
        if len(tight):
            moves = moves.with_offsets(sides.matrix[tight], _PAIRS, self.random)
        costs = self.around.costs(moves, centre) + merit.followers_changes(centre, moves.steps)
        if len(sides):
            costs += multipliers.changes(excess, sides.matrix @ moves.steps.T.tocsr())
        prints = _fingerprints(moves)
        staleness = np.sum([np.isin(prints, old) for old in self.offered], axis=0)
        chosen = choose_pieces(
            Candidates(costs, staleness, singles),
            self.shape,
            lambda at: Piece.of(moves[at], merit, centre, self.firmness, roughly=True),
            self.random,
        )
        self.offered.append(prints[np.concatenate(chosen)])
        return [Piece.of(moves[at], merit, centre, self.firmness) for at in chosen]

    def advance(self, onward: Floats, feasible: Floats, clashed: bool) -> None:
        """Move to the points that a reading stands for, and learn from them."""
        before, after, found = map(self.merit, (self.centre, onward, feasible))
        if found.is_feasible and found.cost <= self.best_cost:
            self.best, self.best_cost = feasible, found.cost
        gained = after.merit < before.merit - 1e-9 * abs(before.merit)
        self.idle_rounds = self.idle_rounds + 1 if after.is_feasible and not gained else 0
        self.rounds_astray = 0 if after.is_feasible else self.rounds_astray + 1
        seeking = self.best is None or self.rounds_astray >= _MAX_ASTRAY
        self.centre, self.merit = onward, self.merit.after(onward, seeking)
        self.firmness = float(np.clip(self.firmness * (1.4 if clashed else 0.93), 0.5, 20))

    @property
    def is_stalled(self) -> bool:
        # Weights free a centre that breaks a row, but not one that its followers cannot follow.
        is_lost = (
            self.merit.followers and self.rounds_astray % (2 * _MAX_ASTRAY) == 2 * _MAX_ASTRAY - 1
        )
        return bool(is_lost) or self.idle_rounds >= _PATIENCE + bool(
            len(self.merit.multipliers.sides)
        )

    def kick(self, origin: Floats) -> None:
        """Start afresh a few random moves away from this point, as iterated local search does."""
        moves = self.around.moves(origin, self.random)
        if self.merit.followers:
            misses = self.merit.followed(np.vstack([origin, origin + moves.steps.toarray()]))[1]
            if (harmless := np.flatnonzero(misses[1:] <= misses[0])).size:
                moves = moves[harmless]
        count = self.random.integers(2, 3 + int(min(_KICK_SHARE * self.around.choices, _MAX_KICK)))
        moves = moves[self.random.permutation(len(moves))[:count]]
        self.centre = origin + moves.made(np.ones((1, len(moves))))[0] @ moves.steps
        self.idle_rounds = 0
        self.offered.clear()


def _fingerprints(moves: Moves) -> Floats:
    """A number for each move, which is the same in any round that finds the same step."""
    return (moves.steps @ np.sin(np.arange(1.0, moves.steps.shape[1] + 1) ** 2)).round(9)
