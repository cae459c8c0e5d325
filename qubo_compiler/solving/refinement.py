"""One QUBO for the whole program, whose penalties adapt and whose real ranges then narrow."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.qubo.budget import qubo_within
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.qubo.penalties import Penalties, fitted_multipliers
from qubo_compiler.ranges.window import Window
from qubo_compiler.reductions.presolve.bounds import with_integers_fixed
from qubo_compiler.solving import convergence
from qubo_compiler.solving.rescaling import next_grid, rescaled, wide_enough_to_mend
from qubo_compiler.solving.strategy import Proposal, Samples, Search

_FINDS_KEPT = 8
# What to plan for where the rounds have no limit.
_USUAL_ROUNDS = 30
# Rows times variables.
_MAX_DENSE_ROWS = 4_000_000


def proposal_for(qubo: Qubo, *steps: str) -> Proposal:
    steps += ("multipliers",) * bool(qubo.augmented.any())
    on_edge = partial(_on_edge, qubo.grid)
    return Proposal(qubo.model, qubo.encoding, qubo.grid.window.centre, steps, None, on_edge)


def refine(
    qubo: Qubo, first: Proposal, rounds: int | None, is_convex: bool, tolerance: float
) -> Search:
    """`first` is the proposal for `qubo`. `is_convex` speaks of the problem, not of its program."""
    program = qubo.program
    if not (program.real.any() or len(program.constraints)):
        while True:
            yield first
    if is_convex and not (program.discrete.any() or len(program.constraints)):
        free = rounds is None and not program.bounded.any()
        share = convergence.FULLY_SETTLED if free else convergence.SETTLED
        return (yield from _narrow(qubo, first, tolerance, share))[1]
    # Integers, or several valleys, call for a longer look at the whole ranges.
    whole = max(1, (rounds or _USUAL_ROUNDS) // 3) if program.discrete.any() or not is_convex else 1
    qubo, penalties, finds = yield from _explore(qubo, first, whole, tolerance)
    points = program.clip(qubo.grid.encoding.decode(finds))
    for bits, point in zip(finds, points, strict=True):
        if (narrower := _around(qubo, penalties, bits, point)) is None:
            reached = point
        else:
            step = "narrowing the ranges" if narrower.encoding.num_bits else "solving for the reals"
            reached, _ = yield from _narrow(narrower, proposal_for(narrower, step), tolerance)
        # The last find is the best feasible one. It gets its turn if its integers may do better.
        same = (point == points[-1])[program.integer].all()
        if same or (narrower and program.objective(reached) < program.objective(points[-1])):
            break
    return False


def _explore(
    qubo: Qubo, proposal: Proposal, rounds: int, tolerance: float
) -> Generator[Proposal, Samples, tuple[Qubo, Penalties, np.ndarray]]:
    """Rounds on the first grid. Returns the bit string to refine, and any feasible one after it."""
    program, grid = qubo.program, qubo.grid
    finds = np.zeros((0, grid.encoding.num_bits), np.int8)
    while True:
        samples = yield proposal
        finds = np.vstack([samples.bits[:, : finds.shape[1]], finds])
        points = program.clip(grid.encoding.decode(finds))
        misses = convergence.misses(qubo, points)
        penalties = qubo.penalties.adapted(misses[0] > 0, ~qubo.augmented)
        # Without curvature, the least error in a multiplier sends the integers far astray.
        if program.real.any() and (program.objective.curvatures[program.real] > 0).all():
            lowest = np.lexsort((convergence.merits(qubo, points), misses.sum(axis=1)))[0]
            penalties = convergence.next_penalties(qubo, points[lowest], penalties)
        order = np.lexsort((convergence.mended_costs(qubo, points), misses.sum(axis=1)))
        # The best find for each choice of the integers, best first.
        order = order[np.sort(np.unique(points[order][:, program.integer], True, axis=0)[1])]
        feasible = np.flatnonzero(~program.constraints.violations(points, tolerance).any(axis=1))
        safest = feasible[np.argsort(program.objective(points[feasible]))[:1]]
        kept = np.append(order[:_FINDS_KEPT], safest)
        rounds -= 1
        for find in kept if rounds <= 0 and program.real.any() else ():
            if convergence.can_be_completed(program, points[find]):
                return qubo, penalties, finds[[find, *safest]]
        finds = finds[kept]
        if len(program.constraints):
            qubo = qubo_within(qubo.budget, program, lambda _: grid, penalties)
            proposal = replace(proposal_for(qubo), on_edge=proposal.on_edge)


def _narrow(
    qubo: Qubo, proposal: Proposal, tolerance: float, share: float = convergence.SETTLED
) -> Generator[Proposal, Samples, tuple[Floats, bool]]:
    """Rounds that close in on one point. Returns that, and whether it is proved optimal."""
    program = qubo.program
    while True:
        samples = yield proposal
        points = np.vstack([qubo.grid.window.centre, samples.points])
        best = int(np.argmin(convergence.merits(qubo, points)))
        penalties = convergence.next_penalties(qubo, points[best], qubo.penalties)
        if not qubo.encoding.num_bits:
            return points[best], False
        if convergence.has_settled(qubo, points[best], penalties, tolerance, share):
            return points[best], convergence.settling_is_proof(qubo)
        bits = samples.bits[best - 1] if best else None
        window = rescaled(qubo.grid, bits, points[best], program)
        if len(program.constraints) and penalties.residuals is not None:
            window = wide_enough_to_mend(window, penalties.residuals, program)
        qubo = _in_window(qubo, window, program, penalties)
        proposal = proposal_for(qubo, "narrowing the ranges")


def _around(qubo: Qubo, penalties: Penalties, bits: np.ndarray, point: Floats) -> Qubo | None:
    """The next QUBO round a find, with its integers fixed; None if nothing is left to move."""
    grid, program = qubo.grid, with_integers_fixed(qubo.program, point)
    centre = program.clip(point)
    # The integers may leave each real variable one value. If it is off the grid, go to it.
    if not program.real.any() and (centre == point).all():
        return None
    if not len(program.constraints):
        return _in_window(qubo, rescaled(grid, bits, centre, program), program, penalties)
    # Penalties leave a rough landscape, so their answer is little reason to narrow the ranges.
    spreads = grid.window.spreads * np.where(grid.on_edge(bits), 2.0, 0.5)
    nearness = 2 * convergence.real_steps(qubo) + np.abs(program.constraints.excess(centre))
    program = _with_rows_apart(program, centre)
    multipliers = fitted_multipliers(program, centre, nearness)
    penalties = Penalties(penalties.overrides, np.ones(len(multipliers)), multipliers)
    return _in_window(
        qubo, replace(grid.window, centre=centre, spreads=spreads), program, penalties
    )


def _in_window(last: Qubo, window: Window, program: Program, penalties: Penalties) -> Qubo:
    encode = partial(next_grid, window, last.grid.widths, program)
    return qubo_within(last.budget, program, encode, penalties)


def _with_rows_apart(program: Program, point: Floats) -> Program:
    """Subtract each equality from the rows that nearly repeat it on the variables in play.

    The feasible set is the same, but the penalties no longer form a long and narrow valley.
    """
    rows, inside = program.constraints, program.inside(point)
    if len(rows) * program.size > _MAX_DENSE_ROWS:
        return program
    table = np.column_stack([rows.lower, rows.upper, rows.matrix.toarray()])
    before, waiting = np.abs(table[:, 2:]).max(axis=1), np.ones(len(rows), bool)
    for equality in np.flatnonzero(rows.lower == rows.upper):
        waiting[equality] = False
        normals = table[:, 2:][:, inside]
        overlaps, squares = normals @ normals[equality], np.square(normals).sum(axis=1)
        alike = waiting & (overlaps**2 > 0.5 * squares * squares[equality])
        table[alike] -= np.outer(overlaps[alike] / squares[equality], table[equality])
    # A row that was a multiple of the equality is now round-off, and must not be penalised.
    table[np.abs(table[:, 2:]).max(axis=1) < 1e-9 * before] = 0.0
    matrix, kinds = sparse.csr_array(table[:, 2:]), 0 * rows.kinds
    apart = replace(rows, matrix=matrix, lower=table[:, 0], upper=table[:, 1], kinds=kinds)
    return replace(program, constraints=apart, permutations=())


def _on_edge(grid: Grid, bits: np.ndarray) -> bool:
    return bool(grid.on_edge(bits).any())
