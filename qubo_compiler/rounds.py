"""The rounds of one course: their time, their record in a job file, and their pool."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import dimod

from qubo_backends.clock import now
from qubo_backends.errors import QuboError
from qubo_compiler.planning import Course, Planner
from qubo_compiler.solution import Solution, joined
from qubo_compiler.solving.journal import Journal
from qubo_compiler.solving.loop import (
    OtherRun,
    Outcome,
    cut_short,
    run_rounds,
    start_job,
)
from qubo_compiler.solving.pool import IDLE_ROUNDS, Pool
from qubo_compiler.solving.stopping import INFEASIBLE, Stopping
from qubo_compiler.solving.strategy import Proposal, Search

# The share of a time limit that is kept for decoding and scoring the last samples.
_RESERVE = 0.02
# The share that is kept for filling a pool, where the backend can be asked for that.
_FOR_THE_POOL = 0.5


@dataclass(eq=False)
class Rounds:
    planner: Planner
    course: Course
    journal: Journal | None
    deadline: float
    # Called after each round with its outcome, and with each feasible objective.
    progress: Callable[[Outcome], None] | None
    on_best: Callable[[float], object] | None
    # The solution of the rounds that came before the present search.
    earlier: Solution | None = None
    # What ended the rounds early, if it was a failure or Ctrl-C.
    error: BaseException | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self._pool = Pool(self.course.decoder, self.planner.settings.pool)
        self._recorded = len(self.journal.entries) if self.journal else 0
        # The rounds so far. Without an earlier solution, the recorded ones are replayed.
        self._done = self._recorded if self.earlier else 0

    def run(self) -> Solution:
        """The course's own rounds, and then any that fill the pool."""
        settings, backend, pool = self.planner.settings, self.planner.backend, self._pool
        lost = self.journal.lost if self.journal else 0
        rounds = settings.rounds and max(settings.rounds - lost, self._recorded) - self._done
        fills = rounds is None and pool.can_grow_on(backend)
        if self.course.first_point:
            pool.add(self.course.first_point)
        stopping = Stopping(
            self.planner.problem,
            settings.tolerance,
            rounds,
            idle_rounds=self.course.idle_rounds,
            # The other members of a pool lie short of the bound.
            ends_at_bound=fills or pool.size == 1,
            target=backend.target,
            recorded=0 if fills else self._recorded - self._done,
            is_exact=self.course.decoder.reduced.is_exact,
        )
        kept = fills * _FOR_THE_POOL * (settings.time_limit or 0)
        solution = self._search(self.course.search, stopping, self.deadline - kept)
        if fills and pool.members and not self.error:
            solution = self._fill_pool(solution)
        if self._done < self._recorded and not isinstance(self.error, KeyboardInterrupt):
            raise OtherRun("the job file holds more rounds than this call makes.")
        return solution

    def _fill_pool(self, solution: Solution) -> Solution:
        self.earlier, tolerance = solution, self.planner.settings.tolerance
        rounds = self._pool.size + IDLE_ROUNDS
        stopping = Stopping(self.planner.problem, tolerance, rounds, ends_at_proof=False)
        try:
            filled = self._search(self._pool.search(), stopping, self.deadline)
        except OtherRun:
            raise
        except (QuboError, KeyboardInterrupt) as error:
            self.error = error
            return replace(solution, stopped=cut_short(len(solution.history), error))
        return filled if self.error else replace(filled, stopped=solution.stopped)

    def _search(self, search: Search, stopping: Stopping, end: float) -> Solution:
        last = stopping.rounds and self._done + stopping.rounds
        if end < math.inf:
            stopping = replace(stopping, seconds_left=lambda: end - now())

        def submit(proposal: Proposal, seed: int) -> dimod.SampleSet:
            share = (end - now()) * (1 - _RESERVE) / (last - self._done if last else 1)
            options = {**self._pace(proposal, share), **proposal.options}
            return self._submit(replace(proposal, options=options), seed)

        seed = self.planner.settings.seed + self._done
        outcome = run_rounds(search, self.course.decoder, submit, stopping, seed, self._report)
        self.error = outcome.error
        return self._solution(outcome)

    def _submit(self, proposal: Proposal, seed: int) -> dimod.SampleSet:
        backend, at = self.planner.backend, self._done
        self._done += bool(proposal.model.num_variables)
        if self.journal and proposal.model.num_variables:
            return self.journal.samples(backend, self.course.sent(proposal), seed, at)
        return start_job(backend, proposal, seed).result()

    def _report(self, outcome: Outcome) -> None:
        self._pool.add(outcome.latest)
        if self.journal and self.journal.has_unscored(self._done - 1):
            with warnings.catch_warnings(action="ignore"):  # those are for the final answer
                self.journal.scored(self._solution(outcome))
        if self.on_best and not outcome.best.violations:
            self.on_best(outcome.best.objective)
        if self.progress:
            before = self.earlier.history if self.earlier else ()
            self.progress(replace(outcome, history=before + outcome.history))

    def _solution(self, outcome: Outcome) -> Solution:
        first = self.course.first_point
        found = self.course.solution(outcome := outcome.beside(first))
        found = replace(found, alternatives=self._pool.led_by(outcome.best))
        if outcome.stopped == INFEASIBLE:
            found = replace(found, conflict=self.planner.conflict)
        if first and not first.violations:
            found = replace(found, first_objective=first.objective)
        return joined(self.earlier, found, self._pool.size)

    def _pace(self, proposal: Proposal, seconds: float) -> dict[str, Any]:
        """Such a backend can be stopped at any moment, by the clock or by Ctrl-C."""
        if not self.planner.backend.can_be_interrupted:
            return {}
        options: dict[str, Any] = {"interruptible": True}
        if proposal.fills_the_time and seconds < math.inf:
            options["time_limit"] = max(seconds, 1e-3)
        if proposal.fills_the_time and (on_best := self.on_best):
            options["on_best"] = lambda energy: on_best(self.planner.problem.sign * energy)
        return options
