"""Bounds from rows: a row on one variable, and the open sides that the rows close."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import scaled
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.program import whole_bounds
from qubo_backends.program.relaxation import lowest_point
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import Lifted

# Each open side costs one linear program, whose time grows with the rows' coefficients.
_MAX_LINEAR_PROGRAMS = 400
_MAX_COEFFICIENTS_IN_ALL = 1_000_000
_MAX_ELLIPSOID_VARIABLES = 1000


def rows_as_bounds(program: Program) -> tuple[Program, AffineMap]:
    """Turn each row that has one movable variable into a bound on it."""
    if not len(rows := program.constraints.linear_and_hard()):
        return program, IDENTITY
    matrix = scaled(rows.matrix, columns=program.movable)
    # A limit on a defined variable has to stay a row.
    single = np.flatnonzero((np.diff(matrix.indptr) == 1) & (abs(matrix) @ program.defined == 0))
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
    """The bounds, tightened by each hard row alone with its other terms at their extremes."""
    lifted = Lifted.of(program)
    (row, at, coefficient), rows = lifted.entries, lifted.rows
    lower, upper = lifted.lower.copy(), lifted.upper.copy()
    for sign, limits, others in zip((1, -1), (rows.upper, rows.lower), lifted.others, strict=True):
        limits = np.where(rows.soft, sign * np.inf, limits)[row]
        # Round-off in a long sum must not cost an integer its last value.
        slop = 1e-13 * (abs(others) + abs(limits))
        ends = (limits - others + sign * np.where(lifted.integer[at], slop, 0.0)) / coefficient
        caps = sign * coefficient > 0
        np.minimum.at(upper, at[caps], ends[caps])
        np.maximum.at(lower, at[~caps], ends[~caps])
    return lower[: program.size], upper[: program.size]


def close_by_quadratic_rows(program: Program) -> tuple[Program, AffineMap]:
    """Close open sides by the rows with products: a convex one bounds an ellipsoid."""
    rows, bounds = program.constraints, np.array([program.lower, program.upper])
    if not (rows.products and np.isinf(bounds).any()):
        return program, IDENTITY
    implied, terms = (
        np.array(implied_by_single_rows(program)),
        Polynomials.of_products(rows.products),
    )
    is_open = np.append(np.isinf(bounds).any(axis=0), False)
    for row in np.unique(terms.owners[is_open[terms.variables].any(axis=1)])[:_MAX_LINEAR_PROGRAMS]:
        if not rows.soft[row] and (box := _ellipsoid_box(program, row, terms.take(row[None]))):
            at, low, high = box
            implied[:, at] = np.maximum(implied[0, at], low), np.minimum(implied[1, at], high)
    bounds = np.where(np.isinf(bounds) & (implied[0] <= implied[1]), implied, bounds)
    lower, upper = whole_bounds(bounds[0], bounds[1], program.integer)
    return with_bounds(program, lower, np.maximum(upper, lower)), IDENTITY


def _ellipsoid_box(
    program: Program, row: int, products: Polynomials
) -> tuple[Ints, Floats, Floats] | None:
    """The variables of a row's definite quadratic form, with the box around what it allows."""
    rows, (at, ends) = (
        program.constraints,
        np.unique(products.variables[:, :2], return_inverse=True),
    )
    if (products.degrees != 2).any() or len(at) > _MAX_ELLIPSOID_VARIABLES:
        return None
    half = np.zeros((len(at), len(at)))
    np.add.at(half, tuple(ends.reshape(-1, 2).T), products.coefficients / 2)
    sign, linear = np.sign(half.trace()), rows.matrix[[row]]
    curvatures, axes = np.linalg.eigh(sign * (half + half.T))
    others = Rows.of(scaled(sign * linear, columns=~np.isin(np.arange(program.size), at)), 0, 0)
    room = (rows.upper[row] if sign > 0 else -rows.lower[row]) - others.reach(
        program.lower, program.upper
    )[0][0]
    if curvatures[0] <= 1e-9 * curvatures[-1] or not np.isfinite(room):
        return None
    inverse, slope = axes / curvatures @ axes.T, sign * linear[:, at].toarray()[0]
    centre = -inverse @ slope / 2
    radii = np.sqrt(max(room - slope @ centre / 2, 0.0) * inverse.diagonal()) * (1 + 1e-9)
    return at, centre - radii, centre + radii


def with_integers_fixed(program: Program, point: Floats) -> Program:
    """The continuous program that is left once the integers take their values in `point`."""
    lower = np.where(program.integer, point, program.lower)
    upper = np.where(program.integer, point, program.upper)
    return rows_as_bounds(replace(program, lower=lower, upper=upper))[0]


def with_bounds(program: Program, lower: Floats, upper: Floats) -> Program:
    """A defined variable takes its range from its definition, so that no bound of its binds."""
    lower, upper = program.definitions.bounded(lower, upper)
    same = np.array_equal(lower, program.lower) and np.array_equal(upper, program.upper)
    return program if same else replace(program, lower=lower, upper=upper)


ROWS_AS_BOUNDS = Reduction("rows as bounds", rows_as_bounds)
QUADRATIC_BOUNDS = Reduction("bounds from quadratic rows", close_by_quadratic_rows)
IMPLIED_BOUNDS = Reduction("implied bounds", close_open_sides)
