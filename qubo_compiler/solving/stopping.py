"""When a run ends, and what may honestly be said of why."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from qubo_backends.program import Program
from qubo_backends.program.matrices import entries
from qubo_compiler.problems.problem import Problem
from qubo_compiler.solving.scoring import Answer

# Only with evidence: a bound, or the optimality conditions of a convex problem.
CONVERGED = "converged"
STALLED = "stalled"
OUT_OF_TIME = "time limit"
ON_TARGET = "target reached"
INFEASIBLE = "infeasible"
INTERRUPTED = "interrupted"
ORDINARY_ENDS = (None, CONVERGED, STALLED, OUT_OF_TIME, ON_TARGET, INFEASIBLE)

# The gap within which an answer counts as optimal, as in mixed-integer solvers.
OPTIMAL_GAP = 1e-4
# With no limit on rounds or time, a run ends after this many rounds in all.
MAX_AUTOMATIC_ROUNDS = 200
# While nothing is feasible, the idle rounds that end such a run: this work in non-zeros, in limits.
_PATIENT_WORK, _LEAST_PATIENCE, _MOST_PATIENCE = 5000, 6, 40

Ranks = Sequence[tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Stopping:
    problem: Problem
    tolerance: float
    # None leaves the end to the time limit or, without one, to `idle_rounds`.
    rounds: int | None
    seconds_left: Callable[[], float] | None = None
    # How many rounds without progress end a run that has no other limit.
    idle_rounds: int = 12
    # Whether to end as soon as an answer meets the bound. Reals alone have a finer test.
    ends_at_bound: bool = False
    # The backend's `target_energy`: a cost that is good enough.
    target: float | None = None
    # The rounds that a job file holds. They are paid for, so none of them is passed over.
    recorded: int = 0
    # Whether what is sent is the user's problem, with no approximation.
    is_exact: bool = False
    # False where each round sends another program, so that one's proof settles nothing.
    ends_at_proof: bool = True

    def reason(self, best: Answer, ranks: Ranks, last_seconds: float) -> str | None:
        """Why the rounds end before their limit, if they do. The last took `last_seconds`."""
        if not ranks:
            return INFEASIBLE if best.violations else CONVERGED
        proof = best.sampleset.info.get("proof")
        if self.ends_at_proof and isinstance(best.proposal.model, Program) and proof:
            return self._proved(best)
        if len(ranks) == self.rounds or len(ranks) < self.recorded:
            return None
        if self.ends_at_bound and self._has_integers and self._is_optimal(best, 1e-9):
            return CONVERGED
        cost = math.inf if best.violations else self.problem.sign * best.objective
        if self.target is not None and cost <= self.target:
            return ON_TARGET
        if self.seconds_left and self.seconds_left() < last_seconds:
            return CONVERGED if self._is_optimal(best, OPTIMAL_GAP) else OUT_OF_TIME
        if self.rounds is None and self.seconds_left is None:
            patience = max(self.idle_rounds, self._patience_if_infeasible * bool(best.violations))
            idle = len(ranks) > patience and ranks[-1] >= ranks[-1 - patience]
            if idle or len(ranks) == MAX_AUTOMATIC_ROUNDS:
                return self.verdict(best)
        return None

    def verdict(self, best: Answer) -> str:
        """For a search that has nothing more to offer."""
        if self._is_optimal(best, OPTIMAL_GAP):
            return CONVERGED
        return OUT_OF_TIME if self.seconds_left and self.seconds_left() <= 0 else STALLED

    def _proved(self, best: Answer) -> str:
        """An exact solver's word holds for the user's problem only if that was not approximated."""
        if self.is_exact and best.sampleset.info["proof"] == INFEASIBLE:
            return INFEASIBLE
        return CONVERGED if self.is_exact and not best.violations else self.verdict(best)

    def _is_optimal(self, best: Answer, within: float) -> bool:
        if best.violations or not self.problem.bound_is_cheap:
            return False
        gap = self.problem.gap(best.objective)
        if gap is None or gap <= within:
            return gap is not None
        # Between whole costs, nothing lies less than one below the answer.
        distance = abs(best.objective - (self.problem.lower_bound or 0.0))
        return self._has_whole_costs and distance < 1 - 1e-6 * (1 + abs(best.objective))

    @cached_property
    def _patience_if_infeasible(self) -> int:
        """A small model's rounds are short, so more of them make up a fair attempt."""
        size = self.problem.search_lowering.program.non_zeros
        return min(max(_PATIENT_WORK // max(size, 1), _LEAST_PATIENCE), _MOST_PATIENCE)

    @cached_property
    def _has_integers(self) -> bool:
        program = self.problem.search_lowering.program
        return bool(program.discrete.any() or not program.real.any())

    @cached_property
    def _has_whole_costs(self) -> bool:
        program = self.problem.search_lowering.program
        if program.real.any() or not program.is_quadratic:
            return False
        parts = (program.objective.slope, entries(program.objective.matrix), program.lower)
        return not any((part[abs(part) < math.inf] % 1).any() for part in parts)
