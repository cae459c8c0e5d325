"""Constraints that need no penalty: they become bounds, or are substituted away."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.linalg

from qubo_backends.model import Floats
from qubo_compiler.program.arrays import inverse_or_one
from qubo_compiler.program.program import Program, whole_bounds
from qubo_compiler.program.rows import Rows

# Each open side costs one linear program, whose time grows with the rows' coefficients.
_MAX_LINEAR_PROGRAMS = 400
_MAX_COEFFICIENTS_IN_ALL = 1_000_000


def tightened(program: Program) -> Program:
    """Turn each row that has one movable variable into a bound on it."""
    rows, movable = program.rows, program.movable
    lower, upper = program.lower.copy(), program.upper.copy()
    settled = rows.matrix[:, ~movable] @ lower[~movable]
    entries = (rows.matrix != 0) & movable
    for row in np.flatnonzero(entries.sum(axis=1) == 1):
        at = entries[row].argmax()
        ends = (np.array([rows.lower[row], rows.upper[row]]) - settled[row]) / rows.matrix[row, at]
        low, high = whole_bounds(ends.min(), ends.max(), program.integer[at])
        # A row that contradicts the bounds is left to its penalty, and reported as violated.
        if max(low, lower[at]) <= min(high, upper[at]):
            lower[at], upper[at] = max(low, lower[at]) + 0.0, min(high, upper[at]) + 0.0
    return replace(program, lower=lower, upper=upper)


def with_integers_fixed(program: Program, point: Floats) -> Program:
    """The continuous program that is left once the integers take their values in `point`."""
    lower = np.where(program.integer, point, program.lower)
    upper = np.where(program.integer, point, program.upper)
    return tightened(replace(program, lower=lower, upper=upper))


def with_rows_apart(program: Program, point: Floats) -> Program:
    """Subtract each equality from the rows that nearly repeat it on the variables in play.

    The feasible set is the same, but the penalties no longer form a long and narrow valley.
    """
    rows, inside = program.rows, program.inside(point)
    table = np.column_stack([rows.lower, rows.upper, rows.matrix])
    waiting = np.ones(len(rows), bool)
    for equality in np.flatnonzero(rows.lower == rows.upper):
        waiting[equality] = False
        normals = table[:, 2:][:, inside]
        overlaps, squares = normals @ normals[equality], np.square(normals).sum(axis=1)
        alike = waiting & (overlaps**2 > 0.5 * squares * squares[equality])
        table[alike] -= np.outer(overlaps[alike] / squares[equality], table[equality])
    # A row that was a multiple of the equality is now round-off, and must not be penalised.
    left = np.abs(table[:, 2:]).max(axis=1, initial=0.0)
    table[left < 1e-9 * np.abs(rows.matrix).max(axis=1, initial=0.0)] = 0.0
    return replace(program, rows=Rows(table[:, 2:], table[:, 0], table[:, 1], rows.names))


def with_implied_bounds(program: Program) -> Program:
    """Close each open side of a variable as far as the rows do."""
    involved = program.rows.matrix.any(axis=0)
    bounds = np.array([program.lower, program.upper])
    open_sides = np.argwhere(np.isinf(bounds) & involved)
    work = len(open_sides) * np.count_nonzero(program.rows.matrix)
    if len(open_sides) > _MAX_LINEAR_PROGRAMS or work > _MAX_COEFFICIENTS_IN_ALL:
        bounds = np.where(np.isinf(bounds), _implied_by_single_rows(program), bounds)
    else:
        for side, at in open_sides:
            cost = np.zeros(program.size)
            cost[at] = -1.0 if side else 1.0
            extreme = lowest_point(program, cost)
            if extreme is not None:
                bounds[side, at] = extreme[at]
    lower, upper = whole_bounds(bounds[0], bounds[1], program.integer)
    return replace(program, lower=np.minimum(lower, program.upper), upper=np.maximum(upper, lower))


def _implied_by_single_rows(program: Program) -> Floats:
    """Lower and upper bounds from each row alone, with its other variables at their own."""
    rows = program.rows
    implied = np.outer([-np.inf, np.inf], np.ones(program.size))
    for sign, limits in ((1, rows.upper), (-1, -rows.lower)):
        for row in np.flatnonzero(np.isfinite(limits)):
            at = np.flatnonzero(rows.matrix[row])
            pulls = sign * rows.matrix[row, at]
            easiest = np.where(pulls > 0, program.lower[at], program.upper[at])
            room = limits[row] - pulls @ easiest
            if 0 <= room < np.inf:
                ends, up = easiest + room / pulls, pulls > 0
                np.maximum.at(implied[0], at[~up], ends[~up])
                np.minimum.at(implied[1], at[up], ends[up])
    return implied


def lowest_point(program: Program, cost: Floats) -> Floats | None:
    """Where a linear cost is least within the bounds and rows; None if nowhere."""
    from scipy.optimize import milp

    rows = program.rows
    # HiGHS drops tiny coefficients and refuses huge ones.
    scale = inverse_or_one(np.abs(rows.matrix).max(axis=1, initial=0.0))
    result = milp(
        cost,
        bounds=(program.lower, program.upper),
        constraints=(rows.matrix * scale[:, None], rows.lower * scale, rows.upper * scale),
    )
    return result.x if result.success else None


def without_free_equalities(program: Program) -> tuple[Program, Floats, Floats] | None:
    """Solve equalities for unbounded real variables, which then need no bits.

    Returns the smaller program in `y`, with `origin` and `directions` such that
    `x = origin + directions·y`; or None if no equality holds such a variable.
    """
    rows = program.rows
    free = np.flatnonzero(~program.bounded & ~program.integer)
    equal = np.flatnonzero(rows.lower == rows.upper)
    block = rows.matrix[np.ix_(equal, free)]
    if not block.any():
        return None
    block = block * inverse_or_one(np.abs(block).max(axis=1))[:, None]
    columns = _independent_columns(block)
    solved, used = free[columns], equal[_independent_columns(block[:, columns].T)]
    solved = solved[: len(used)]
    kept = np.setdiff1d(np.arange(program.size), solved)

    pivots = rows.matrix[np.ix_(used, solved)]
    origin, directions = np.zeros(program.size), np.eye(program.size)[:, kept]
    origin[solved] = np.linalg.solve(pivots, rows.lower[used])
    directions[solved] = -np.linalg.solve(pivots, rows.matrix[np.ix_(used, kept)])

    matrix, shift = rows.matrix @ directions, rows.matrix @ origin
    matrix[np.abs(matrix) <= 1e-12 * (np.abs(rows.matrix) @ np.abs(directions))] = 0.0
    matrix[used] = 0.0
    smaller = Program(
        program.objective.substituted(origin, directions),
        program.lower[kept],
        program.upper[kept],
        program.integer[kept],
        Rows(matrix, rows.lower - shift, rows.upper - shift, rows.names),
    )
    return smaller, origin, directions


def _independent_columns(matrix: Floats) -> np.ndarray:
    triangle, order = scipy.linalg.qr(matrix, mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    return order[: int((sizes > 1e-10 * sizes[0]).sum())]
