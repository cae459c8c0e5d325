"""The program as it is, for a backend that takes its structure."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Feature, Program
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.strategy import Proposal, Search, Strategy, Task

_IDLE_ROUNDS, _IDLE_ROUNDS_INFEASIBLE = 2, 6


def _is_accepted(task: Task) -> bool:
    program = task.program
    is_boxed = Feature.OPEN_INTEGERS not in program.needs - task.backend.takes
    fits = task.backend.takes and program.movable.sum() <= task.max_variables
    return bool(fits and is_boxed and task.backend.accepts(program))


def _has_structure(task: Task) -> bool:
    program = task.program
    return bool(
        program.is_constrained
        or program.definitions
        or program.objective.higher
        or (~program.binary).any()
    )


class Incumbent:
    """The best point so far, or the one that misses the rows by least."""

    def __init__(self, task: Task) -> None:
        self.program, self.tolerance = task.program, task.tolerance
        self._pilot = task.pilot
        self.point: Floats | None = None
        self._rank = math.inf, math.inf
        self._values = Encoding.of_bits(
            np.zeros(self.program.size), sparse.eye_array(self.program.size, format="csr")
        )
        # A first point knows little of a curved cost, and would only keep the first reads cool.
        is_ours = task.start is task.pilot.point
        if task.start is not None and (task.pilot.is_linear or not is_ours):
            self.offer(task.start[None])

    @property
    def is_feasible(self) -> bool:
        return self._rank[0] == 0

    @property
    def centre(self) -> Floats:
        return self.program.clip(np.zeros(self.program.size)) if self.point is None else self.point

    @property
    def patience(self) -> int:
        """How many idle rounds show that progress has ended. Without an answer, many more."""
        return _IDLE_ROUNDS if self.is_feasible else _IDLE_ROUNDS_INFEASIBLE

    def offer(self, points: Floats) -> bool:
        """Move to the best of these unless it is worse, and say whether it is better."""
        missed = self.program.constraints.violations(points, self.tolerance).sum(axis=1)
        costs = self.program.cost(points)
        best, (least, cost) = np.lexsort((costs, missed))[0], self._rank
        if (missed[best], costs[best]) > self._rank:
            return False
        self.point, self._rank = points[best], (float(missed[best]), float(costs[best]))
        return bool(missed[best] < least or costs[best] < cost - 1e-7 * abs(cost))

    def take_first_point(self) -> None:
        """Fall back on the pilot's point, if no sample has been as good."""
        if self._pilot.point is not None:
            self.offer(self._pilot.point[None])

    def proposal(self, model: Program) -> Proposal:
        """For the program, or for one with narrower bounds, starting from this point."""
        model = replace(model, start=self.point)
        return Proposal(model, self._values, self.centre, fills_the_time=True)


def _search(task: Task) -> Search:
    """Each round after the first starts from the best point so far."""
    incumbent = Incumbent(task)
    while True:
        samples = yield incumbent.proposal(task.program)
        incumbent.offer(samples.points)
        incumbent.take_first_point()


WHOLE = Strategy(
    "whole",
    "a backend that takes its variables and constraints as they are",
    _is_accepted,
    _search,
    _has_structure,
    idle_rounds=2,
    takes=lambda backend: backend.takes,
    in_bits=False,
)
