"""Grids whose steps divide an equality, so that some bit strings satisfy it exactly."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program

_LARGEST_MULTIPLE = 2**40


def aligned_tops(program: Program, tops: Floats) -> Floats:
    """For each variable, how many steps to cut its box into: at most `tops`, and zero for none.

    `x + y = 0.7` on [0, 1] cannot hold on a grid of 255 steps, but it can on one of 250.
    """
    rows, aligned, taken = program.constraints, tops.copy(), np.zeros(program.size, bool)
    matrix, boxes = rows.matrix, program.upper - program.lower
    is_real, discrete = program.real, program.discrete
    for row in np.flatnonzero((rows.lower == rows.upper) & (abs(matrix) @ is_real > 0)):
        entries = slice(*matrix.indptr[row : row + 2])
        at, pulls = matrix.indices[entries], matrix.data[entries]
        real = at[is_real[at]]
        if not tops[real].all() or taken[real].any():
            continue
        spans = np.abs(pulls[is_real[at]]) * boxes[real]
        rest = abs(rows.lower[row] - pulls @ np.where(discrete[at], 0.0, program.lower[at]))
        sizes = np.concatenate([spans, np.abs(pulls[discrete[at]]), [rest]])
        unit = common_divisor(sizes[sizes > 1e-12 * spans.max()])
        if unit is None:
            continue
        counts = np.round(spans / unit)
        if parts := (tops[real] // counts).min():
            aligned[real], taken[real] = counts * parts, True
    return aligned


def common_divisor(sizes: Floats) -> float | None:
    """The largest number of which all these positive ones are multiples, up to round-off."""
    sizes = np.unique(sizes)
    if sizes[-1] < 2**53 and (sizes == np.round(sizes)).all():
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    denominator = 1
    for ratio in sizes / sizes[0]:
        fraction = Fraction(ratio).limit_denominator(100_000)
        denominator = math.lcm(denominator, fraction.denominator)
        if abs(fraction - ratio) > 1e-14 * ratio or denominator * ratio > _LARGEST_MULTIPLE:
            return None
    return float(sizes[0]) / denominator
