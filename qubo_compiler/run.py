"""A run of `solve`, and how it goes on from a job file."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

import dimod

from qubo_backends import Backend, BinaryModel, FitReport, Job, clock, get_backend
from qubo_backends.clock import now
from qubo_backends.errors import InputError, QuboError
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.narrowing import with_finer_grids
from qubo_compiler.planning import Course, Planner, Settings
from qubo_compiler.problems.problem import Problem
from qubo_compiler.rounds import Rounds
from qubo_compiler.solution import Solution, joined, solution_of
from qubo_compiler.solving import choice
from qubo_compiler.solving.journal import Entry, Journal
from qubo_compiler.solving.loop import (
    OtherRun,
    Outcome,
    Progress,
    counting,
    cut_short,
)
from qubo_compiler.solving.pool import Pool
from qubo_compiler.solving.sent import Sent
from qubo_compiler.solving.stopping import MAX_AUTOMATIC_ROUNDS, OUT_OF_TIME

# Runs a course's rounds, after those that gave a solution already, if any did.
Follow = Callable[[Planner, Course, Solution | None], Solution]


@dataclass(eq=False, repr=False)
class Run:
    """A call of `solve`, with what it has submitted so far. `load` gives one for a job file."""

    source: Problem | Compiled
    # The backend, or its name with `options`.
    where: BackendLike
    options: Mapping[str, Any]
    settings: Settings
    journal: Journal | None = None
    # Called with the best feasible objective after each round, and within one on our own annealer.
    on_best: Callable[[float], object] | None = None
    # What ended the last call of `result` early, if it was a failure or Ctrl-C.
    error: BaseException | None = field(default=None, init=False)

    @cached_property
    def backend(self) -> Backend:
        return get_backend(self.where, **self.options)

    @property
    def problem(self) -> Problem:
        return self.source.problem if isinstance(self.source, Compiled) else self.source

    @property
    def samplesets(self) -> list[dimod.SampleSet]:
        """The samples of each submission that has come back, if the run has a job file."""
        entries = self.journal.entries if self.journal else []
        return [entry.sampleset for entry in entries if entry.sampleset is not None]

    def result(self, *, progress: Progress | None = None, started: float | None = None) -> Solution:
        """Run the rounds that are left. None that came back, or is pending, is sent again."""
        started, journal, self.error = now() if started is None else started, self.journal, None
        counter = counting(progress, self.settings.rounds or MAX_AUTOMATIC_ROUNDS)
        deadline = started + (self.settings.time_limit or math.inf)

        if isinstance(self.source, Compiled):
            self.source.warn_of_noise(self.backend)

        def follow(
            planner: Planner, course: Course, earlier: Solution | None, share: float = 1.0
        ) -> Solution:
            end = started + share * (deadline - started)
            rounds = Rounds(planner, course, journal, end, counter, self.on_best, earlier)
            solution, self.error = rounds.run(), rounds.error
            return solution

        with journal.exclusive() if journal else nullcontext(), clock.deadline(deadline):
            if journal:
                solution = self._resumed(journal, follow)
            else:
                solution = with_finer_grids(replace(self._planner, backend=self._connected), follow)
        # Unasked, a real device gets one job.
        jobs = (self.settings.rounds or 1) if solution.emulated else None
        return replace(solution, seconds=now() - started, device_jobs=jobs)

    def check(self) -> FitReport:
        """The first submission's report, with the most submissions and their time. Offline."""
        if isinstance(self.source, Compiled) and self.source.num_variables:
            rounds = self.settings.rounds or MAX_AUTOMATIC_ROUNDS
            return self.source.check(self.backend, rounds=rounds)
        proposal = next(self._planner.course().search)
        backend, model = get_backend(self.backend, **proposal.options), proposal.model
        report = (
            backend.check(model)
            if isinstance(model, BinaryModel)
            else backend.check_constrained(model)
        )
        if not model.num_variables:
            return replace(report, submissions=0)
        return report.times(self.settings.rounds or MAX_AUTOMATIC_ROUNDS)

    def pending_job(self) -> Job | None:
        """The job that the run is waiting for, if a service keeps one. Nothing is sent."""
        journal = self.journal
        if not (journal and journal.pending and journal.pending.ticket):
            return None
        if journal.pending.sent:
            return journal.job(self.backend, journal.pending.sent)
        for _, course in self._replays(journal):
            with suppress(OtherRun, StopIteration):
                program, proposal = course.decoder.reduced.program, next(course.search)
                for at in count():
                    if (sampleset := journal.recorded(course.sent(proposal), at)) is None:
                        return journal.job(self.backend, course.sent(proposal))
                    proposal = course.search.send(proposal.decoded(sampleset, program))
        raise _not_rebuilt(journal)

    def __repr__(self) -> str:
        done = len(self.journal.entries) if self.journal else 0
        return f"Run({self.problem!r}, {done} of {self.settings.rounds or 'automatic'} rounds sent)"

    @property
    def _planner(self) -> Planner:
        return Planner(self.source, self.backend, self.settings)

    @cached_property
    def _connected(self) -> Backend:
        """The backend with the chip that its jobs go to, for a run that has yet to size them."""
        return self.backend if isinstance(self.source, Compiled) else self.backend.as_connected()

    def _resumed(self, journal: Journal, follow: Follow) -> Solution:
        """Where the recorded rounds are made again, the run goes on as if it had never stopped.

        Elsewhere, as on another machine or release, it goes on from its best point.
        """
        if journal.ended and isinstance(journal.best, Solution):
            return journal.best
        journal.write_off_unacknowledged()
        if (self.settings.rounds or math.inf) <= journal.lost and not journal.entries:
            raise InputError(
                "every round of this run was used, and none gave an answer. Solve again with a "
                "new job file."
            )
        for planner, course in self._replays(journal):
            with suppress(OtherRun):
                solution = follow(planner, course, None)
                break
        else:
            if journal.is_bare:
                raise _not_rebuilt(journal)
            solution = self._from_best(journal, follow)
        if journal.entries and not (self.error or journal.is_bare):
            journal.best, journal.ended = solution, solution.stopped != OUT_OF_TIME
            with suppress(InputError):  # every round is in the file already
                journal.on_change()
        return solution

    def _replays(self, journal: Journal) -> Iterator[tuple[Planner, Course]]:
        """The courses that the recorded rounds may have come from."""
        given, names = self.settings, [self.settings.strategy]
        if journal.is_bare and given.strategy is None and not isinstance(self.source, Compiled):
            # The file does not say which strategy was chosen.
            names = ["whole", "direct", choice.REFINE, None]
        for name in names:
            settings = replace(given, strategy=name, as_release_2=journal.is_bare)
            backend = self.backend if journal.is_bare else self._connected
            planner = Planner(self.source, backend, settings)
            try:
                course = planner.course()
            except QuboError:
                if not (journal.is_bare or journal.best or any(e.sent for e in journal.entries)):
                    raise
            else:
                yield planner, course

    def _from_best(self, journal: Journal, follow: Follow) -> Solution:
        """Finish the last round from the file alone, and spend any others from the best point."""
        settings, source, last = self.settings, self.source, journal.entries[-1]
        try:
            if sent := last.sent:
                if last.sampleset is None:
                    journal.collected(journal.job(self.backend, sent))
                earlier = journal.best if isinstance(journal.best, Solution) else None
                journal.scored(joined(earlier, self._alone(sent, last), settings.pool))
            best, done = journal.best, len(journal.entries)
            if not isinstance(best, Solution):
                raise InputError("this call sends no such job. Give the options that it had.")
            if done + journal.lost >= (settings.rounds or math.inf):
                return best
            settings = replace(settings, seed=settings.seed + done, start=best.values)
            if isinstance(source, Compiled) and source.qubo.program.real.any():
                # Its ranges are to lie round the best point, in no more bits than it had.
                keywords = {"max_variables": source.num_variables}
                settings = replace(settings, strategy=choice.REFINE, keywords=keywords)
                source = source.problem
            planner = Planner(source, self._connected, settings)
            return follow(planner, planner.course(), best)
        except (QuboError, KeyboardInterrupt) as error:
            if not isinstance(best := journal.best, Solution):
                raise
            self.error = error
            return replace(best, stopped=cut_short(len(best.history), error))

    def _alone(self, sent: Sent, entry: Entry) -> Solution:
        assert entry.sampleset is not None
        answer = sent.answer(entry.sampleset, self.settings.tolerance)
        (pool := Pool(sent.decoder, self.settings.pool)).add(answer)
        name, steps = self.backend.name, sent.classical_steps
        found = solution_of(Outcome.of(answer), sent.decoder, name, steps, strategy=sent.strategy)
        return replace(found, alternatives=tuple(pool.members))


def _not_rebuilt(journal: Journal) -> InputError:
    return InputError(
        f"this job file is in format 2, and today's strategies do not make its "
        f"{len(journal.entries)} rounds again. Nothing was sent, and the file is as it was. Finish "
        "it with the release that began it: commit 04bfda2, which calls itself 0.1.0. "
        "load(path).samplesets gives its samples."
    )
