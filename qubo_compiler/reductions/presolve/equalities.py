"""Equalities that are solved for an unbounded real variable, which then needs no bits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy import sparse

from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import MAX_DENSE_SIDE, Ints, inverse_or_one
from qubo_backends.program.matrices import (
    compact,
    filled_columns,
    scaled,
    unit_columns,
    without_cancelled,
)
from qubo_compiler.reductions.chain import Reduction


def solve_free_equalities(program: Program) -> tuple[Program, AffineMap]:
    rows = program.constraints
    free = ~program.bounded & ~program.integer & rows.involved
    if not (free.any() and program.is_quadratic):
        return program, IDENTITY
    equal = np.flatnonzero((rows.lower == rows.upper) & (abs(rows.matrix) @ free > 0))
    involved = filled_columns(rows.matrix[equal])
    if not 0 < len(equal) * involved.sum() <= MAX_DENSE_SIDE**2:
        return program, IDENTITY
    candidates = np.flatnonzero(free & involved)
    block = rows.matrix[equal][:, candidates].toarray()
    block = block * inverse_or_one(np.abs(block).max(axis=1))[:, None]
    columns = _independent_columns(block)
    used = equal[_independent_columns(block[:, columns].T)]
    solved = candidates[columns][: len(used)]
    kept = np.setdiff1d(np.arange(program.size), solved)

    pivots, others = rows.matrix[used][:, solved].toarray(), rows.matrix[used][:, kept]
    origin = np.zeros(program.size)
    origin[solved] = np.linalg.solve(pivots, rows.lower[used])
    follow = unit_columns(program.size, solved) @ sparse.csr_array(np.linalg.inv(pivots))
    directions = compact(unit_columns(program.size, kept) - compact(follow) @ others)
    matrix = without_cancelled(rows.matrix, directions, 1e-12)
    matrix = scaled(matrix, ~np.isin(np.arange(len(rows)), used))
    smaller = Program(
        program.objective.substituted(origin, directions),
        program.lower[kept],
        program.upper[kept],
        program.integer[kept],
        _met(rows.shifted(origin, matrix), used),
        tuple(np.searchsorted(kept, cells) for cells in program.permutations),
    )
    return smaller, AffineMap(origin, directions)


def _met(rows: Rows, used: Ints) -> Rows:
    """Round-off must not leave a solved row just short of its limit."""
    lower, upper = rows.lower.copy(), rows.upper.copy()
    lower[used] = upper[used] = 0.0
    return replace(rows, lower=lower, upper=upper)


def _independent_columns(matrix: np.ndarray) -> Ints:
    triangle, order = scipy.linalg.qr(matrix, mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    return order[: int((sizes > 1e-10 * sizes[0]).sum())]


FREE_EQUALITIES = Reduction("free equalities", solve_free_equalities)
