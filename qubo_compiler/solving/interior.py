"""Convex programs in real variables, from inside the feasible set, as in a barrier method.

Directions keep every equality, and are scaled by the distance to each limit. The backend chooses a
combination of them, and a line search says how far to follow it. So every sample is feasible.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg
from scipy import sparse

from qubo_backends import BinaryModel, Factors
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program, Rows
from qubo_backends.program.arrays import inverse_or_one
from qubo_backends.program.matrices import dense
from qubo_backends.program.relaxation import lowest_point, relaxed_optimum
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.encoding import Encoding, counting_weights
from qubo_compiler.solving.settled import stating
from qubo_compiler.solving.strategy import Proposal, Search, Strategy, Task

# Each round takes a dense decomposition of the limits by the variables.
_MAX_VARIABLES, _MAX_ROWS = 1200, 3000
_BITS = 7
# The barrier's weight falls by this factor whenever the point is near enough to the central path.
_COOLING = 0.3
# The search ends once the barrier accounts for less than this share of the cost.
_SETTLED = 1e-10
_STEPS = ("a feasible centre from a linear program", "diagonalisation", "line search")


@dataclass(frozen=True, eq=False)
class Polytope:
    """`normals·x ≤ limits`, where `x` moves only along the columns of `null`."""

    normals: Floats
    limits: Floats
    null: Floats

    def slacks(self, points: Floats) -> Floats:
        return self.limits - points @ self.normals.T


def _can_take(task: Task) -> bool:
    program = task.program
    small = program.size <= _MAX_VARIABLES and len(program.constraints) <= _MAX_ROWS
    if not small or program.discrete.any() or not program.objective.is_convex:
        return False
    if np.isinf(program.upper - program.lower).any():
        return relaxed_optimum(program) is not None
    return lowest_point(program, np.zeros(program.size)) is not None


def _suits(task: Task) -> bool:
    rows = task.program.constraints
    least, greatest = rows.reach(task.program.lower, task.program.upper)
    return bool(((least < rows.lower) | (greatest > rows.upper)).any())


def _search(task: Task) -> Search:
    objective = task.program.objective
    polytope, point = _interior(task.program, task.start)
    if not polytope.null.shape[1]:
        return (yield from stating(task.program, point, _STEPS[0]))
    values, vectors = np.linalg.eigh(polytope.null.T @ dense(objective.matrix @ polytope.null))
    curvature = (vectors * np.sqrt(values.clip(min=0))).T[values > 0]
    walls = max(len(polytope.limits), 1)
    scale = float(np.abs(objective.gradient(point)) @ np.abs(point)) or 1.0
    weight, samples = scale / walls, None
    while weight * walls > _SETTLED * max(abs(objective(point)), 1e-4 * scale):
        axes, slopes = _axes(objective, polytope, curvature, point, weight)
        if slopes @ slopes < weight * walls / 2:
            weight *= _COOLING
            continue
        encoding, model = _offer(task, point, axes, slopes, float(objective(point)))
        follow = partial(_line_search, objective, polytope, point, weight)
        finish = partial(_snapped, task.program, polytope, weight * walls, follow)
        samples = yield Proposal(model, encoding, point, _STEPS, finish)
        points = follow(encoding.decode(samples.bits))
        merits = objective(points) - weight * np.log(polytope.slacks(points)).sum(axis=1)
        point = points[np.argmin(merits)]
    # With nothing to gain from the first point on, the answer is the linear program's alone.
    return (yield from stating(task.program, point, _STEPS[0])) if samples is None else False


def _interior(program: Program, start: Floats | None) -> tuple[Polytope, Floats]:
    """A point off every limit that any feasible point is off. The others count as equalities."""
    size, rows = program.size, program.constraints
    matrix = np.vstack([np.eye(size), rows.matrix.toarray()])
    lower, upper = np.append(program.lower, rows.lower), np.append(program.upper, rows.upper)
    scale = inverse_or_one(np.linalg.norm(matrix, axis=1))
    normals = np.vstack([matrix, -matrix]) * np.tile(scale, 2)[:, None]
    limits = np.append(upper, -lower) * np.tile(scale, 2)
    kept = np.isfinite(limits) & normals.any(axis=1)
    normals, limits, count = normals[kept], limits[kept], int(kept.sum())
    # With x scaled by a free factor, every slack that can be positive can reach one.
    cone = sparse.hstack([normals, -limits[:, None], sparse.eye_array(count)])
    lifted = Program(
        program.objective,
        np.concatenate([np.full(size, -np.inf), [1.0], np.zeros(count)]),
        np.concatenate([np.full(size, np.inf), [1e7], np.ones(count)]),
        np.zeros(size + 1 + count, bool),
        Rows.of(cone, -np.inf, 0.0),
    )
    found = lowest_point(lifted, np.concatenate([np.zeros(size), [1e-7], -np.ones(count)]))
    if found is None:
        found = np.concatenate([lowest_point(program, np.zeros(size)), [1.0], np.zeros(count)])
    point, loose = found[:size] / found[size], found[size + 1 :] > 1e-3
    if (~loose).any():
        point += np.linalg.lstsq(normals[~loose], (limits - normals @ point)[~loose], 1e-10)[0]
    null = scipy.linalg.null_space(normals[~loose], 1e-10) if (~loose).any() else np.eye(size)
    polytope = Polytope(normals[loose], limits[loose], null)
    if start is not None:
        towards = null @ (null.T @ (start - point))
        point = point + min(1.0, 0.99 * _longest_steps(polytope, point, towards[None])[0]) * towards
    return polytope, point


def _axes(
    objective: Objective, polytope: Polytope, curvature: Floats, point: Floats, weight: float
) -> tuple[Floats, Floats]:
    """Directions along which the cost with its barrier is `u² + slope·u`, and those slopes."""
    pulls = polytope.normals / polytope.slacks(point)[:, None]
    factor = np.vstack([curvature, np.sqrt(weight / 2) * pulls @ polytope.null])
    _, sizes, vectors = np.linalg.svd(factor, full_matrices=False)
    felt = sizes > 1e-14 * sizes.max(initial=0.0)
    axes = polytope.null @ vectors[felt].T / sizes[felt]
    return axes, (objective.gradient(point) + weight * pulls.sum(axis=0)) @ axes


def _offer(
    task: Task, point: Floats, axes: Floats, slopes: Floats, cost: float
) -> tuple[Encoding, BinaryModel]:
    """One range for all directions. Where bits are short, the steepest directions get them."""
    limits = task.backend.limits
    bits = min(_BITS, Budget(None, 0, resolution=limits.resolution).widest)
    # On a sparse device each small clique takes a few qubits a bit.
    room = min(task.max_variables, limits.max_variables // 4 if limits.max_clique else np.inf)
    bits = int(np.clip(room // len(slopes), min(3, room), bits))
    chosen = np.sort(np.argsort(-np.abs(slopes))[: int(room) // bits])
    axes, slopes, half = axes[:, chosen], slopes[chosen], 2.0 ** (bits - 1)
    step = np.abs(slopes).max() / 2 / max(half - 1, 1)
    # The lone extra point of an even grid lies downhill.
    steps = np.where(slopes > 0, -step, step)
    first, weights = (1 - half) * steps, counting_weights(np.full(len(slopes), 2 * half - 1))
    constant = cost + float(first @ (first + slopes))
    factors = Factors(np.diag(steps**2), steps * (2 * first + slopes), constant, weights)
    return Encoding(point + axes @ first, axes * steps, weights), BinaryModel(factors)


def _longest_steps(polytope: Polytope, point: Floats, directions: Floats) -> Floats:
    rates = (directions @ polytope.normals.T / polytope.slacks(point)).max(axis=1, initial=0.0)
    return 1 / np.maximum(rates, 1e-6)


def _line_search(
    objective: Objective, polytope: Polytope, point: Floats, weight: float, targets: Floats
) -> Floats:
    """For each target, where the cost with its barrier is least on the ray towards it."""
    directions = targets - point
    rates = directions @ polytope.normals.T / polytope.slacks(point)
    slopes = directions @ objective.gradient(point)
    curvatures = (directions @ objective.matrix * directions).sum(axis=1)
    low, high = np.zeros(len(targets)), 0.999 * _longest_steps(polytope, point, directions)
    for _ in range(50):
        middle = (low + high) / 2
        barrier = weight * (rates / (1 - middle[:, None] * rates)).sum(axis=1)
        falling = slopes + 2 * middle * curvatures + barrier < 0
        low, high = np.where(falling, middle, low), np.where(falling, high, middle)
    return point + low[:, None] * directions


def _snapped(
    program: Program,
    polytope: Polytope,
    gap: float,
    follow: Callable[[Floats], Floats],
    targets: Floats,
) -> Floats:
    """Late on, a point is all but on some limits. Put it on them, so that a zero is a zero."""
    points = program.clip(follow(targets))
    costs = program.objective(points)
    best = int(np.argmin(costs))
    slacks = polytope.slacks(points[best])
    tight = slacks < 1e-5 * np.abs(points[best]).max()
    if gap < 1e-6 * abs(costs[best]) and tight.any():
        shift = np.linalg.lstsq(polytope.normals[tight] @ polytope.null, slacks[tight], 1e-10)[0]
        snapped = points[best] + polytope.null @ shift
        for bound in (program.lower, program.upper):
            snapped = np.where(
                np.abs(snapped - bound) < 1e-12 * np.abs(snapped).max(), bound, snapped
            )
        inside = (program.clip(snapped) == snapped).all()
        if inside and not program.constraints.violations(snapped, 1e-10).any():
            points[best] = snapped if program.objective(snapped) <= costs[best] else points[best]
    return points


INTERIOR = Strategy(
    "interior",
    f"a feasible, convex program of at most {_MAX_VARIABLES:,} variables, all of them real",
    _can_take,
    _search,
    _suits,
    idle_rounds=8,
)
