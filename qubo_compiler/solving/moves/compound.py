"""Compound moves: one variable and all that must follow it, so that every row still holds.

One variable is forced a step away from its value. The linear relaxation of a region around it then
says how the others follow, and a dive rounds that. In a network this closes an arc and sends its
flow round a cycle; in set partitioning it exchanges columns; with real variables it refits them.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.model import Floats
from qubo_backends.program.highs import Status, seconds_left
from qubo_backends.program.matrices import scaled
from qubo_compiler.solving.moves.move_list import Moves, matrix_of
from qubo_compiler.solving.moves.tuning import TUNING
from qubo_compiler.solving.pilot import Budget, LinearPilot
from qubo_compiler.solving.pilot.diving import Diver
from qubo_compiler.solving.pilot.neighbourhoods import Neighbourhoods
from qubo_compiler.solving.pilot.propagation import Domains
from qubo_compiler.solving.refit import Refit


class CompoundMoves:
    """From a feasible solution, any set of these moves with no conflict leads to another."""

    def __init__(self, pilot: LinearPilot, random: np.random.Generator) -> None:
        self.program, self.vertex, self.random = pilot.program, pilot.vertex, random
        self.regions, self.diver = Neighbourhoods(pilot, random), Diver(pilot.relaxation, random)
        self.leads = self.program.binary | (pilot.relaxation.costs[: self.program.size] != 0)
        # The relaxation sees only the slopes of a curved cost.
        self.refit = (
            Refit(self.program) if not pilot.is_linear and self.program.real.any() else None
        )
        # About how many integers an attempt releases.
        self.region = TUNING.first_region
        rows = self.program.constraints.linear_and_hard()
        limits = np.append(rows.upper, -rows.lower)
        self.limits = limits[np.isfinite(limits)]
        self.matrix = sparse.vstack([rows.matrix, -rows.matrix], format="csr")[np.isfinite(limits)]

    def __call__(self, current: Floats) -> Moves:
        """As many as a round's budget finds. Each claims its variables and the slack it uses."""
        program, point = self.program, current[: self.program.size]
        slacks = (self.limits - self.matrix @ point).clip(min=0) + 1e-7
        share = min(program.non_zeros / TUNING.compound_non_zeros, 1.0)
        budget = Budget(min(share * TUNING.compound_seconds, seconds_left() / 8))
        found: dict[bytes, sparse.csr_array] = {}
        idle = 0
        while budget and len(found) < TUNING.compound_moves and idle < TUNING.compound_moves:
            known = len(found)
            with budget.part(TUNING.compound_seconds / 4) as part:
                given, neighbour = part.left, self._neighbour(point, part)
            is_quick = given - part.left < TUNING.compound_seconds / 20
            factor = TUNING.region_factors[0 if is_quick else 1]
            self.region = float(np.clip(self.region * factor, 2, program.size))
            if neighbour is not None:
                for step in self._independent_parts(neighbour - point, slacks):
                    found[step.round(6).tobytes()] = sparse.csr_array(step[None])
            idle = 0 if len(found) > known else idle + 1
        steps = sparse.vstack([sparse.csr_array((0, program.size)), *found.values()], format="csr")
        rises = (steps @ self.matrix.T).maximum(0)
        scarce = scaled(1.0 * (rises > 1e-7), columns=rises.sum(axis=0) > slacks)
        steps = scaled(steps, columns=program.decisions)
        claims = sparse.hstack([abs(steps).sign(), scarce], "csr")
        steps.resize(len(found), len(current))
        return Moves(steps, claims)

    def _neighbour(self, point: Floats, budget: Budget) -> Floats | None:
        program, random, diver = self.program, self.random, self.diver
        distances = self.regions.distances(point, is_connected=True)
        # The forced variable goes towards the relaxation's optimum, or else out of use.
        pull = np.where(point > program.lower, -1.0, 0.0)
        if self.vertex and random.random() < 0.5:
            pull = (self.vertex.values - point).round(6)
        nearest = np.flatnonzero(program.discrete)
        nearest = nearest[np.argsort(distances[nearest], kind="stable")]
        if not len(forced := nearest[pull[nearest] != 0][:1]):
            forced, pull = nearest[:1], np.where(point < program.upper, 1.0, -1.0)
        # Outside the region, the integers in use are held, and in some attempts all are. Those
        # that cost nothing and are not binary, such as flows, always follow.
        nearest = nearest[self.leads[nearest]]
        if random.random() > TUNING.share_holding_all:
            nearest = nearest[point[nearest] != program.lower[nearest]]
        held = nearest[min(int(self.region * 2 ** random.normal()), len(nearest) // 2 + 2) :]
        at = np.append(forced, held[held != forced])
        lower, upper = point[at], point[at]
        lower[0], upper[0] = (lower[0] + 1, np.inf) if pull[forced] > 0 else (-np.inf, lower[0] - 1)
        domains, taken = diver.propagator.tightened(diver.propagator.root, at, lower, upper)
        budget.left -= TUNING.region_seconds
        if taken < len(at):
            return None
        found = self._rounded_up(domains, budget) if program.real.any() else None
        return (
            self._checked(diver.dived(int(random.integers(4)), budget, domains))
            if found is None
            else found
        )

    def _rounded_up(self, domains: Domains, budget: Budget) -> Floats | None:
        """By slope scaling (Kim and Pardalos, 1999), if every integer can be rounded up."""
        relaxation = self.diver.relaxation
        costs, is_charged = relaxation.costs, relaxation.program.integer & (relaxation.costs > 0)
        prices, point = costs.copy(), None
        for _ in range(TUNING.slope_scaling_steps):
            if relaxation.solve(*domains[:2], budget) is not Status.OPTIMAL:
                break
            values = relaxation.highs.point
            point = np.where(relaxation.program.integer, np.ceil(values - 1e-7) + 0.0, values)
            if not (partly_used := is_charged & (point - values > 1e-6) & (values > 0)).any():
                break
            prices[partly_used] = (costs * point)[partly_used] / values[partly_used].clip(1e-4)
            relaxation.highs.set_costs(prices)
        relaxation.highs.set_costs(costs)
        if point is None or self._checked(point) is None:
            return None
        return self._checked(self.diver.completed(point, budget))

    def _checked(self, point: Floats | None) -> Floats | None:
        """A point of the relaxation's program as one of the task's, if it is feasible there."""
        if point is None:
            return None
        program = self.program
        point = program.definitions.completed(program.clip(point[: program.size]))
        point = self.refit(point[None])[0] if self.refit else point
        return point if program.satisfied(point) else None

    def _independent_parts(self, step: Floats, slacks: Floats) -> Floats:
        """(parts, variables): the step, split wherever each part keeps the rows alone."""
        at = np.flatnonzero(abs(step) > 1e-9)
        deltas = scaled(self.matrix[:, at], columns=step[at])
        ties = abs(deltas[np.flatnonzero(deltas.maximum(0).sum(axis=1) > slacks)])
        count, parts = connected_components(ties.T @ ties, directed=False)
        if self.program.defined[at].any() or not self.program.is_quadratic:
            return step[None]
        steps = matrix_of(parts, at, step[at], (count, len(step))).toarray()
        # Real variables that only drift between equally good values are no move.
        is_cheaper = steps @ self.program.objective.slope < -1e-9
        return steps[is_cheaper | steps[:, self.program.integer].any(axis=1)]
