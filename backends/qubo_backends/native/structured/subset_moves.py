"""The subset kernel's compiled loop: drop a switch, add one by heat bath, and refit the reals."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import FROZEN, accepts, below, uniform
from qubo_backends.native.structured.box_qp import FLAT, Box, Workspace, minimise

Ints = NDArray[np.int64]


class Subsets(NamedTuple):
    box: Box
    owner: Ints  # each real's switch, or −1
    costs: Floats  # of each switch
    counts: Floats  # (switches, rows)
    limits: Floats  # (2, rows)


class Point(NamedTuple):
    on: Floats
    x: Floats


class Scratch(NamedTuple):
    work: Workspace
    active: Ints
    totals: Floats  # of the rows
    # For each real, and the free variables' part in each real's curvature.
    slopes: Floats
    curvatures: Floats
    overlaps: Floats
    estimates: Floats  # for each switch


@helper
def _violation(problem: Subsets, totals: Floats, switch: int, change: float) -> float:
    violation = 0.0
    for row in range(len(totals)):
        total = totals[row] + change * problem.counts[switch, row]
        violation += max(problem.limits[0, row] - total, total - problem.limits[1, row], 0.0)
    return violation


@helper
def _refit(problem: Subsets, point: Point, scratch: Scratch) -> tuple[float, int, int]:
    """The energy with the reals at their best, and how many of them are active, and free."""
    count, cost = 0, 0.0
    for index, switch in enumerate(problem.owner):
        if switch < 0 or point.on[switch]:
            scratch.active[count], count = index, count + 1
        else:
            point.x[index] = 0.0
    for row in range(len(scratch.totals)):
        scratch.totals[row] = 0.0
    for switch in range(len(point.on)):
        if point.on[switch]:
            cost += problem.costs[switch]
            for row in range(len(scratch.totals)):
                scratch.totals[row] += problem.counts[switch, row]
    energy, free = minimise(problem.box, scratch.active[:count], point.x, scratch.work)
    return energy + cost, count, free


@helper
def _estimate(problem: Subsets, point: Point, scratch: Scratch, active: int, free: int) -> None:
    """What each switch would cost if turned on, were the free reals to follow without bounds."""
    box, work, size = problem.box, scratch.work, len(point.x)
    slopes, curvatures, overlaps = scratch.slopes, scratch.curvatures, scratch.overlaps
    for index in range(size):
        slopes[index], curvatures[index] = box.linear[index], 0.0
    for other in scratch.active[:active]:
        weight = 2 * point.x[other]
        for index in range(size):
            slopes[index] += weight * box.quadratic[other, index]
    for row in range(free):
        copy_into(overlaps[row], box.quadratic[work.free[row]])
        for column in range(row):
            weight = work.factor[row, column]
            for index in range(size):
                overlaps[row, index] -= weight * overlaps[column, index]
        weight = 1 / work.factor[row, row]
        for index in range(size):
            overlaps[row, index] *= weight
            curvatures[index] += overlaps[row, index] ** 2
    copy_into(scratch.estimates, problem.costs)
    for index, switch in enumerate(problem.owner):
        if switch >= 0:
            alone = box.quadratic[index, index]
            curvature = max(alone - curvatures[index], FLAT * alone)
            value = min(max(-slopes[index] / (2 * curvature), box.lower[index]), box.upper[index])
            scratch.estimates[switch] += value * (slopes[index] + curvature * value)


@helper
def _newcomer(
    problem: Subsets, off: Floats, scratch: Scratch, allowed: float, heat: float, read: Read
) -> int:
    """A switch that is zero in `off`, drawn by its Boltzmann weight with the Gumbel-max trick."""
    chosen, lowest = -1, math.inf
    for switch in range(len(off)):
        score = scratch.estimates[switch]
        if off[switch] or score - FROZEN * heat / 4 > lowest:
            continue
        if _violation(problem, scratch.totals, switch, 1.0) <= allowed:
            score += heat * math.log(1e-300 - math.log(1 - uniform(read.random)))
            if score < lowest:
                chosen, lowest = switch, score
    return chosen


@compiled
def anneal_subsets(
    problem: Subsets,
    best: Point,
    point: Point,
    trial: Point,
    scratch: Scratch,
    rises: Floats,
    read: Read,
) -> None:
    """Make `read.num_sweeps` moves from `best`, and note the first ones' costs in `rises`."""
    energy = lowest = violation = least = math.inf
    # A descent goes on adding for as long as that gains.
    filling = False
    for move in range(-1, read.num_sweeps):
        if move >= 0 and (should_stop(read) or (least == 0 and lowest <= read.target)):
            return
        progress = (move + 1) / max(read.num_sweeps, 1)
        temperature = read.hot ** (1.0 - progress) * read.cold**progress
        copy_into(trial.on, best.on if move < 0 else point.on)
        copy_into(trial.x, best.x if move < 0 else point.x)
        draw, count = 1.0 if filling else uniform(read.random), 0
        filling = False
        for switch in range(len(trial.on)):
            count += int(trial.on[switch] > 0)
        drops, adds = move >= 0 and count > 0 and draw < 0.8, move >= 0 and draw > 0.1
        if drops:
            turn = below(read.random, count)
            for switch in range(len(trial.on)):
                turn -= int(trial.on[switch] > 0)
                if turn < 0:
                    trial.on[switch] = 0.0
                    break
        new = 0.0
        for adding in (adds, False):
            new, active, free = _refit(problem, trial, scratch)
            if not adding:
                break
            _estimate(problem, trial, scratch, active, free)
            # The estimates ignore bounds, so now and then any switch gets its chance.
            heat = 1e30 if uniform(read.random) < 0.1 else temperature
            switch = _newcomer(problem, point.on, scratch, violation, heat, read)
            if switch < 0:
                break
            trial.on[switch] = 1.0
        outside = _violation(problem, scratch.totals, 0, 0.0)
        if 0 <= move < len(rises) and outside == violation:
            rises[move] = new - energy
        if outside > violation or not math.isfinite(new):
            continue
        if outside < violation or accepts(read.random, new - energy, temperature):
            point, trial, energy, violation = trial, point, new, outside
            filling = not drops and temperature == 0
            if violation < least or energy < lowest:
                lowest, least = energy, violation
                copy_into(best.on, point.on)
                copy_into(best.x, point.x)
