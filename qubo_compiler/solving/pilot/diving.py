"""Three ways from a relaxed point to whole values. Each ends at the first point that it reaches.

They are fix-and-propagate, fractional diving with backtracking (Berthold, 2006), and the
feasibility pump with propagation (Fischetti and Salvagnin, 2009).
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from qubo_backends.clock import now, seconds_left
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_backends.program.highs import Status, typical_size
from qubo_compiler.solving.pilot.propagation import Domains, Propagator
from qubo_compiler.solving.pilot.relaxation import Budget, LinearRelaxation


@dataclass(frozen=True)
class DiveSettings:
    """Set by hand, and tried on the linear files of the `wild` benchmark."""

    # A dive rounds this share of the fractional variables before it solves again.
    batch_share: float = 0.05
    # Or this many times the share that would just use up its budget, if that is more.
    hurry: float = 4.0
    finishing_seconds: float = 0.3
    # It starts afresh after this many dead ends, and never goes back more levels than that.
    dead_ends: int = 30
    # Rounding without the relaxation goes on past a conflict, this many times.
    conflicts: int = 200
    pump_steps: int = 60
    # The weight of the objective in the pump shrinks by this factor at each step.
    pump_decay: float = 0.85
    seconds_per_visit: float = 1e-8


SETTINGS = DiveSettings()
_WHOLE = 1e-6


class Diver:
    def __init__(self, relaxation: LinearRelaxation, random: np.random.Generator) -> None:
        self.relaxation, self.random = relaxation, random
        self.program = program = relaxation.program
        self.propagator = Propagator(program)
        self.integers = np.flatnonzero(program.integer & program.movable)
        # How often each variable has led to a dead end. Later attempts decide those first.
        self.failures = np.zeros(program.size)
        # Whether a dive has ruled out every branch, which suggests that no point is feasible.
        self.is_exhausted = False

    def rounded(self, guide: Floats, budget: Budget, within: Domains | None = None) -> Floats:
        """Fix each integer as near to the guide as those before it allow. Rows may be missed."""
        at, domains = self.integers, within or self.propagator.root
        # A binary that is on implies more than one that is off, so the highest go first.
        priority = np.where(self.program.binary, guide, -1.0) + self.failures
        at = at[np.argsort(-priority[at] - 1e-3 * self.random.random(len(at)), kind="stable")]
        wanted, conflicts, batch = np.rint(guide), 0, len(at)
        while len(at) and conflicts < SETTINGS.conflicts and budget:
            new, taken = self._tightened(domains, at[:batch], wanted, wanted, budget)
            if taken < len(at[:batch]):
                new = self._tightened(domains, at[:taken], wanted, wanted, budget)[0]
                culprit, conflicts = at[taken : taken + 1], conflicts + 1
                value = wanted[culprit].clip(new[0][culprit], new[1][culprit])
                wanted[culprit] = np.where(value < new[1][culprit], value + 1, value - 1)
                flipped, is_taken = self._tightened(new, culprit, wanted, wanted, budget)
                self.failures[culprit] += not is_taken
                new, taken, batch = flipped if is_taken else new, taken + 1, 2 * taken + 64
            domains, at = new, at[taken:]
            at = at[domains[0][at] < domains[1][at]]
        return np.where(self.program.integer, wanted, guide).clip(*domains[:2])

    def completed(self, point: Floats, budget: Budget) -> Floats:
        """With the best real variables for its integers, if any are feasible."""
        program = self.program
        if not (program.movable & ~program.integer).any():
            return point
        if self.relaxation.solve(point, point, budget) is not Status.OPTIMAL:
            return program.clip(point)
        return np.where(program.integer, point, program.clip(self.relaxation.highs.point))

    def dived(self, attempt: int, budget: Budget, within: Domains | None = None) -> Floats | None:
        """Round a few variables, propagate, solve again, and so on until none is fractional.

        A dive that cannot finish rounds what is left without the relaxation.
        """
        domains, at = within or self.propagator.root, self.integers
        # The other branch of each recent decision.
        branches: deque[tuple[Domains, Ints, Floats, Floats]] = deque(maxlen=SETTINGS.dead_ends)
        status = self.relaxation.solve(*domains[:2], budget)
        dead_ends, decisions, share, is_last_branch = 0, 0, SETTINGS.batch_share, False
        began, given, last = now(), budget.left, None
        while budget and dead_ends <= SETTINGS.dead_ends and status is not Status.UNFINISHED:
            if status is Status.OPTIMAL:
                point = self.relaxation.highs.point
                fractional = at[np.abs(point[at] - np.rint(point[at])) > _WHOLE]
                if not len(fractional):
                    point[at] = np.rint(point[at]) + 0.0
                    return self.completed(self.program.clip(point), Budget(np.inf))
                chosen, is_up = self._chosen(point, fractional, attempt)
                # Larger batches, where the budget would not last.
                used = max(given / budget.left - 1, (now() - began) / max(seconds_left(), 1e-3))
                hurry = SETTINGS.hurry * used / max(decisions, 1) / SETTINGS.batch_share
                chosen, last = (
                    chosen[: 1 + int(share * max(hurry, 1) * len(chosen))],
                    (point, domains),
                )
                above, below = np.ceil(point), np.floor(point)
                lower, upper = np.where(is_up, above, -np.inf), np.where(is_up, np.inf, below)
                other = np.where(is_up, -np.inf, above), np.where(is_up, below, np.inf)
                branches.append((domains, chosen[:1], *other))
                if len(chosen) > 1:
                    branches.append((domains, chosen[:1], lower, upper))
                decisions, share = decisions + 1, min(1.25 * share, SETTINGS.batch_share)
                is_last_branch = False
            elif branches:
                self.failures[chosen[0]] += 0.1 * is_last_branch
                dead_ends, share = dead_ends + is_last_branch, share / 2
                is_last_branch = len(chosen) == 1
                domains, chosen, lower, upper = branches.pop()
            else:
                self.is_exhausted = 2 * decisions <= SETTINGS.dead_ends
                return None
            domains, taken = self._tightened(domains, chosen, lower, upper, budget)
            status = Status.INFEASIBLE
            if taken == len(chosen):
                status = self.relaxation.solve(*domains[:2], budget)
        if last is None:
            return None
        budget = Budget(SETTINGS.finishing_seconds)
        return self.completed(self.rounded(last[0], budget, last[1]), budget)

    def with_held(self, variables: Ints, point: Floats, budget: Budget) -> Floats:
        """These integers as in `point`, and the rest by a dive. Rows may be missed."""
        domains = self._tightened(self.propagator.root, variables, point, point, budget)[0]
        found = self.dived(1, budget, domains)
        return self.rounded(point, budget) if found is None else found

    def pumped(self, budget: Budget) -> Floats | None:
        """Round, find the relaxed point that is nearest to that, and repeat until the two meet."""
        program, relaxation, at = self.program, self.relaxation, self.integers
        costs = relaxation.costs
        pull = max(np.linalg.norm(costs) / np.sqrt(len(at)), typical_size(costs))
        seen, found = set(), None
        for step in range(1, SETTINGS.pump_steps):
            if not budget or relaxation.solve(*self.propagator.root[:2], budget) != Status.OPTIMAL:
                break
            point = relaxation.highs.point
            target = self.rounded(point + self.random.uniform(-0.2, 0.2, len(point)), budget)
            if np.abs(point - target)[at].max() < _WHOLE or program.satisfied(target):
                found = target
                break
            if (key := target[at].tobytes()) in seen:
                misses = np.abs(point - target)[at] + self.random.uniform(-0.3, 0.1, len(at))
                flipped = at[np.argsort(-misses)[: self.random.integers(5, 30)]]
                target[flipped] += np.where(target >= program.upper, -1, 1)[flipped]
            seen.add(key)
            away = np.sign(point - target) * (np.abs(point - target) > _WHOLE)
            away[target <= program.lower], away[target >= program.upper] = 1.0, -1.0
            weight = SETTINGS.pump_decay**step
            relaxation.highs.set_costs(
                weight * costs + (1 - weight) * pull * away * program.integer
            )
        relaxation.highs.set_costs(costs)
        return None if found is None else self.completed(found, Budget(np.inf))

    def _chosen(self, point: Floats, fractional: Ints, attempt: int) -> tuple[Ints, np.ndarray]:
        """The fractional variables in the order of rounding, and which variables go up.

        Even attempts round binaries up, the highest first. Odd ones round each to its nearest.
        """
        parts = point % 1
        is_up = (parts > 0.5) | (self.program.binary & (attempt % 2 == 0))
        distances = np.where(is_up, 1 - parts, parts) + ~self.program.binary - self.failures
        noise = min(1e-3 + 0.1 * (attempt // 2), 0.5) * self.random.random(len(fractional))
        return fractional[np.argsort(distances[fractional] + noise, kind="stable")], is_up

    def _tightened(
        self, domains: Domains, at: Ints, lower: Floats, upper: Floats, budget: Budget
    ) -> tuple[Domains, int]:
        before = self.propagator.visits
        found = self.propagator.tightened(domains, at, lower[at], upper[at])
        budget.left -= SETTINGS.seconds_per_visit * (self.propagator.visits - before + len(lower))
        budget.left -= 1e-4
        return found
