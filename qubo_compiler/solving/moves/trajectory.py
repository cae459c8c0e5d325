"""One search trajectory: its current solution, the moves that it offers, and where it goes next."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.solving.moves.decoding import SelectedMoves
from qubo_compiler.solving.moves.merit import Merit
from qubo_compiler.solving.moves.move_list import Moves
from qubo_compiler.solving.moves.neighbourhood import Neighbourhood
from qubo_compiler.solving.moves.selection import Candidates, choose_subqubos
from qubo_compiler.solving.moves.sizes import Shape
from qubo_compiler.solving.moves.subqubo import SubQubo
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(eq=False)
class Trajectory:
    """Iterated local search (Lourenço, Martin and Stützle, 2003) whose steps the backend takes."""

    around: Neighbourhood
    shape: Shape
    current: Floats
    merit: Merit
    random: np.random.Generator

    # The factor on the penalties between conflicting moves. It rises while reads break them.
    conflict_scale: float = 1.0
    # The most moves in a sub-QUBO, by how well the last ones predicted the merit.
    trusted_size: float = math.inf
    # The best feasible solution so far.
    best: Floats | None = None
    best_cost: float = math.inf
    idle_rounds: int = 0
    infeasible_rounds: int = 0
    # The hashes of the moves that each of the last rounds offered.
    offered: deque[Floats] = field(default_factory=lambda: deque(maxlen=TUNING.memory))

    def subqubos(self) -> list[SubQubo]:
        """This round's sub-QUBOs. There are none only where no move exists."""
        current, merit, model, random = self.current, self.merit, self.merit.model, self.random
        moves, rows = self.around.moves(current, random), merit.lagrangian.rows
        if not (singles := len(moves)):
            return []
        effects = model.layers.effects(current, moves.steps)
        tight = rows.equal | (rows.excess(current) + merit.lagrangian.margins > -1 + 1e-9)
        if tight.any():
            deltas = rows.deltas(effects)[np.flatnonzero(tight)]
            moves = moves.with_offsetting_pairs(deltas, TUNING.joined_pairs, random)
            effects = model.layers.effects(current, moves.steps)
        costs = self.around.costs(effects, current) + merit.row_changes(current, effects)
        costs += merit.second_stage_changes(current, effects)
        smoothing = TUNING.smoothing[1]
        if model.maxima:
            smoothing = float(np.exp(random.uniform(*np.log(TUNING.smoothing))))
            # The exact change is flat in all but the greatest argument, and the bound is not.
            bound = model.maxima.bound(current, effects, smoothing)
            costs += (model.maxima.changes(current, effects) + bound.singles) / 2
        hashes = _hashes(moves)
        repeats = np.sum([np.isin(hashes, old) for old in self.offered], axis=0)
        build = partial(
            SubQubo.of,
            merit=merit,
            current=current,
            conflict_scale=self.conflict_scale,
            smoothing=smoothing,
        )
        chosen = choose_subqubos(
            Candidates(costs, repeats, singles),
            self.shape._replace(size=int(min(self.shape.size, self.trusted_size))),
            lambda at: build(moves[at], evaluates_pairs=False),
            random,
        )
        self.offered.append(hashes[np.concatenate(chosen)])
        return [build(moves[at]) for at in chosen]

    def advance(self, selected: SelectedMoves) -> None:
        """Go to the point that the reads chose, and update the weights."""
        onward, feasible = selected.points
        before, after, found = map(self.merit, (self.current, onward, feasible))
        if found.is_feasible and found.cost <= self.best_cost:
            self.best, self.best_cost = feasible, found.cost
        gained = after.merit < before.merit - 1e-9 * abs(before.merit)
        self.idle_rounds = self.idle_rounds + 1 if after.is_feasible and not gained else 0
        self.infeasible_rounds = 0 if after.is_feasible else self.infeasible_rounds + 1
        seeking = self.best is None or self.infeasible_rounds >= TUNING.infeasible_rounds
        self.current, self.merit = onward, self.merit.after(onward, seeking)
        size = len(selected.bits[0]) / self.shape.subqubos
        if (
            self.merit.model.is_approximate
            and selected.gained < TUNING.trusted_share * selected.promised
        ):
            self.trusted_size = max(TUNING.smallest_trusted, TUNING.trust_factors[0] * size)
        else:
            self.trusted_size = min(TUNING.trust_factors[1] * self.trusted_size, self.shape.size)
        factor = TUNING.conflict_factors[0 if selected.had_conflicts else 1]
        self.conflict_scale = float(np.clip(self.conflict_scale * factor, *TUNING.conflict_range))

    @property
    def is_stalled(self) -> bool:
        # Rising weights free a solution that breaks a row, but not one with a cycle of precedences.
        period = 2 * TUNING.infeasible_rounds
        if self.merit.model.second_stage and self.infeasible_rounds % period == period - 1:
            return True
        return self.idle_rounds >= TUNING.patience + bool(len(self.merit.lagrangian.rows))

    def kick(self, origin: Floats) -> None:
        """Start afresh a few random moves away from this point."""
        model, moves = self.merit.model, self.around.moves(origin, self.random)
        if model.second_stage:
            points = origin + model.layers.effects(origin, moves.steps).toarray()
            misses = model.second_stage.costs(np.vstack([origin, points]))[1]
            if (harmless := np.flatnonzero(misses[1:] <= misses[0])).size:
                moves = moves[harmless]
        most = int(min(TUNING.kick_share * self.around.choices, TUNING.largest_kick))
        count = self.random.integers(2, 3 + most)
        moves = moves[self.random.permutation(len(moves))[:count]]
        step = moves.made(np.ones((1, len(moves))))[0] @ moves.steps
        self.current, self.idle_rounds = model.layers.completed(origin + step), 0
        self.offered.clear()


def _hashes(moves: Moves) -> Floats:
    """A number for each move, which is the same in any round that finds the same step."""
    return (moves.steps @ np.sin(np.arange(1.0, moves.steps.shape[1] + 1) ** 2)).round(9)
