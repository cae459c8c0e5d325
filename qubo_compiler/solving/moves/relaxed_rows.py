"""The rows that moves do not keep, in one form and at one scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import row_of_each, scaled


@dataclass(frozen=True, eq=False)
class RelaxedRows:
    """`matrix·x ≤ limits`, or `=` where `equal`, each in units of its median coefficient."""

    matrix: sparse.csr_array
    limits: Floats
    equal: Flags
    # What every change in an inequality is a multiple of. Zero for an equality, or if not known.
    gcd_steps: Floats
    tolerances: Floats

    @classmethod
    def of(cls, program: Program, kept: Flags, tolerance: float) -> RelaxedRows:
        """Each side of a row that is not kept, and that a move could break."""
        rows = program.constraints
        least, greatest = rows.reach(program.lower, program.upper)
        moving = scaled(rows.matrix, columns=program.movable.astype(float))
        is_open, equal = ~kept & (np.diff(moving.indptr) > 0), rows.lower == rows.upper
        above = np.flatnonzero(is_open & (equal | (greatest > rows.upper)))
        below = np.flatnonzero(is_open & ~equal & (least < rows.lower))
        chosen, signs = np.r_[above, below], np.repeat([1.0, -1.0], [len(above), len(below)])
        matrix, equal = scaled(moving[chosen], signs), equal[chosen]
        held = rows.matrix[chosen] @ np.where(program.movable, 0.0, program.lower)
        limits = np.r_[rows.upper[above], -rows.lower[below]] - signs * held

        units, gcd_steps = _units_and_gcd_steps(matrix)
        tolerances = 1e-12 + rows.allowances(tolerance)[chosen] / units
        return cls(scaled(matrix, 1 / units), limits / units, equal, gcd_steps * ~equal, tolerances)

    def __len__(self) -> int:
        return len(self.limits)

    def excess(self, point: Floats) -> Floats:
        return self.matrix @ point - self.limits

    def deltas(self, effects: sparse.csr_array) -> sparse.csr_array:
        """(rows, moves): what each move adds to each excess."""
        return self.matrix @ effects.T.tocsr()

    def broken(self, excess: Floats) -> Flags:
        return np.where(self.equal, abs(excess), excess) > self.tolerances


def _units_and_gcd_steps(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """Each row's median coefficient, and its greatest common divisor as a share of that."""
    owners, starts = row_of_each(matrix), matrix.indptr[:-1]
    sizes = abs(matrix.data)[np.lexsort([abs(matrix.data), owners])]
    units = sizes[starts + (np.diff(matrix.indptr) - 1) // 2]
    multiples = np.logical_and.reduceat(sizes % units[owners] == 0, starts)
    whole = np.logical_and.reduceat((sizes % 1 == 0) & (sizes < 2**53), starts)
    divisors = np.gcd.reduceat(np.minimum(sizes, 2**53).astype(np.int64), starts)
    return units, np.where(multiples, 1.0, whole * divisors / units)
