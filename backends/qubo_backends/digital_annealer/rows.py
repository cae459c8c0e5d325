"""Linear rows on bits, in whole numbers and in the two forms that the service takes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.terms import Ints

# A row that no factor makes whole is rounded to this many levels.
_LEVELS = 2.0**26
# An equality with a larger coefficient becomes two inequalities, since its square would not fit.
_LARGEST_SQUARED = 2**12
# So does one with more terms, whose square would couple them all.
LONGEST_SQUARED = 1000
# Every whole number up to 16 divides it, so it clears thirds and sevenths.
_MANY_DIVISORS = 720_720

Row = tuple[Ints, Floats, float]


@dataclass(frozen=True, eq=False)
class Rows:
    """The whole numbers `matrix·x − limits`."""

    matrix: sparse.csr_array
    limits: Floats

    @classmethod
    def of(cls, rows: list[Row], size: int) -> Rows:
        members = np.concatenate([np.empty(0, np.int64), *(row[0] for row in rows)])
        coefficients = np.concatenate([np.empty(0), *(row[1] for row in rows)])
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        matrix = sparse.csr_array((coefficients, members, starts), (len(rows), size))
        return cls(matrix, np.array([row[2] for row in rows], dtype=float))

    def __len__(self) -> int:
        return len(self.limits)


def whole_rows(rows: Iterable[tuple[Ints, Floats, float, float]], size: int) -> tuple[Rows, Rows]:
    """Equalities `= 0` and inequalities `≤ 0` for rows (variables, coefficients, low, high).

    No point that keeps the rows is cut off. A side that no point can break is left out.
    """
    equalities: list[Row] = []
    inequalities: list[Row] = []
    for members, coefficients, low, high in rows:
        if not len(members):
            continue
        whole, low, high = _whole(coefficients, low, high)
        if (
            low == high
            and len(whole) <= LONGEST_SQUARED
            and np.abs(whole).max() <= _LARGEST_SQUARED
        ):
            equalities.append((members, whole, high))
            continue
        for side, limit in ((whole, high), (-whole, -low)):
            if (worst := side.clip(min=0).sum() - limit) > 0:
                # Coefficient tightening: a big M need be no larger than the worst violation.
                tight = side.clip(-worst, worst)
                inequalities.append((members, tight, tight.clip(min=0).sum() - worst))
    return Rows.of(equalities, size), Rows.of(inequalities, size)


def _whole(coefficients: Floats, low: float, high: float) -> tuple[Floats, float, float]:
    """A multiple of the row that is whole, or else a rounded one with limits that allow for it."""
    sizes = np.abs(coefficients)
    scale = _LEVELS / sizes.max()
    for factor in (*(10.0**digits for digits in range(10)), _MANY_DIVISORS / sizes.min()):
        scaled = factor * sizes
        if scaled.max() < 2.0**40 and (np.abs(scaled - np.rint(scaled)) <= 1e-13 * scaled).all():
            scale = factor / math.gcd(*np.rint(scaled).astype(np.int64).tolist())
            break
    whole = np.rint(scale * coefficients)
    margin = np.abs(scale * coefficients - whole).sum() + 1e-9 + 1e-14 * np.abs(whole).sum()
    # A limit beyond the row's reach is brought in, which keeps it finite and in range.
    reach = np.abs(whole).sum() + 1
    low, high = np.clip([scale * low - margin, scale * high + margin], -reach, reach)
    return whole, math.ceil(low), math.floor(high)
