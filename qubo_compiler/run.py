"""A run of `solve`: choose a strategy for the problem and the backend, then run its rounds."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import count
from typing import Any

import dimod

from qubo_backends import Backend, BinaryModel, FitReport, Job, get_backend
from qubo_backends.errors import DeviceLimitError, InputError, QuboError
from qubo_backends.model import Floats
from qubo_backends.native.clock import now
from qubo_backends.program import Feature, highs
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile_with, encode
from qubo_compiler.options import FULL, KEEP_SOLUTIONS, RELEASE_2, Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.problem import Problem
from qubo_compiler.qubo.budget import OverBudget
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.solution import Solution, joined, solution_of
from qubo_compiler.solving import choice
from qubo_compiler.solving.diagnosis import conflict_of, require_bounded
from qubo_compiler.solving.journal import Entry, Journal
from qubo_compiler.solving.loop import (
    OtherRun,
    Outcome,
    Progress,
    counting,
    cut_short,
    run_rounds,
    start_job,
)
from qubo_compiler.solving.pilot import LinearPilot
from qubo_compiler.solving.pool import IDLE_ROUNDS, Pool
from qubo_compiler.solving.scoring import Answer, Decoder
from qubo_compiler.solving.sent import Sent
from qubo_compiler.solving.settled import settled, stated_answer, stating
from qubo_compiler.solving.start import start_point
from qubo_compiler.solving.stopping import INFEASIBLE, MAX_AUTOMATIC_ROUNDS, OUT_OF_TIME, Stopping
from qubo_compiler.solving.strategy import Proposal, Search, Strategy, Task

# The share of a time limit that is kept for decoding and scoring the last samples.
_RESERVE = 0.02
# The share that is kept for filling a pool, where the backend can be asked for that.
_FOR_THE_POOL = 0.5

Report = Callable[[Outcome], None] | None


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
    pool: int = 1
    # Whether to make the models of the second release, whose job files hold bare samples.
    as_release_2: bool = False
    # False for start="random".
    seeks_first_point: bool = True

    @property
    def effort(self) -> tuple[Any, ...]:
        """What a call may change, and still go on from the same job file."""
        return self.rounds, self.time_limit, self.tolerance, self.pool

    @property
    def presolve_level(self) -> str:
        return RELEASE_2 if self.as_release_2 else KEEP_SOLUTIONS if self.pool > 1 else FULL


@dataclass(frozen=True, eq=False)
class Course:
    """A chosen strategy: its proposals, and the way from the loop's outcome to a solution."""

    decoder: Decoder
    search: Search
    solution: Callable[[Outcome], Solution]
    strategy: str | None
    # Those that come before the first round.
    classical_steps: tuple[str, ...]
    # Multipliers can take many rounds to beat an early, feasible answer.
    idle_rounds: int = 30
    # What the pilot found before the first round.
    first_point: Answer | None = None

    def sent(self, proposal: Proposal) -> Sent:
        completes = proposal.complete is not None
        return Sent(self.decoder, proposal, completes, self.strategy, self.classical_steps)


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
        with journal.exclusive() if journal else nullcontext(), highs.deadline(deadline):
            if journal:
                solution = self._resumed(journal, deadline, counter)
            else:
                solution = self._rounds(self._course(), deadline, counter)
        return replace(solution, seconds=now() - started)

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

    def _resumed(self, journal: Journal, deadline: float, counter: Report) -> Solution:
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
        for run, course in self._replays(journal):
            with suppress(OtherRun):
                solution, self.error = run._rounds(course, deadline, counter), run.error
                break
        else:
            if journal.is_bare:
                raise _not_rebuilt(journal)
            solution = self._from_best(journal, deadline, counter)
        if journal.entries and not (self.error or journal.is_bare):
            journal.best, journal.ended = solution, solution.stopped != OUT_OF_TIME
            with suppress(InputError):  # every round is in the file already
                journal.on_change()
        return solution

    def _replays(self, journal: Journal) -> Iterator[tuple[Run, Course]]:
        """The courses that the recorded rounds may have come from."""
        given, names = self.settings, [self.settings.strategy]
        if journal.is_bare and given.strategy is None and not isinstance(self.source, Compiled):
            # The file does not say which strategy was chosen.
            names = ["whole", "direct", choice.REFINE, None]
        for name in names:
            run = self._with(replace(given, strategy=name, as_release_2=journal.is_bare))
            try:
                course = run._course()
            except QuboError:
                if not journal.entries:
                    raise
            else:
                yield run, course

    def _from_best(self, journal: Journal, deadline: float, counter: Report) -> Solution:
        """Finish the last round from the file alone, and spend any others from the best point."""
        settings, source, last = self.settings, self.source, journal.entries[-1]
        try:
            if sent := last.sent:
                if last.sampleset is None:
                    journal.collected(journal.job(self.backend, sent))
                journal.scored(joined(journal.best, self._alone(sent, last), settings.pool))
            best, done = journal.best, len(journal.entries)
            assert isinstance(best, Solution)
            if done + journal.lost >= (settings.rounds or math.inf):
                return best
            settings = replace(settings, seed=settings.seed + done, start=best.values)
            if isinstance(source, Compiled) and source.qubo.program.real.any():
                # Its ranges are to lie round the best point, in no more bits than it had.
                keywords = {"max_variables": source.num_variables}
                settings = replace(settings, strategy=choice.REFINE, keywords=keywords)
                source = source.problem
            run = replace(self._with(settings), source=source)
            solution, self.error = run._rounds(run._course(), deadline, counter, best), run.error
            return solution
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

    def _with(self, settings: Settings) -> Run:
        return replace(self, where=self.backend, options={}, settings=settings)

    def _rounds(
        self, course: Course, deadline: float, counter: Report, earlier: Solution | None = None
    ) -> Solution:
        """The course's rounds, and then any that fill the pool. `earlier` is that of the file's."""
        settings, journal = self.settings, self.journal
        recorded, lost = (len(journal.entries), journal.lost) if journal else (0, 0)
        at = done = recorded if earlier else 0
        rounds = settings.rounds and max(settings.rounds - lost, recorded) - done
        pool, end = Pool(course.decoder, settings.pool), deadline
        if first := course.first_point:
            pool.add(first)
        if fills := rounds is None and pool.can_grow_on(self.backend):
            end -= _FOR_THE_POOL * (settings.time_limit or 0)

        def submit(proposal: Proposal, seed: int) -> dimod.SampleSet:
            nonlocal at
            share = (end - now()) * (1 - _RESERVE) / (max(rounds + done - at, 1) if rounds else 1)
            proposal = replace(
                proposal, options={**self._pace(proposal, share), **proposal.options}
            )
            at += bool(proposal.model.num_variables)
            if journal and proposal.model.num_variables:
                return journal.samples(self.backend, course.sent(proposal), seed, at - 1)
            return start_job(self.backend, proposal, seed).result()

        def solution_for(outcome: Outcome) -> Solution:
            found = course.solution(outcome.beside(first))
            found = replace(found, alternatives=tuple(pool.members))
            if outcome.stopped == INFEASIBLE:
                found = replace(found, conflict=self._conflict)
            if first and not first.violations:
                found = replace(found, first_objective=first.objective)
            return joined(earlier, found, pool.size)

        def report(outcome: Outcome) -> None:
            pool.add(outcome.latest)
            if journal and journal.has_unscored(at - 1):
                with warnings.catch_warnings(action="ignore"):  # those are for the final answer
                    journal.scored(solution_for(outcome))
            if self.on_best and not outcome.best.violations:
                self.on_best(outcome.best.objective)
            if counter:
                counter(outcome)

        stopping = Stopping(
            self.problem,
            settings.tolerance,
            rounds,
            None if settings.time_limit is None else lambda: end - now(),
            course.idle_rounds,
            # The other members of a pool lie short of the bound.
            ends_at_bound=fills or pool.size == 1,
            target=getattr(self.backend, "target_energy", None),
            recorded=0 if fills else recorded - done,
        )
        outcome = run_rounds(course.search, course.decoder, submit, stopping, settings.seed, report)
        solution = solution_for(outcome)
        if fills and pool.members and not outcome.error:
            earlier, end, done, rounds = solution, deadline, at, pool.size + IDLE_ROUNDS
            stopping = replace(stopping, rounds=rounds, ends_at_bound=False, target=None)
            try:
                outcome = run_rounds(
                    pool.search(), course.decoder, submit, stopping, settings.seed + at, report
                )
                stopped = outcome.stopped if outcome.error else solution.stopped
                solution = replace(solution_for(outcome), stopped=stopped)
            except KeyboardInterrupt as error:
                outcome = replace(outcome, error=error)
                solution = replace(solution, stopped=cut_short(len(solution.history), error))
        if at < recorded and not isinstance(outcome.error, KeyboardInterrupt):
            raise OtherRun("the job file holds more rounds than this call makes.")
        self.error = outcome.error
        return solution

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
        device, level = options.device or self.backend, self.settings.presolve_level
        options = replace(options, device=device, presolve_level=level)
        require_bounded(problem)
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
                return self._piloted(decoder, task, strategy)
        decoder = pipeline.decoder()
        if not options.has_weights and (course := self._refuted(decoder, self._pilot(decoder))):
            return course
        if name not in (None, choice.REFINE):
            raise InputError(
                f"the strategy {name!r} cannot take this problem to {self.backend.name}: it needs "
                f"{choice.needs_of(name)}. Leave strategy out, and one is chosen."
            )
        compiled = compile_with(problem, options, start := self.settings.start)
        if options.has_weights:
            return self._refining(compiled)
        decoder, pilot = compiled.decoder, self._pilot(compiled.decoder)
        start = None if start is None else start_point(decoder, start)
        first = self._first_point(decoder, pilot, start, repairs=True)
        return self._refuted(decoder, pilot) or replace(
            self._refining(compiled, *pilot.steps), first_point=first
        )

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
            self._pilot(decoder),
        )

    def _pilot(self, decoder: Decoder) -> LinearPilot:
        return LinearPilot(decoder.reduced.program, self.settings.seed, self.settings.tolerance)

    def _piloted(self, decoder: Decoder, task: Task, strategy: Strategy) -> Course:
        """Nothing is sent until there is a first point, or its budget is spent."""
        pilot, repairs = task.pilot, strategy.in_bits or not self.backend.free
        first = self._first_point(decoder, pilot, task.start, repairs)
        if course := self._refuted(decoder, pilot):
            return course
        task = task if task.start is not None else replace(task, start=pilot.start)
        course = self._following(decoder, strategy.search(task), strategy, *pilot.steps)
        return replace(course, first_point=first)

    def _first_point(
        self, decoder: Decoder, pilot: LinearPilot, start: Floats | None, repairs: bool
    ) -> Answer | None:
        if self.settings.seeks_first_point and not self.settings.as_release_2:
            pilot.begin(start, repairs)
        return None if pilot.point is None else stated_answer(decoder, pilot.point, pilot.tolerance)

    def _refuted(self, decoder: Decoder, pilot: LinearPilot) -> Course | None:
        """A lowered program can be narrower than the user's, so the proof is made on theirs."""
        if self.settings.as_release_2 or not (pilot.is_refuted and self._conflict):
            return None
        return self._following(decoder, stating(pilot.program, pilot.nearest_point()), None)

    @cached_property
    def _conflict(self) -> tuple[Hashable, ...]:
        return conflict_of(self.problem, self.settings.tolerance)

    def _following(
        self, decoder: Decoder, search: Search, strategy: Strategy | None, *steps: str
    ) -> Course:
        steps, name = decoder.reduced.classical_steps + steps, strategy.name if strategy else None
        return Course(
            decoder,
            search,
            lambda outcome: solution_of(outcome, decoder, self.backend.name, steps, strategy=name),
            name,
            steps,
            strategy.idle_rounds if strategy else 1,
        )

    def _refining(self, compiled: Compiled, *steps: str) -> Course:
        search = compiled.search(self.settings.rounds, self.settings.tolerance)
        return Course(
            compiled.decoder,
            search,
            lambda outcome: compiled.solution(
                replace(outcome, classical_steps=steps + outcome.classical_steps),
                self.backend.name,
                choice.REFINE,
            ),
            choice.REFINE,
            compiled.decoder.reduced.classical_steps + compiled.classical_steps + steps,
        )


def _not_rebuilt(journal: Journal) -> InputError:
    return InputError(
        f"this job file is in format 2, and today's strategies do not make its "
        f"{len(journal.entries)} rounds again. Nothing was sent, and the file is as it was. Finish "
        "it with the release that began it: commit 04bfda2, which calls itself 0.1.0. "
        "load(path).samplesets gives its samples."
    )
