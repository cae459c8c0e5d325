"""What `solve` does before its first round: presolve, a strategy and a first point."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

from qubo_backends import Backend
from qubo_backends.errors import DeviceLimitError, InputError, parameter
from qubo_backends.model import Floats
from qubo_backends.program import Feature
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile_with, encode
from qubo_compiler.options import FULL, KEEP_SOLUTIONS, RELEASE_2, Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.problem import Problem
from qubo_compiler.qubo.budget import OverBudget
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.solution import Solution, solution_of
from qubo_compiler.solving import choice
from qubo_compiler.solving.diagnosis import conflict_of, require_bounded
from qubo_compiler.solving.loop import Outcome
from qubo_compiler.solving.pilot.first_point import (
    BRIEF,
    FOR_CORES,
    THOROUGH,
    Allowance,
    LinearPilot,
)
from qubo_compiler.solving.scoring import Answer, Decoder
from qubo_compiler.solving.sent import Sent
from qubo_compiler.solving.settled import settled, stated_answer, stating
from qubo_compiler.solving.start import start_point
from qubo_compiler.solving.strategy import Proposal, Search, Strategy, Task
from qubo_compiler.solving.widening import in_a_window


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


@dataclass(frozen=True, eq=False)
class Planner:
    """It sends nothing."""

    source: Problem | Compiled
    backend: Backend
    settings: Settings

    @property
    def problem(self) -> Problem:
        return self.source.problem if isinstance(self.source, Compiled) else self.source

    def course(self) -> Course:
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
            strategy, task = in_a_window(strategy, task)
            if choice.is_chosen(strategy, task, by_name=name is not None):
                return self._piloted(decoder, task, strategy)
        decoder = pipeline.decoder()
        if not options.has_weights and (course := self._refuted(decoder, self._pilot(decoder))):
            return course
        if name not in (None, choice.REFINE):
            raise InputError(
                f"the strategy {name!r} cannot take this problem to {self.backend.name}: it needs "
                f"{choice.needs_of(name)}. Leave {parameter('strategy')} out, and one is chosen."
            )
        compiled = compile_with(problem, options, start := self.settings.start)
        if options.has_weights:
            return self._refining(compiled)
        decoder, pilot = compiled.decoder, self._pilot(compiled.decoder)
        start = None if start is None else start_point(decoder, start)
        first = self._first_point(decoder, pilot, start, THOROUGH)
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
            options.penalty is not None,
        )

    def _pilot(self, decoder: Decoder) -> LinearPilot:
        return LinearPilot(decoder.reduced.program, self.settings.seed, self.settings.tolerance)

    def _piloted(self, decoder: Decoder, task: Task, strategy: Strategy) -> Course:
        """Nothing is sent until there is a first point, or its budget is spent."""
        pilot, allowance = task.pilot, THOROUGH
        if self.backend.free and not strategy.in_bits:
            allowance = (
                FOR_CORES if strategy.name == "cores" and task.program.has_objective else BRIEF
            )
        first = self._first_point(decoder, pilot, task.start, allowance)
        if course := self._refuted(decoder, pilot):
            return course
        task = task if task.start is not None else replace(task, start=pilot.start)
        course = self._following(decoder, strategy.search(task), strategy, *pilot.steps)
        return replace(course, first_point=first)

    def _first_point(
        self, decoder: Decoder, pilot: LinearPilot, start: Floats | None, allowance: Allowance
    ) -> Answer | None:
        if self.settings.seeks_first_point and not self.settings.as_release_2:
            pilot.begin(start, allowance)
        return None if pilot.point is None else stated_answer(decoder, pilot.point, pilot.tolerance)

    def _refuted(self, decoder: Decoder, pilot: LinearPilot) -> Course | None:
        """A lowered program can be narrower than the user's, so the proof is made on theirs."""
        if self.settings.as_release_2 or not (pilot.is_refuted and self.conflict):
            return None
        return self._following(decoder, stating(pilot.program, pilot.nearest_point()), None)

    @cached_property
    def conflict(self) -> tuple[Hashable, ...]:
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
