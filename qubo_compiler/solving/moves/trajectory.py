"""One search trajectory: its current solution, the moves that it offers, and where it goes next."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import sparse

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
    # The best feasible solution so far, as a point of the task's program.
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
        if len(rows) and min(self.shape.size, self.around.choices) > TUNING.many_choices:
            gains = -self.around.costs(effects, current)
            lagrangian = merit.lagrangian.outweighing(rows.deltas(effects), gains)
            self.merit = merit = replace(merit, lagrangian=lagrangian)
            # So large a sub-QUBO holds both moves of a pair, and their join only adds conflicts.
            tight = rows.equal
        if tight.any() or model.layers:
            # Any two moves that feed one definition are worth joining, so their signs are random.
            feeds = model.layers.reached(moves.steps).T.tocsr()
            feeds.data = random.choice([-1.0, 1.0], feeds.nnz)
            deltas = sparse.vstack([rows.deltas(effects)[np.flatnonzero(tight)], feeds], "csr")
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

    def record(self, point: Floats) -> None:
        if (score := self.merit(point)).is_feasible and score.cost <= self.best_cost:
            self.best, self.best_cost = self.merit.model.stated(point[None])[0], score.cost

    def advance(self, selected: SelectedMoves) -> None:
        """Go to the point that the reads chose, and update the weights."""
        onward, feasible = selected.points
        before, after = self.merit(self.current), self.merit(onward)
        self.record(feasible)
        gained = after.merit < before.merit - 1e-9 * abs(before.merit)
        self.idle_rounds = self.idle_rounds + 1 if after.is_feasible and not gained else 0
        self.infeasible_rounds = 0 if after.is_feasible else self.infeasible_rounds + 1
        seeking = self.best is None or self.infeasible_rounds >= TUNING.infeasible_rounds
        self.current, self.merit = onward, self.merit.after(onward, seeking)
        size = len(selected.bits[0]) / self.shape.subqubos
        if (
            self.merit.model.is_pairwise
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
        if self.around.compound:
            return self.idle_rounds >= TUNING.compound_patience
        return self.idle_rounds >= TUNING.patience + bool(len(self.merit.lagrangian.rows))

    def kick(self, solution: Floats | None) -> None:
        """Start afresh a few random moves away from this solution, or else from the current one."""
        model = self.merit.model
        origin = self.current if solution is None else model.searched(solution)
        moves = self.around.moves(origin, self.random)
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
