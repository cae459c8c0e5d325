"""Simulated annealing on a request, with ejection chains and a penalty weight that adapts."""

from __future__ import annotations

import math

import numpy as np

from qubo_backends.digital_annealer.arrays import (
    BROKEN,
    EXCESS_RISE,
    OBJECTIVE,
    OBJECTIVE_RISE,
    PENALTY,
    PENALTY_RISE,
    WORK,
    Problem,
    State,
    as_problem,
    empty_state,
    random_start,
)
from qubo_backends.digital_annealer.moves import change, commit, flip, mirrored, repair, undo
from qubo_backends.digital_annealer.request import Request
from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper
from qubo_backends.native.randomness import below, uniform
from qubo_backends.terms import States

# A run cools in this many stages, and after each the weight rises or falls. The last are greedy.
_STAGES, _GREEDY_STAGES = 500, 10
# Temperatures, as shares of a move's mean rise. `_THAW` is for a run with no feasible state yet.
_HOT, _WARM, _COLD, _THAW = 0.25, 0.06, 0.01, 0.01
_RISE, _FALL = 1.04, 1.1
# The longest ejection chain, and the chance that one goes on.
_CHAIN, _GO_ON = 6, 0.8
_REVERSALS = 0.25
# Work is counted in array entries touched. A run is worth making with this much for each bit…
_WORK_PER_BIT = 100_000
# … and needs no more than this for each pair of bits.
_WORK_PER_PAIR = 20_000


def anneal_request(
    request: Request, *, reads: int, work: float, weights: tuple[float, float, float], seed: int
) -> States:
    """The best feasible state, or else the last, of up to `reads` runs: (runs, bits).

    `weights` are the least, the first and the most for `penalty_coef`.
    """
    problem, size, random = as_problem(request), len(request.objective), np.random.default_rng(seed)
    runs = int(np.clip(work // (_WORK_PER_BIT * size), 1, reads))
    work = max(min(work / runs, _WORK_PER_PAIR * size**2), 2000 * size)
    # In a tour each cell is coupled to two lines only, and reversing a stretch changes little.
    tour = problem.two_way and len(request.objective.quadratic) <= 2 * problem.side.sum()
    found = np.zeros((runs, size), np.int8)
    for run, best in enumerate(found):
        start = random_start(request, random)
        guidance = start if request.guidance is None else request.guidance
        # From a given start, every other run stays cool enough to remember it.
        hot = _HOT if request.guidance is None or run % 2 else _WARM
        settings = np.array([hot, work, _REVERSALS * tour, *weights])
        _anneal(problem, empty_state(problem, _CHAIN, random), start, guidance, settings, best)
    return found


@compiled
def _anneal(
    problem: Problem, state: State, start: States, guidance: States, settings: Floats, best: States
) -> None:
    hot, work, reversals, least, first, most = settings
    scale = _begin(problem, state, start, guidance) or first
    weight, lowest = first, math.inf
    for stage in range(_STAGES):
        heat = hot * (_COLD / hot) ** (stage / _STAGES) * (stage < _STAGES - _GREEDY_STAGES)
        if lowest == math.inf:
            # A rising weight alone would freeze the run, so it anneals the violations too.
            heat = max(heat, _THAW * weight / first * (1 - stage % 50 / 50))
        state.counts[WORK], was_feasible = 0, False
        while state.counts[WORK] * _STAGES < work:
            if _holds(state):
                was_feasible = True
                if state.totals[OBJECTIVE] < lowest:
                    lowest = state.totals[OBJECTIVE]
                    copy_into(best, state.bits)
            _step(problem, state, scale * heat, weight, reversals)
        weight = min(max(weight / _FALL if was_feasible else weight * _RISE, least), most)
    if lowest == math.inf or (_holds(state) and state.totals[OBJECTIVE] < lowest):
        copy_into(best, state.bits)


@helper
def _holds(state: State) -> bool:
    return state.counts[BROKEN] == 0 and state.totals[PENALTY] < 0.5


@helper
def _begin(problem: Problem, state: State, start: States, guidance: States) -> float:
    """Go to `guidance`, as far as it keeps the groups. Returns a move's mean rise there."""
    size, total, count = len(start), 0.0, 0
    for bit in range(size):
        if start[bit]:
            flip(problem, state, bit)
            commit(problem, state)
    for bit in range(size):
        # In a group, a bit goes off when another comes on.
        if guidance[bit] != state.bits[bit] and (guidance[bit] or not problem.side[bit]):
            change(problem, state, bit)
            commit(problem, state)
    for _ in range(200):
        change(problem, state, below(state.random, size))
        total += abs(state.totals[OBJECTIVE_RISE])
        count += state.totals[OBJECTIVE_RISE] != 0
        undo(problem, state)
    return total / max(count, 1)


@helper
def _step(
    problem: Problem, state: State, temperature: float, weight: float, reversals: float
) -> None:
    """Change one bit, then others that mend what broke, until the move is good enough."""
    allowed = -temperature * math.log(1.0 - uniform(state.random))
    bit, totals = below(state.random, len(state.bits)), state.totals
    side, low, high, stride, columns = problem.side[bit], 0, 0, 0, False
    if side and uniform(state.random) < reversals:
        columns = uniform(state.random) < 0.5
        stride, length = 1 if columns else side, 1 + below(state.random, side - 1)
        low = problem.first[bit] + stride * below(state.random, side - length)
        high = low + stride * length
    state.counts[WORK] += 20
    links = 0
    while bit >= 0 and links < _CHAIN:
        change(problem, state, mirrored(problem, state, low, high, columns) if low < high else bit)
        low, high = low + stride, high - stride
        if low < high:
            continue
        broke = totals[PENALTY_RISE] + totals[EXCESS_RISE]
        if totals[OBJECTIVE_RISE] + weight * broke <= allowed:
            commit(problem, state)
            return
        bit = repair(problem, state) if broke > 0 and uniform(state.random) < _GO_ON else -1
        links += 1
    undo(problem, state)
