"""Restate a row in small whole numbers, without changing which bit strings satisfy it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.matrices import Matrix, dense, entries
from qubo_compiler.encoding.alignment import common_divisor

# Rows of up to this many bits are checked on every bit string, in search of smaller coefficients.
_BITS_TO_SHRINK = 10
_BITS_TO_ENUMERATE = 18
_SCALES = np.array([*range(1, 16), *(round(2 ** (half / 2)) for half in range(8, 44))], float)


@dataclass(frozen=True, eq=False)
class GridRow:
    """`lower ≤ coefficients·u ≤ upper`, for the row's own numbers `u = weights·z`."""

    coefficients: Floats
    lower: float
    upper: float
    weights: Matrix
    # What one unit of this row's activity is in the user's row.
    unit: float = 1.0

    @cached_property
    def on_bits(self) -> Floats:
        return self.coefficients @ self.weights

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest activity of any bit string."""
        on_bits = self.on_bits
        return float(on_bits[on_bits < 0].sum()), float(on_bits[on_bits > 0].sum())

    @cached_property
    def slop(self) -> float:
        """Round-off in the activity, which must not count as a violation."""
        return 1e-13 * float(np.abs(self.on_bits).sum()) + 1e-15 * min(
            abs(self.lower), abs(self.upper)
        )

    def negated(self) -> GridRow:
        return GridRow(-self.coefficients, -self.upper, -self.lower, self.weights, self.unit)


def in_whole_numbers(row: GridRow, finest: float = 0.0) -> GridRow | None:
    """An equivalent row whose activity is always whole, or None if none is found.

    A common divisor below `finest` is not used: hitting so fine a lattice exactly would be a
    puzzle that the user never set.
    """
    bits = np.count_nonzero(row.on_bits)
    unit = common_divisor(np.abs(row.on_bits[row.on_bits != 0]))
    exact = None
    if unit is not None and unit >= finest:
        slop = 1e-9 + row.slop / unit
        lower, upper = np.ceil(row.lower / unit - slop), np.floor(row.upper / unit + slop)
        coefficients = row.coefficients / unit
        near = np.round(coefficients)
        coefficients = np.where(np.abs(coefficients - near) < 1e-6, near, coefficients)
        exact = GridRow(coefficients, lower, upper, row.weights, unit) if lower <= upper else None
    if bits > (_BITS_TO_SHRINK if exact else _BITS_TO_ENUMERATE):
        return exact
    largest = np.abs(exact.coefficients).max() if exact else np.inf
    return _by_rounding(row, _SCALES[largest > _SCALES]) or exact


def _by_rounding(row: GridRow, scales: Floats) -> GridRow | None:
    """The coarsest rounding of the coefficients that still parts feasible from infeasible."""
    numbers = np.flatnonzero(row.coefficients)
    if not len(scales) or (entries(row.weights) % 1).any():
        return None
    weights = dense(row.weights[numbers])
    weights = weights[:, weights.any(axis=0)]
    if weights.shape[1] > _BITS_TO_ENUMERATE:
        return None
    strings = (np.arange(2 ** weights.shape[1])[:, None] >> np.arange(weights.shape[1])) & 1
    values = strings @ weights.T
    activity = values @ row.coefficients[numbers]
    feasible = (activity >= row.lower - row.slop) & (activity <= row.upper + row.slop)
    if not feasible.any():
        return None
    for scale in scales:
        unit = np.abs(row.coefficients).max() / scale
        coefficients = np.round(row.coefficients / unit)
        rounded = values @ coefficients[numbers]
        lower, upper = rounded[feasible].min(), rounded[feasible].max()
        if np.array_equal((rounded >= lower) & (rounded <= upper), feasible):
            return GridRow(coefficients, lower, upper, row.weights, unit)
    return None
