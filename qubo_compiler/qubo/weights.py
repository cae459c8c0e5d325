"""Automatic penalty weights."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.program import Objective, Program
from qubo_compiler.program.arrays import Flags

# A soft row curves more than the objective does, step for step: by a quarter of the number of
# steps, which a grid can still resolve, and by at most this much.
_MAX_STIFFNESS = 64.0
_PULLS = 3
# As a share of a step.
_SMALLEST_MISS = 1 / 32


def hard_weights(
    program: Program, grid: Grid, on_grid: Objective, coefficients: Floats, integer: Flags
) -> Floats:
    """For each row, the cost of one unit of residual. `coefficients` are in those units.

    On integers it exceeds all that a violation could gain, so the ground state is feasible. A row
    with a real number is repaired by a step of that number, so a few steps' worth is enough.
    """
    least, greatest = grid.encoding.number_ranges
    spans = greatest - least
    corner = on_grid.substituted(least, np.diag(spans))
    lowest, highest = _extremes(corner.matrix, corner.slope, float(corner(0 * spans)))
    rest = np.zeros_like(corner.matrix) if corner.quadratic is None else corner.quadratic
    lowest = max(lowest, _extremes(rest, corner.linear, corner.constant)[0])
    centre = grid.window.centre
    if not program.rows.excess(centre).any():
        highest = min(highest, float(program.objective(centre)))
    gain = max(highest - lowest, 0.0)

    # The slope with every number at its far end would be far too high for a sparse answer.
    pulls = np.sort(np.abs(on_grid.matrix) * spans, axis=1)[:, -_PULLS:].sum(axis=1)
    slopes = np.abs(program.objective.gradient(centre) @ grid.encoding.directions) + 2 * pulls
    in_row = coefficients != 0
    # A number that moves its row by many units at a step seldom misses by just one.
    misses = np.maximum(np.abs(coefficients) * _SMALLEST_MISS, 1.0)
    steepest = (in_row * slopes / misses**2).max(axis=1, initial=0.0)
    steepest = np.where(steepest > 0, steepest, slopes.max(initial=0.0))
    weights = np.where(in_row[:, ~integer].any(axis=1), 8 * np.minimum(steepest, gain), 1.1 * gain)
    return np.where(weights > 0, weights, slopes.max(initial=0.0) or 1.0)


def soft_weights(
    program: Program, grid: Grid, on_grid: Objective, coefficients: Floats, multipliers: Floats
) -> Floats:
    """For each row, the weight on its squared excess, in the user's units."""
    centre, encoding = grid.window.centre, grid.encoding
    gradient = program.objective.gradient(centre)
    pull = program.unblocked(centre, gradient + multipliers @ program.rows.matrix)
    # Where the objective is linear, its slope across the range stands in for curvature.
    slopes = np.abs(pull @ encoding.directions) + 1e-3 * np.abs(gradient @ encoding.directions)
    curvatures = np.abs(on_grid.curvatures)
    curvatures = np.where(curvatures > 0, curvatures, slopes / encoding.number_ranges[1])
    # Numbers that rest on a bound hardly count: it is the others that must feel the row.
    in_play = grid.window.of_owners(program.inside(centre), True)[grid.widths > 0] + 1e-5
    involved = (coefficients != 0) * in_play
    softness = involved @ curvatures / np.maximum(involved.sum(axis=1), 1.0)
    softness = np.where(softness > 0, softness, curvatures.sum() or 1.0)
    squares = np.square(coefficients) @ in_play
    stiffness = np.clip(encoding.number_ranges[1].max(initial=0) / 4, 2.0, _MAX_STIFFNESS)
    return stiffness * softness / np.where(squares > 0, squares, 1.0)


def _extremes(quadratic: Floats, linear: Floats, constant: float) -> tuple[float, float]:
    """Bounds on a quadratic over the unit cube."""
    terms = np.append(quadratic, linear)
    return constant + terms[terms < 0].sum(), constant + terms[terms > 0].sum()
