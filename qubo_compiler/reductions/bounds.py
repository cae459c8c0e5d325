"""Bounds from rows: a row on one variable, and the open sides that the rows close."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.matrices import row_of_each, scaled
from qubo_backends.program.program import whole_bounds
from qubo_backends.program.relaxation import lowest_point
from qubo_compiler.reductions.chain import Reduction

# Each open side costs one linear program, whose time grows with the rows' coefficients.
_MAX_LINEAR_PROGRAMS = 400
_MAX_COEFFICIENTS_IN_ALL = 1_000_000


def rows_as_bounds(program: Program) -> tuple[Program, AffineMap]:
    """Turn each row that has one movable variable into a bound on it."""
    if not len(rows := program.constraints.linear_and_hard()):
        return program, IDENTITY
    matrix = scaled(rows.matrix, columns=program.movable)
    single = np.flatnonzero(np.diff(matrix.indptr) == 1)
    at, pulls = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    settled = rows.matrix @ np.where(program.movable, 0.0, program.lower)
    ends = np.sort((np.array([rows.lower, rows.upper]) - settled)[:, single] / pulls, axis=0)
    lower, upper = program.lower.copy(), program.upper.copy()
    for variable, low, high in zip(
        at, *whole_bounds(ends[0], ends[1], program.integer[at]), strict=True
    ):
        low, high = max(low, lower[variable]) + 0.0, min(high, upper[variable]) + 0.0
        # A row that contradicts the bounds is left as it is, and reported as violated.
        if low <= high:
            lower[variable], upper[variable] = low, high
    return with_bounds(program, lower, upper), IDENTITY


def close_open_sides(program: Program) -> tuple[Program, AffineMap]:
    """Close each open side of a variable as far as the rows do."""
    linear = replace(program, constraints=program.constraints.linear_and_hard())
    bounds = np.array([program.lower, program.upper])
    open_sides = np.argwhere(np.isinf(bounds) & linear.constraints.involved)
    work = len(open_sides) * linear.constraints.matrix.nnz
    if len(open_sides) > _MAX_LINEAR_PROGRAMS or work > _MAX_COEFFICIENTS_IN_ALL:
        implied = np.array(implied_by_single_rows(linear))
        bounds = np.where(np.isinf(bounds) & (implied[0] <= implied[1]), implied, bounds)
    else:
        for side, at in open_sides:
            cost = np.zeros(program.size)
            cost[at] = -1.0 if side else 1.0
            if (extreme := lowest_point(linear, cost)) is not None:
                bounds[side, at] = extreme[at]
    lower, upper = whole_bounds(bounds[0], bounds[1], program.integer)
    return with_bounds(
        program, np.minimum(lower, program.upper), np.maximum(upper, lower)
    ), IDENTITY


def implied_by_single_rows(program: Program) -> tuple[Floats, Floats]:
    """The bounds, tightened by each linear row alone with its other variables at their own."""
    rows, lower, upper = program.constraints, program.lower.copy(), program.upper.copy()
    row, at = row_of_each(rows.matrix), rows.matrix.indices
    for pulls, limits in ((rows.matrix.data, rows.upper), (-rows.matrix.data, -rows.lower)):
        easiest = pulls * np.where(pulls > 0, program.lower[at], program.upper[at])
        endless = np.isinf(easiest)
        easiest[endless] = 0.0
        slop = 1e-13 * np.bincount(row, np.abs(easiest), len(rows)) * program.integer.any()
        room = (limits - np.bincount(row, easiest, len(rows)))[row] + easiest
        room += slop[row] * program.integer[at]
        room[np.bincount(row, endless, len(rows))[row] > endless] = np.inf
        np.maximum.at(lower, at[pulls < 0], (room / pulls)[pulls < 0])
        np.minimum.at(upper, at[pulls > 0], (room / pulls)[pulls > 0])
    return lower, upper


def with_integers_fixed(program: Program, point: Floats) -> Program:
    """The continuous program that is left once the integers take their values in `point`."""
    lower = np.where(program.integer, point, program.lower)
    upper = np.where(program.integer, point, program.upper)
    return rows_as_bounds(replace(program, lower=lower, upper=upper))[0]


def with_bounds(program: Program, lower: Floats, upper: Floats) -> Program:
    same = np.array_equal(lower, program.lower) and np.array_equal(upper, program.upper)
    return program if same else replace(program, lower=lower, upper=upper)


ROWS_AS_BOUNDS = Reduction("rows as bounds", rows_as_bounds)
IMPLIED_BOUNDS = Reduction("implied bounds", close_open_sides)
