"""Indicators: binaries that hold other variables at zero while they are off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each
from qubo_backends.structure.linear import linear_rows


@dataclass(frozen=True, eq=False)
class Indicators:
    """`variables[i]` is zero while `binaries[i]` is off, and else in `lower[i]` to `upper[i]`.

    A variable may have several indicators, and may be a binary itself.
    """

    variables: Ints
    binaries: Ints
    lower: Floats
    upper: Floats
    # The program's rows that hold only an indicator and variables of its own.
    rows: Ints
    # For each of those rows: whether it is `Σ aᵢ·xᵢ ≤ M·s`, with a, x ≥ 0, or that times −1.
    is_big_m: Flags

    def __len__(self) -> int:
        return len(self.variables)

    def __str__(self) -> str:
        count = len(np.unique(self.binaries))
        return f"indicators: {count:,}, which switch {len(np.unique(self.variables)):,} variables"


def find_indicators(program: Program) -> Indicators:
    """Propagate each row with its candidate off and on, and keep the pairs that come to zero."""
    rows, bits = program.constraints, program.binary & program.decisions
    matrix, limits = linear_rows(program)
    row, at, pulls = row_of_each(matrix), matrix.indices.astype(np.int64), matrix.data

    def total(entries: np.ndarray) -> np.ndarray:
        return np.bincount(row, entries, len(rows))

    # The candidate is the row's only binary, or else the only term that loosens it.
    loosens = np.where(np.isinf(limits[1]), -1.0, 1.0)[row] * pulls < 0
    is_big_m = (total(loosens) == 1) & (total(~loosens & (program.lower[at] < 0)) == 0)
    is_big_m &= np.isinf(limits).any(axis=0) & (limits == 0).any(axis=0)
    is_big_m &= total(loosens & bits[at]) == 1
    candidate = bits[at] & np.where(is_big_m[row], loosens, total(bits[at])[row] == 1)
    binary, big_m = total(at * candidate).astype(np.int64), total(pulls * candidate)
    others = (big_m != 0)[row] & ~candidate
    row, at, pulls = row[others], at[others], pulls[others]

    # Each variable's share of the limits, with the rest of its row at the ends of their ranges.
    ends = np.sort(pulls * np.array([program.lower[at], program.upper[at]]), axis=0)
    finite, is_open = np.nan_to_num(ends, posinf=0.0, neginf=0.0), np.isinf(ends)
    rest = np.array([total(end)[row] for end in finite]) - finite
    rest_is_open = np.array([total(end)[row] for end in is_open]) > is_open
    shares = np.where(rest_is_open[::-1], [[-np.inf], [np.inf]], limits[:, row] - rest[::-1])
    keys, pair = np.unique(at * program.size + binary[row], return_inverse=True)
    variables, binaries = np.divmod(keys, max(program.size, 1))
    off, on = np.array([[program.lower[variables], program.upper[variables]]] * 2, float)
    for bounds, state in ((off, 0), (on, 1)):
        implied = np.sort((shares - state * big_m[row]) / pulls, axis=0)
        np.maximum.at(bounds[0], pair, implied[0])
        np.minimum.at(bounds[1], pair, implied[1])
    found = ~off.any(axis=0) & (on[0] <= on[1])
    own = np.flatnonzero((total(found[pair]) > 0) & (total(~found[pair]) == 0))
    lower, upper = on[:, found]
    return Indicators(variables[found], binaries[found], lower, upper, own, is_big_m[own])
