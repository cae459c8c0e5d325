"""A window for integers that nothing bounds, for a strategy that needs a range for each.

It starts round the relaxation's optimum, and widens when the best point nears its edge or the
search stalls.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Feature, Program
from qubo_backends.program.relaxation import relaxed_optimum
from qubo_compiler.reductions.presolve.bounds import with_bounds
from qubo_compiler.solving.pilot import LinearPilot
from qubo_compiler.solving.strategy import Search, Strategy, Task
from qubo_compiler.solving.whole import Incumbent

WINDOW = "a window for integers with no bound"

_FIRST_RADIUS, _GROWTH, _MAX_RADIUS = 32.0, 8.0, 2.0**26


def in_a_window(strategy: Strategy, task: Task) -> tuple[Strategy, Task]:
    """The strategy and its first task. Without constraints, a pilot's ranges serve better."""
    program = task.program
    lacking = program.needs - strategy.takes(task.backend)
    if Feature.OPEN_INTEGERS not in lacking or not program.is_constrained:
        return strategy, task
    middle = relaxed_optimum(program) if task.start is None else task.start
    middle = np.rint(program.clip(np.zeros(program.size)) if middle is None else middle)

    def search(first: Task) -> Search:
        return _widening(strategy, first, program, middle)

    return replace(strategy, search=search), _boxed(task, program, middle, _FIRST_RADIUS)


def _boxed(task: Task, program: Program, middle: Floats, radius: float) -> Task:
    bounds, reach = np.array([program.lower, program.upper]), radius + abs(middle)
    window = np.array([middle - reach, middle + reach])
    boxed = with_bounds(program, *np.where(np.isinf(bounds) & program.discrete, window, bounds))
    return replace(task, program=boxed, pilot=LinearPilot(boxed, task.seed, task.tolerance))


def _widening(strategy: Strategy, task: Task, program: Program, middle: Floats) -> Search:
    search, incumbent, radius, idle = strategy.search(task), Incumbent(task), _FIRST_RADIUS, 0
    # One long anneal is worth its time only once a short one has found the window wide enough.
    proposal = replace(next(search), fills_the_time=task.rounds == 1)
    while True:
        samples = yield replace(proposal, classical_steps=(*proposal.classical_steps, WINDOW))
        idle = 0 if incumbent.offer(program.definitions.completed(samples.points)) else idle + 1
        best = incumbent.point
        assert best is not None
        is_open = np.isinf(np.where(best > middle, program.upper, program.lower)) & program.discrete
        nears_edge = (is_open & (abs(best - middle) > (radius + abs(middle)) / 2)).any()
        is_stuck = idle >= (max(strategy.idle_rounds // 2, 1) if incumbent.is_feasible else 1)
        if (nears_edge or is_stuck) and radius < _MAX_RADIUS:
            radius, idle, middle = radius * _GROWTH, 0, np.rint(best)
            search = strategy.search(replace(_boxed(task, program, middle, radius), start=best))
            proposal = next(search)
            proposal = replace(proposal, fills_the_time=proposal.fills_the_time and not nears_edge)
            continue
        try:
            proposal = search.send(samples)
        except StopIteration:
            # An optimum within the window proves nothing about the rest.
            return False
