"""The QUBO of a list of moves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.matrices import row_of_each
from qubo_compiler.solving.moves.merit import Merit
from qubo_compiler.solving.moves.move_list import Moves
from qubo_compiler.solving.moves.tuning import TUNING


@dataclass(frozen=True, eq=False)
class SubQubo:
    """A bit for each move, whose energy is the change in the merit while no two moves conflict.

    That is exact for a quadratic cost. `Lagrangian.terms` says how nearly it holds for the rows and
    `Maxima.bound` for maxima. For other definitions, and a second stage, it is exact for two moves.
    """

    moves: Moves
    linear: Floats
    quadratic: sparse.csr_array  # symmetric, with no diagonal
    # (moves, variables): each step with what it alone does to the defined variables.
    effects: sparse.csr_array
    # (moves, moves): the quadratic cost's own part, with its diagonal.
    curvature: sparse.csr_array

    @classmethod
    def of(
        cls,
        moves: Moves,
        merit: Merit,
        current: Floats,
        conflict_scale: float = 1.0,
        smoothing: float = TUNING.smoothing[1],
        evaluates_pairs: bool = True,
    ) -> SubQubo:
        """Without `evaluates_pairs`, a quick estimate in which the effects of moves add up."""
        model, lagrangian, rows = merit.model, merit.lagrangian, merit.lagrangian.rows
        effects = model.layers.effects(current, moves.steps)
        curvature = sparse.csr_array(effects @ model.objective.matrix @ effects.T.tocsr())
        linear = effects @ model.objective.gradient(current) + curvature.diagonal()
        pairs = 2 * curvature
        if model.maxima:
            bound = model.maxima.bound(current, effects, smoothing)
            linear, pairs = linear + bound.singles, pairs + bound.pairs
        if len(rows):
            # A move gains if it does with half of the others on. Conflicting moves do not add up.
            gainful = linear + (pairs.sum(axis=1) - pairs.diagonal()) / 2 < 0
            gainful &= (moves.conflicts + moves.conflicts.T).sum(axis=1) == 0
            singles, doubles = lagrangian.terms(rows.excess(current), rows.deltas(effects), gainful)
            linear, pairs = linear + singles, pairs + doubles
        if model.layers and evaluates_pairs:
            pairs = pairs + _pairs_through_definitions(moves, effects, merit, current)
        if model.second_stage and evaluates_pairs:
            singles, doubles = _second_stage_terms(moves, merit, current)
            linear, pairs = linear + singles, pairs + doubles
        pairs = sparse.tril(pairs, -1, format="csr")
        if moves.conflicts.nnz:
            pairs = pairs - pairs.multiply(moves.conflicts)
            pairs = pairs + conflict_scale * _conflict_penalties(moves.conflicts, linear, pairs)
        # Round-off would set an annealer's coldest temperature.
        floor = 1e-12 * max(abs(linear).max(), abs(pairs.data).max(initial=0))
        for values in (linear, pairs.data):
            values[abs(values) < floor] = 0.0
        return cls(moves, linear, (pairs + pairs.T) / 2, effects, curvature)

    def energies(self, bits: np.ndarray) -> Floats:
        return (((self.quadratic @ bits.T).T + self.linear) * bits).sum(axis=1)


def _pairs_through_definitions(
    moves: Moves, effects: sparse.csr_array, merit: Merit, current: Floats
) -> sparse.csr_array:
    """For two moves that feed one definition: their merit, less what their added effects give."""
    model, reached = merit.model, merit.model.layers.reached(moves.steps)
    shared = sparse.tril(reached @ reached.T, -1, format="csr").sign()
    later, earlier = (shared > moves.conflicts).nonzero()
    if not len(later):
        return sparse.csr_array(shared.shape)
    added = effects[later] + effects[earlier]
    true = model.layers.effects(current, moves.steps[later] + moves.steps[earlier])
    extras = true - added
    costs = extras @ model.objective.gradient(current) + model.curvature_beyond(added, extras)
    costs += merit.row_changes(current, true) - merit.row_changes(current, added)
    if model.maxima:
        costs += model.maxima.changes(current, true) - model.maxima.changes(current, added)
    return sparse.csr_array((costs, (later, earlier)), shared.shape)


def _second_stage_terms(
    moves: Moves, merit: Merit, current: Floats
) -> tuple[Floats, sparse.csr_array]:
    """Exact for any one or two moves, since each is tried."""
    steps, count = moves.steps, len(moves)
    later, earlier = np.tril_indices(count, -1)
    tried = sparse.vstack([steps, steps[later] + steps[earlier]], format="csr")
    changes = merit.second_stage_changes(current, merit.model.layers.effects(current, tried))
    singles, doubles = np.split(changes, [count])
    extra = doubles - singles[later] - singles[earlier]
    return singles, sparse.csr_array((extra, (later, earlier)), (count, count))


def _conflict_penalties(
    conflicts: sparse.csr_array, linear: Floats, pairs: sparse.csr_array
) -> sparse.csr_array:
    """Enough to outweigh what either move gains, with the one other move that helps it most.

    A proven bound would count every helper, and drown the rest on a noisy device.
    """
    helps = np.zeros(len(linear))
    for ends in (row_of_each(pairs), pairs.indices):
        np.maximum.at(helps, ends, -pairs.data)
    sizes = abs(linear[linear != 0] if linear.any() else pairs.data)
    typical = np.median(sizes) if len(sizes) else 1
    gains = (helps - linear).clip(min=0) + TUNING.least_conflict_penalty * typical
    weights = np.maximum(gains[row_of_each(conflicts)], gains[conflicts.indices])
    return sparse.csr_array((weights, conflicts.indices, conflicts.indptr), conflicts.shape)
