"""From the reads of a trajectory's sub-QUBOs to its next solution, and its best feasible one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags
from qubo_compiler.solving.moves.merit import Merit
from qubo_compiler.solving.moves.subqubo import SubQubo
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(frozen=True, eq=False)
class SelectedMoves:
    """Two bit strings over a trajectory's sub-QUBOs. Each part is one of its reads, or zeros."""

    # The best by merit, and the best that is feasible (or else the former), with their points.
    bits: Flags  # (2, moves)
    points: Floats  # (2, variables)
    # Whether most sub-QUBOs had conflicting moves on in their read of lowest energy.
    had_conflicts: bool
    # The fall in the merit that the reads' energies promised, and the fall that was found.
    promised: float
    gained: float


def select_moves(
    subqubos: list[SubQubo], reads: list[np.ndarray], merit: Merit, current: Floats
) -> SelectedMoves:
    """Take the best read of each sub-QUBO in turn, scored exactly on top of those before it."""
    layers, point, cost, least = merit.model.layers, current, 0.0, math.inf
    onward = [np.zeros(len(subqubo.moves), bool) for subqubo in subqubos]
    feasible, conflicts, claimed = onward, 0, np.zeros(subqubos[0].moves.claims.shape[1])
    promised = gained = 0.0
    for at, (subqubo, bits) in enumerate(zip(subqubos, reads, strict=True)):
        moves, bits = (
            subqubo.moves,
            bits[np.argsort(subqubo.energies(bits))[: TUNING.rescored_reads]],
        )
        made = moves.made(bits)
        conflicts += (made[0] != bits[0]).any()
        made &= moves.claims @ claimed == 0
        # Staying put comes last, and so loses a tie. That lets the search cross a plateau.
        made = np.vstack([made[made.any(axis=1)], onward[at]])
        costs, prices, is_feasible = _rescored(subqubo, made, merit, point)
        allowed = np.where(is_feasible, cost + costs, np.inf)
        if allowed.min() < least:
            least = allowed.min()
            feasible = [*onward[:at], made[allowed.argmin()], *onward[at + 1 :]]
        pick = np.argmin(costs + prices)
        promised -= subqubo.energies(made).min()
        gained += prices[-1] - (costs + prices)[pick]
        onward[at], cost = made[pick], cost + costs[pick]
        point = layers.completed(point + made[pick] @ moves.steps)
        claimed = claimed + made[pick] @ moves.claims
    steps = sum(part @ each.moves.steps for part, each in zip(feasible, subqubos, strict=True))
    return SelectedMoves(
        np.array([np.concatenate(onward), np.concatenate(feasible)]),
        np.array([point, layers.completed(current + steps)]),
        2 * conflicts > len(subqubos),
        promised,
        gained,
    )


def _rescored(
    subqubo: SubQubo, made: Flags, merit: Merit, point: Floats
) -> tuple[Floats, Floats, Flags]:
    """For each of (reads, moves): the change in cost, the rows' prices, and whether it is feasible.

    The last read makes no move.
    """
    model, rows, chosen = merit.model, merit.lagrangian.rows, sparse.csr_array(made.astype(float))
    effects = model.layers.effects(point, chosen @ subqubo.moves.steps)
    costs = effects @ model.objective.gradient(point) + (made @ subqubo.curvature * made).sum(
        axis=1
    )
    if model.layers:
        added = chosen @ subqubo.effects
        costs += model.curvature_beyond(added, effects - added)
    if model.maxima:
        costs += model.maxima.changes(point, effects)
    excess = rows.excess(point) + rows.deltas(effects).T.toarray()
    prices, is_feasible = merit.lagrangian.prices(excess).sum(axis=1), ~rows.broken(excess).any(1)
    if model.second_stage:
        extra, misses = model.second_stage.costs(point + effects.toarray())
        costs, prices = costs + extra - extra[-1], prices + merit.miss_weight * misses
        is_feasible &= misses == 0
    return costs, prices, np.asarray(is_feasible)
