"""Bound propagation: integers that the rows narrow or fix, and rows that nothing can meet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled
from qubo_backends.program.program import whole_bounds
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.bounds import (
    implied_by_single_rows,
    rows_as_bounds,
    with_bounds,
)

# Two rows can narrow a wide integer by one at a time, so there is no waiting for a fixed point.
_MAX_PASSES = 20


def propagate(program: Program) -> tuple[Program, AffineMap]:
    """Narrow the integers. A real keeps its bounds, which are round numbers for its grid."""
    if not (program.discrete.any() and len(program.constraints)):
        return program, IDENTITY
    narrowed = replace(program, constraints=program.constraints.linear_and_hard())
    for _ in range(_MAX_PASSES):
        lower, upper = whole_bounds(*implied_by_single_rows(narrowed), program.integer)
        lower = np.where(program.integer, lower, narrowed.lower)
        upper = np.where(program.integer, upper, narrowed.upper)
        if (lower > upper).any():
            # No point is feasible. The samples will show which rows are at odds.
            return program, IDENTITY
        before, narrowed = narrowed, with_bounds(narrowed, lower, upper)
        if narrowed is before:
            break
    return rows_as_bounds(with_bounds(program, narrowed.lower, narrowed.upper))[0], IDENTITY


def impossible_rows(program: Program, tolerance: float) -> Ints:
    """The rows that no point within the bounds meets: out of reach, or off the lattice."""
    rows = program.constraints
    least, greatest = rows.reach(program.lower, program.upper)
    settled = rows.matrix @ np.where(program.movable, 0.0, program.lower)
    slop = tolerance + 1e-12 * row_maxima(abs(rows.matrix)) + 1e-12 * np.abs(settled)
    impossible = (least - 1e-12 * abs(least) > rows.upper + slop) | (
        greatest + 1e-12 * abs(greatest) < rows.lower - slop
    )
    # Whole multiples of integers sum only to multiples of their greatest common divisor.
    matrix = scaled(rows.matrix, columns=program.movable)
    whole = program.integer[matrix.indices] & (matrix.data % 1 == 0) & (abs(matrix.data) < 2**53)
    divisors = np.zeros(len(rows), np.int64)
    np.gcd.at(divisors, row_of_each(matrix)[whole], matrix.data[whole].astype(np.int64))
    divisors[row_of_each(matrix)[~whole]] = 0
    steps = np.maximum(divisors, 1)
    first = np.ceil((rows.lower - settled - slop) / steps)
    impossible |= (divisors > 0) & (first > np.floor((rows.upper - settled + slop) / steps))
    return np.flatnonzero(impossible & ~rows.soft & ~rows.has_products)


PROPAGATION = Reduction("bound propagation", propagate)
