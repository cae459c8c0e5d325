"""Large neighbourhood search: the backend gets small cores of a linear program, and all of it.

The two take turns, and whichever improves the solution gets the longer ones. Which kind of core
comes next is learnt as in adaptive large neighbourhood search (Ropke and Pisinger, 2006).
"""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.clock import deadline, now, seconds_left
from qubo_backends.model import Floats
from qubo_backends.native import NativeBackend
from qubo_backends.program import Program
from qubo_backends.structure import structure_of
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.pilot import Budget
from qubo_compiler.solving.pilot.diving import Diver
from qubo_compiler.solving.pilot.neighbourhoods import Guide, Neighbourhoods, Recipe
from qubo_compiler.solving.strategy import Proposal, Samples, Search, Task
from qubo_compiler.solving.whole import WHOLE, Incumbent

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TurnSettings:
    """Set by hand, and tried on the linear files of the `wild` benchmark."""

    least_variables: int = 30
    sizes: tuple[int, ...] = (25, 80, 250, 800)
    # A core's time for each of its integers, and the factor on that where it has real variables.
    seconds_per_variable: float = 4e-4
    set_up_seconds: float = 0.04
    with_reals: float = 4.0
    # As shares of the time limit: the whole program's first turn, and how long cores may idle.
    first_turn: float = 0.06
    patience: float = 0.12
    # With no time limit: the time that those shares refer to, and the sweeps of a core.
    nominal_seconds: float = 6.0
    sweeps: int = 300
    # An integer with a wider range than this is an amount, and may be treated as a real.
    amount_range: float = 100.0
    rounding_seconds: float = 0.5
    # How much of its record a choice keeps, each time that it is made.
    memory: float = 0.9


SETTINGS = TurnSettings()
_STEPS = ("choosing cores (relaxation and constraint graph)",)
_AMOUNT_STEPS = ("wide integers as reals, rounded by diving",)

Turn = Generator[Proposal, Samples, bool]


class Roulette:
    """Each choice is drawn in proportion to the improvements that it has lately made a second."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.records: dict[Any, np.ndarray] = defaultdict(lambda: np.zeros(2))

    def draw(self, kind: str, choices: Sequence[Any]) -> Any:
        gains, seconds = np.array([self.records[kind, choice] for choice in choices]).T
        rates = (gains + 0.2) / (seconds + 0.05)
        return choices[self.random.choice(len(choices), p=rates / rates.sum())]

    def record(self, recipe: Recipe, has_improved: bool, seconds: float) -> None:
        for key in recipe._asdict().items():
            self.records[key] = SETTINGS.memory * self.records[key] + (has_improved, seconds)


class CoreSearch:
    def __init__(self, task: Task) -> None:
        self.task, self.incumbent = task, Incumbent(task)
        random = np.random.default_rng([task.seed, 2])
        self.neighbourhoods, self.roulette = Neighbourhoods(task.pilot, random), Roulette(random)
        self.is_timed = seconds_left() < math.inf
        self.span = seconds_left() if self.is_timed else SETTINGS.nominal_seconds
        count = task.program.discrete.sum()
        self.sizes = [size for size in SETTINGS.sizes if size < count] or [count]
        self.effort = 1.0
        linear = task.pilot.relaxation.program
        self.amounts = linear.discrete & (linear.upper - linear.lower > SETTINGS.amount_range)

    def search(self) -> Search:
        seconds, patience, idle = SETTINGS.first_turn * self.span, SETTINGS.patience * self.span, 0
        while self.is_timed or idle < self.incumbent.patience:
            whole_paid = yield from self._round(self.task.program, seconds)
            if not whole_paid and self.amounts.any() and seconds_left() > 0:
                whole_paid = yield from self._with_real_amounts(seconds)
            cores_paid = yield from self._cores(patience)
            if seconds_left() <= 0:
                break
            if whole_paid or not cores_paid:
                seconds *= 2
            if cores_paid or not whole_paid:
                patience *= 2
            self.effort *= 1 if cores_paid else 1.5
            idle = 0 if whole_paid or cores_paid else idle + 1
            if not self.incumbent.is_feasible and self.task.pilot.was_begun:
                with deadline(now() + seconds / 2 if self.is_timed else math.inf):
                    self.task.pilot.seek(seconds / 2, repairs=False)
                self.incumbent.take_first_point()
        return False

    def _cores(self, patience: float) -> Turn:
        """Until they have gained nothing for `patience` seconds."""
        idle, has_paid, draw = 0.0, False, self.roulette.draw
        program, guides = self.task.program, [Guide.DISTANCE]
        with deadline(now() + patience if self.is_timed else math.inf):
            if self.task.pilot.vertex:
                has_charges = program.real.any() and (program.linear[program.binary] > 0).any()
                guides += [Guide.RELAXATION, *[Guide.SLOPE_SCALING] * bool(has_charges)]
        while idle < patience and seconds_left() > 0:
            assert self.incumbent.point is not None
            recipe = Recipe(
                draw("size", self.sizes),
                draw("guide", guides),
                draw("is_connected", (True, False)),
                draw("holds_unused", (True, False)),
                draw("starts_relaxed", (True, False)),
            )
            began, budget, paid = now(), Budget(patience / 2), False
            with deadline(began + patience / 2 if self.is_timed else math.inf):
                core = self.neighbourhoods.core(recipe, self.incumbent.point, budget)
            seconds = 0.0
            if core is not None:
                seconds = self.effort * SETTINGS.seconds_per_variable * core.discrete.sum()
                seconds *= SETTINGS.with_reals if core.real.any() else 1
                seconds = min(seconds + SETTINGS.set_up_seconds, patience)
                paid = yield from self._round(core, seconds)
            seconds = (
                now() - began if self.is_timed else seconds + patience / 2 - budget.left + 0.02
            )
            log.debug("%s: %s in %.3f s", recipe, "no core" if core is None else paid, seconds)
            self.roulette.record(recipe, paid, seconds)
            idle, has_paid = 0.0 if paid else idle + seconds, has_paid or paid
        return has_paid

    def _with_real_amounts(self, seconds: float) -> Turn:
        """Wide integers, such as flows, follow the other decisions as reals. A dive rounds them."""
        program, relaxation = self.task.program, self.task.pilot.relaxation
        model = replace(relaxation.program, integer=relaxation.program.integer & ~self.amounts)
        if not self.task.backend.accepts(model):
            return False
        held = np.flatnonzero(model.discrete[: program.size] & program.discrete)
        diver = Diver(relaxation, self.roulette.random)

        def rounded(points: Floats) -> Floats:
            best = np.pad(points[0], (0, model.size - program.size))
            best = diver.with_held(held, best, Budget(SETTINGS.rounding_seconds))
            return np.tile(program.definitions.completed(best[: program.size]), (len(points), 1))

        own = sparse.eye_array(program.size, model.size, format="csr")
        values = Encoding.of_bits(np.zeros(program.size), own)
        proposal = Proposal(model, values, self.incumbent.centre, _AMOUNT_STEPS, rounded)
        limit = {"time_limit": max(min(seconds, 0.9 * seconds_left()), 1e-3)}
        samples = yield replace(proposal, options=limit if self.is_timed else {})
        return self.incumbent.offer(samples.points)

    def _round(self, model: Program, seconds: float) -> Turn:
        proposal, is_core = self.incumbent.proposal(model), model is not self.task.program
        if is_core:
            proposal = replace(proposal, model=model, classical_steps=_STEPS)
        if self.is_timed and (is_core or 1.5 * seconds < seconds_left()):
            limit = max(min(seconds, seconds_left()), 1e-3)
            proposal = replace(proposal, options={"time_limit": limit})
        elif is_core:
            sweeps = int(self.effort * SETTINGS.sweeps)
            proposal = replace(proposal, options={"num_reads": 2, "num_sweeps": sweeps})
        samples = yield proposal
        return self.incumbent.offer(samples.points)


def _can_take(task: Task) -> bool:
    program, is_native = task.program, isinstance(task.backend, NativeBackend)
    return (
        is_native and task.pilot.is_linear and len(program.constraints) > 0 and WHOLE.can_take(task)
    )


def _suits(task: Task) -> bool:
    """A user who sets the effort of a round means a round on the whole program."""
    backend = task.backend
    if not isinstance(backend, NativeBackend) or task.rounds is not None:
        return False
    is_free = (
        backend.num_reads is backend.num_sweeps is backend.time_limit is backend.client is None
    )
    is_large = task.program.discrete.sum() >= SETTINGS.least_variables
    # Fixing some arcs would hide the routes from the kernel that searches them best.
    return is_free and is_large and not structure_of(task.program).routes


CORES = replace(
    WHOLE,
    name="cores",
    needs="a linear objective, constraints, and the native backend",
    can_take=_can_take,
    search=lambda task: CoreSearch(task).search(),
    suits=_suits,
    # It ends by itself.
    idle_rounds=10**9,
)
