"""Penalty weights for rows with real variables, which are estimates and not proofs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.matrices import Matrix, row_maxima, row_of_each, scaled, with_entries
from qubo_compiler.encoding.grid import Grid

# A Lagrangian term curves more than the objective does, step for step: by a quarter of the number
# of steps, which a grid can still resolve, and by at most this much.
_MAX_STIFFNESS = 64.0
_PULLS = 3
# As a share of a step.
_SMALLEST_MISS = 1 / 32


def step_costs(program: Program, grid: Grid, on_grid: Objective) -> Floats:
    """About the most that one step of each number changes the objective."""
    least, greatest = grid.encoding.number_ranges
    # The slope with every number at its far end would be far too high for a sparse answer.
    pulls = _sums_of_largest(scaled(abs(on_grid.matrix), columns=greatest - least), _PULLS)
    gradient = program.objective.gradient(grid.window.centre)
    return np.abs(gradient @ grid.encoding.directions) + 2 * pulls


def wall_weights(rows: sparse.csr_array, steps: Floats, gain: float) -> Floats:
    """The cost of a unit of each row. A real's step mends it, so a few steps' worth will do."""
    # A number that moves its row by many units at a step seldom misses by just one.
    misses = np.maximum(np.abs(rows.data) * _SMALLEST_MISS, 1.0)
    steepest = row_maxima(with_entries(rows, steps[rows.indices] / misses**2))
    return 8 * np.minimum(np.where(steepest > 0, steepest, steps.max(initial=0.0)), gain)


def lagrangian_weights(
    program: Program, grid: Grid, rows: sparse.csr_array, multipliers: Floats
) -> Floats:
    """For each row, given in the grid's numbers, the weight on its squared excess."""
    centre, encoding = grid.window.centre, grid.encoding
    gradient = program.objective.gradient(centre)
    pull = program.unblocked(centre, gradient + multipliers @ program.constraints.matrix)
    # Where the objective is linear, its slope across the range stands in for curvature.
    slopes = np.abs(pull @ encoding.directions) + 1e-3 * np.abs(gradient @ encoding.directions)
    curvatures = np.abs(program.objective.substituted(centre, encoding.directions).curvatures)
    curvatures = np.where(curvatures > 0, curvatures, slopes / encoding.number_ranges[1])
    # Numbers that rest on a bound hardly count: it is the others that must feel the row.
    in_play = grid.of_numbers(program.inside(centre), True) + 1e-5
    involved = with_entries(rows, in_play[rows.indices])
    softness = involved @ curvatures / np.maximum(involved.sum(axis=1), 1.0)
    softness = np.where(softness > 0, softness, curvatures.sum() or 1.0)
    squares = (rows * rows) @ in_play
    stiffness = np.clip(encoding.number_ranges[1].max(initial=0) / 4, 2.0, _MAX_STIFFNESS)
    return stiffness * softness / np.where(squares > 0, squares, 1.0)


def _sums_of_largest(matrix: Matrix, count: int) -> Floats:
    if not sparse.issparse(matrix):
        return np.sort(matrix, axis=1)[:, -count:].sum(axis=1)
    rows = row_of_each(matrix)
    ranks = np.arange(matrix.nnz) - matrix.indptr[rows]
    largest = matrix.data[np.lexsort((-matrix.data, rows))] * (ranks < count)
    return np.bincount(rows, largest, matrix.shape[0]).astype(float)
