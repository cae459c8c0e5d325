"""A run of `solve`: choose a strategy for the problem and the backend, then run its rounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import count
from typing import Any

import dimod

from qubo_backends import Backend, BinaryModel, FitReport, Job, get_backend
from qubo_backends.errors import DeviceLimitError, InputError
from qubo_backends.model import Floats
from qubo_backends.native.clock import now
from qubo_backends.program import Feature
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile_with, encode
from qubo_compiler.options import Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.problem import Problem
from qubo_compiler.qubo.budget import OverBudget
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.solution import Solution, solution_of
from qubo_compiler.solving import choice
from qubo_compiler.solving.journal import Journal
from qubo_compiler.solving.loop import Outcome, Progress, counting, run_rounds, start_job
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.settled import settled
from qubo_compiler.solving.start import start_point
from qubo_compiler.solving.stopping import MAX_AUTOMATIC_ROUNDS, Stopping
from qubo_compiler.solving.strategy import Proposal, Search, Strategy, Task

# The share of a time limit that is kept for decoding and scoring the last samples.
_RESERVE = 0.02


@dataclass(frozen=True, eq=False)
class Settings:
    """The keywords of `solve`, checked."""

    # None where the run goes on until progress or time ends.
    rounds: int | None
    time_limit: float | None
    seed: int
    tolerance: float
    strategy: str | None
    start: Floats | None
    # Those of `compile`.
    keywords: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Course:
    """A chosen strategy: its proposals, and the way from the loop's outcome to a solution."""

    decoder: Decoder
    search: Search
    solution: Callable[[Outcome], Solution]
    # Multipliers can take many rounds to beat an early, feasible answer.
    idle_rounds: int = 30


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

    def result(self, *, progress: Progress | None = None, started: float | None = None) -> Solution:
        """Run the rounds that are left. None that came back, or is pending, is sent again."""
        settings, rounds = self.settings, self.settings.rounds
        counter = counting(progress, rounds or MAX_AUTOMATIC_ROUNDS)
        deadline = (now() if started is None else started) + (settings.time_limit or math.inf)
        if self.journal:
            self.journal.write_off_unacknowledged()
            if rounds and (rounds := rounds - self.journal.lost) < 1:
                raise InputError(
                    "every round of this run was used, and none gave an answer. Solve again with a "
                    "new job file."
                )
        course, numbers = self._course(), count()

        def submit(proposal: Proposal, seed: int) -> dimod.SampleSet:
            at = next(numbers)
            share = (deadline - now()) * (1 - _RESERVE) / (rounds - at if rounds else 1)
            proposal = replace(
                proposal, options={**self._pace(proposal, share), **proposal.options}
            )
            if self.journal and proposal.model.num_variables:
                return self.journal.samples(self.backend, proposal, seed, at)
            return start_job(self.backend, proposal, seed).result()

        def report(outcome: Outcome) -> None:
            if self.on_best and not outcome.best.violations:
                self.on_best(outcome.best.objective)
            if counter:
                counter(outcome)

        stopping = Stopping(
            self.problem,
            settings.tolerance,
            rounds,
            None if settings.time_limit is None else lambda: deadline - now(),
            course.idle_rounds,
            ends_at_bound=True,
            target=getattr(self.backend, "target_energy", None),
        )
        outcome = run_rounds(course.search, course.decoder, submit, stopping, settings.seed, report)
        self.error = outcome.error
        return course.solution(outcome)

    def check(self) -> FitReport:
        """The first submission's report, with the most submissions and their time. Offline."""
        proposal = next(self._course().search)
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
        course = self._course()
        proposal = next(course.search)
        for at in count():
            if (sampleset := journal.recorded(proposal, at)) is None:
                return journal.job(self.backend, proposal, at)
            proposal = course.search.send(
                proposal.decoded(sampleset, course.decoder.reduced.program)
            )
        raise AssertionError

    def __repr__(self) -> str:
        done = len(self.journal.entries) if self.journal else 0
        return f"Run({self.problem!r}, {done} of {self.settings.rounds or 'automatic'} rounds sent)"

    def _pace(self, proposal: Proposal, seconds: float) -> dict[str, Any]:
        """Our own annealer can be stopped at any moment, by the clock or by Ctrl-C."""
        if not hasattr(self.backend, "interruptible"):
            return {}
        options: dict[str, Any] = {"interruptible": True}
        if proposal.fills_the_time and seconds < math.inf:
            options["time_limit"] = max(seconds, 1e-3)
        if proposal.fills_the_time and (on_best := self.on_best):
            options["on_best"] = lambda energy: on_best(self.problem.sign * energy)
        return options

    def _course(self) -> Course:
        if isinstance(self.source, Compiled):
            return self._refining(self.source)
        problem, name = self.source, self.settings.strategy
        options = Options.checked(**self.settings.keywords, seed=self.settings.seed)
        options = replace(options, device=options.device or self.backend)
        pipeline = Pipeline(problem, options)

        @cache
        def whole_qubo(decoder: Decoder) -> Qubo | None:
            with suppress(OverBudget, DeviceLimitError):
                return encode(decoder, options).qubo
            return None

        for strategy in choice.candidates(name):
            takes = strategy.takes(self.backend)
            if not takes & {Feature.INEQUALITIES, Feature.EQUALITIES}:
                continue
            decoder = pipeline.decoder(takes, strategy.in_bits)
            task = self._task(decoder, options, lambda: whole_qubo(pipeline.decoder()))
            if search := settled(decoder.reduced.program, self.settings.tolerance):
                return self._following(decoder, search, None)
            if choice.is_chosen(strategy, task, by_name=name is not None):
                return self._following(decoder, strategy.search(task), strategy)
        if name not in (None, choice.REFINE):
            raise InputError(
                f"the strategy {name!r} cannot take this problem to {self.backend.name}: it needs "
                f"{choice.needs_of(name)}. Leave strategy out, and one is chosen."
            )
        return self._refining(compile_with(problem, options, self.settings.start))

    def _task(
        self, decoder: Decoder, options: Options, whole_qubo: Callable[[], Qubo | None]
    ) -> Task:
        settings = self.settings
        return Task(
            decoder.reduced.program,
            self.backend,
            settings.rounds,
            settings.seed,
            settings.tolerance,
            min(options.capacity, self.backend.limits.max_variables),
            None if settings.start is None else start_point(decoder, settings.start),
            whole_qubo,
        )

    def _following(self, decoder: Decoder, search: Search, strategy: Strategy | None) -> Course:
        steps, name = decoder.reduced.classical_steps, strategy.name if strategy else None
        return Course(
            decoder,
            search,
            lambda outcome: solution_of(outcome, decoder, self.backend.name, steps, strategy=name),
            strategy.idle_rounds if strategy else 1,
        )

    def _refining(self, compiled: Compiled) -> Course:
        search = compiled.search(self.settings.rounds, self.settings.tolerance)
        return Course(
            compiled.decoder,
            search,
            lambda outcome: compiled.solution(outcome, self.backend.name, choice.REFINE),
        )
