"""The relaxation of a program, and a first feasible point. No step looks for a better objective."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qubo_backends.clock import deadline, now, seconds_left
from qubo_backends.model import Floats
from qubo_backends.native import NativeBackend
from qubo_backends.program import Objective, Program
from qubo_backends.program.highs import Status
from qubo_backends.program.relaxation import relaxed_optimum
from qubo_compiler.solving.pilot.diving import Diver
from qubo_compiler.solving.pilot.relaxation import Budget, LinearRelaxation, Vertex, linear_form

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PilotSettings:
    """Seconds are as a `Budget` estimates them. Tried on the files of the `wild` benchmark."""

    root_seconds: float = 5.0
    # Of a time limit: the most for the relaxation, so that some is left to round without it.
    root_share: float = 0.7
    attempt_seconds: float = 1.5
    quick_seconds: float = 0.6
    # How far local search may take an integer on a side where it has no bound.
    open_reach: float = 1024.0
    last_seconds: float = 0.3
    # A small program has had its chance after this many turns of every method.
    turns: int = 6
    # Past these, a curved objective's relaxation says too little for what it costs.
    curved_non_zeros: int = 50_000
    curved_variables: int = 500


class Allowance(NamedTuple):
    seconds: float
    # The most of a time limit.
    share: float
    # Whether local search may mend a point.
    repairs: bool = False


SETTINGS = PilotSettings()
# A free backend that takes the constraints repairs points itself, and needs its time for that.
BRIEF = Allowance(0.1, 0.1)
# Cores are drawn round a good point and the relaxation, so those are worth waiting for.
FOR_CORES = Allowance(3.0, 0.4)
THOROUGH = Allowance(20.0, 0.7, repairs=True)


class LinearPilot:
    """Nothing is computed until it is asked for."""

    def __init__(self, program: Program, seed: int, tolerance: float) -> None:
        self.program, self.tolerance = program, tolerance
        self.random = np.random.default_rng([seed, 1])
        # The best point so far, or the one that misses the rows by least, and how it was found.
        self.point: Floats | None = None
        self.method, self.was_begun = "", False
        self._rank = math.inf, math.inf
        self._budget = Budget(0.0)
        self._repairs, self._has_hard_rows = False, not program.constraints.soft.all()
        # The relaxation's outcome, and the largest budget that it has had.
        self._status = Status.UNFINISHED
        self._vertex: Vertex | None = None
        self._root_seconds = 0.0

    @property
    def is_feasible(self) -> bool:
        return self._rank[0] == 0

    @property
    def start(self) -> Floats | None:
        """The point, unless a backend does as well to start from one of its own."""
        is_informed = self._has_hard_rows and self.method != "rounding"
        return self.point if self.is_feasible and is_informed else None

    @property
    def is_refuted(self) -> bool:
        """Whether the relaxation is infeasible, or a dive has ruled out every branch."""
        if self.is_feasible or not len(self.program.constraints):
            return False
        if self.program.satisfied(self.program.clip(np.zeros(self.program.size))):
            return False
        if not self._root_seconds:
            self._solve_root(SETTINGS.root_seconds)
        return self._status is Status.INFEASIBLE or self._diver.is_exhausted

    @property
    def vertex(self) -> Vertex | None:
        """The relaxation's optimum, if it was found in time. A curved cost is linearised."""
        self._solve_root(SETTINGS.root_seconds)
        if (found := self._vertex) is None:
            return None
        size, rows = self.program.size, len(self.program.constraints)
        return Vertex(found.values[:size], found.reduced_costs[:size], found.duals[:rows])

    @cached_property
    def is_linear(self) -> bool:
        """Whether the linear relaxation leaves out nothing but integrality."""
        program = self._linear_form
        objective = program.objective
        return program.is_quadratic and objective.quadratic is None and not len(objective.target)

    @cached_property
    def relaxation(self) -> LinearRelaxation:
        """Its program has this one's variables and rows first, and then any auxiliaries."""
        program = self._linear_form
        middle = np.where(
            program.binary & program.movable, 0.5, program.clip(np.zeros(program.size))
        )
        return LinearRelaxation(program, program.objective.gradient(middle))

    @property
    def steps(self) -> tuple[str, ...]:
        """For `classical_steps`."""
        kind = "first point" if self.is_feasible else "attempt at a first point"
        return (f"{kind} ({self.method})",) * (self.point is not None)

    def begin(self, start: Floats | None, allowance: Allowance) -> None:
        """Look for a first point, unless there is no need or the user's `start` is feasible."""
        program = self.program
        is_feasible = start is not None and program.satisfied(start, self.tolerance)
        if is_feasible or not program.discrete.any():
            return
        with deadline(now() + allowance.share * seconds_left()):
            if self._has_hard_rows:
                self.was_begun = True
                self.seek(allowance.seconds, allowance.repairs)
            elif not program.real.any() and (program.squares or not program.binary.all()):
                self._round_convex_optimum()
        if self.was_begun and not self.is_feasible and (program.has_objective or allowance.repairs):
            self._round_blindly()

    def nearest_point(self) -> Floats:
        """For a program that is infeasible: a point that misses few rows."""
        if self.point is None:
            self._round_blindly()
        assert self.point is not None
        return self.point

    def seek(self, seconds: float, repairs: bool) -> None:
        """Go on looking for a feasible point. With `repairs`, local search may mend one."""
        self._budget.left, self._repairs = seconds, repairs
        while not self.is_feasible and self._budget and next(self._attempts, False):
            log.debug("first point: %s misses by %g", self.method, self._rank[0])

    @cached_property
    def _linear_form(self) -> Program:
        return linear_form(self.program)

    @cached_property
    def _diver(self) -> Diver:
        return Diver(self.relaxation, self.random)

    def _solve_root(self, seconds: float) -> None:
        """A relaxation that was cut short is tried again only with a much larger budget."""
        seconds = min(seconds, SETTINGS.root_seconds, SETTINGS.root_share * seconds_left())
        if self._status is not Status.UNFINISHED or seconds < 3 * self._root_seconds:
            return
        relaxation, program, budget = self.relaxation, self.relaxation.program, Budget(seconds)
        with deadline(now() + SETTINGS.root_share * seconds_left()):
            self._status = relaxation.solve(program.lower, program.upper, budget)
        self._root_seconds = max(seconds, 1e-3)
        self._vertex = relaxation.vertex if self._status is Status.OPTIMAL else None

    @cached_property
    def _attempts(self) -> Iterator[bool]:
        return self._in_turn()

    def _in_turn(self) -> Iterator[bool]:
        """It pauses after each attempt. The plain roundings count as part of the first."""
        program, diver = self.relaxation.program, self._diver
        is_small = program.constraints.matrix.nnz <= SETTINGS.curved_non_zeros
        has_curved_reals = not self.is_linear and program.objective.curvatures[program.real].any()
        if not (self.is_linear or (is_small and not has_curved_reals)):
            self._round_blindly()
            yield True
        elif not self.is_linear:
            self._round_convex_optimum()
            yield True
        for turn in range(SETTINGS.turns):
            self._solve_root(self._budget.left)
            if self._status is Status.INFEASIBLE or diver.is_exhausted:
                return
            if self._vertex:
                yield from self._from_the_relaxation(self._vertex, turn)
            else:
                self._round_blindly()
                self._round_greedily(np.zeros(program.size))
                yield True
            if self._repairs:
                self._offer(self._repaired(), "local search on the violations")
                yield True

    def _from_the_relaxation(self, root: Vertex, turn: int) -> Iterator[bool]:
        """Neither rule for a dive suits every model, so a quick one is followed by the other."""
        self._try(root.values, "rounding the relaxation")
        if turn == 0:
            self._round_greedily(root.values)
        for attempt in (2 * turn, 2 * turn + 1):
            is_spare = attempt % 2 and self.is_feasible
            before = self._budget.left
            with self._budget.part(
                SETTINGS.quick_seconds if is_spare else SETTINGS.attempt_seconds
            ) as budget:
                self._offer(self._diver.dived(attempt, budget), "diving")
            if self._diver.is_exhausted:
                return
            if attempt % 2 or before - self._budget.left > SETTINGS.quick_seconds:
                yield True
        with self._budget.part(SETTINGS.attempt_seconds) as budget:
            self._offer(self._diver.pumped(budget), "feasibility pump")
        yield True

    def _try(self, guide: Floats, method: str) -> None:
        with self._budget.part(SETTINGS.attempt_seconds) as budget:
            self._offer(self._diver.completed(self._diver.rounded(guide, budget), budget), method)

    def _offer(self, point: Floats | None, method: str) -> None:
        if point is None or not np.isfinite(point).all():
            return
        program = self.program
        point = program.definitions.completed(program.clip(point[: program.size]))
        missed = program.constraints.violations(point, self.tolerance).sum()
        if (rank := (float(missed), float(program.cost(point)))) < self._rank:
            self.point, self.method, self._rank = point, method, rank

    def _round_convex_optimum(self) -> None:
        if self.program.size > SETTINGS.curved_variables:
            return
        if (relaxed := relaxed_optimum(self._linear_form)) is not None:
            point = self._diver.rounded(relaxed, Budget(SETTINGS.last_seconds))
            self._offer(point, "rounding the relaxation")

    def _round_greedily(self, values: Floats) -> None:
        """A packing's relaxed values all round to zero, so turn on whatever gains and fits."""
        program, costs = self.relaxation.program, self.relaxation.costs
        if (gains := program.binary & (costs < 0)).any():
            priority = 0.51 + 0.4 * values + 0.09 * costs / costs.min()
            self._try(np.where(gains, priority, values), "greedy rounding")

    def _round_blindly(self) -> None:
        """Each variable towards the bound that fewer rows resist. It has a budget of its own."""
        program, diver, budget = self.relaxation.program, self._diver, Budget(SETTINGS.last_seconds)
        rows = program.constraints
        locks = (1.0 * np.isfinite(rows.upper) - np.isfinite(rows.lower)) @ rows.matrix.sign()
        bounds = np.where(locks < 0, program.upper, program.lower)
        for guide in (np.zeros(program.size), np.where(np.isfinite(bounds), bounds, 0.0)):
            point = diver.rounded(program.clip(guide), budget)
            self._offer(diver.completed(point, budget), "rounding")

    def _repaired(self) -> Floats | None:
        """Our own annealer on the hard rows alone, which stops at the first feasible point."""
        program, rows = self.program, self.program.constraints
        nothing = Objective.of_matrix(np.zeros((0, 0)), np.zeros(program.size))
        hard = rows.selected(np.flatnonzero(~rows.soft))
        # The kernel needs a range for every integer.
        centre = program.clip(np.zeros(program.size)) if self.point is None else self.point
        ends, bounds = (
            centre + SETTINGS.open_reach * np.array([[-1], [1]]),
            [program.lower, program.upper],
        )
        lower, upper = np.where(program.discrete & np.isinf(bounds), ends, bounds)
        lower, upper = program.definitions.bounded(lower, upper)
        model = replace(
            program, objective=nothing, lower=lower, upper=upper, constraints=hard, start=self.point
        )
        seconds = max(min(seconds_left(), SETTINGS.attempt_seconds), 1e-3)
        limit = seconds if seconds_left() < math.inf else None
        backend = NativeBackend(target_energy=0.0, time_limit=limit)
        self._budget.left -= seconds
        if not backend.accepts(model):
            return None
        points = backend.submit_constrained(model, int(self.random.integers(2**31))).result()
        point = points.record.sample[
            np.argmin(hard.violations(points.record.sample, 0).sum(axis=1))
        ]
        if program.real.any() and self.relaxation.program is program:
            return self._diver.completed(point, Budget(math.inf))
        return point
