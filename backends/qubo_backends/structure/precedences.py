"""Precedences: difference constraints on start times, ranks or loads, which binaries relax."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import scaled
from qubo_backends.structure.linear import linear_rows

# As a head or a tail: the constant zero.
ORIGIN = -1


@dataclass(frozen=True, eq=False)
class Precedences:
    """`x[heads[i]] ≥ x[tails[i]] + gaps[i] + bits[i]·x`, for each finite limit of `rows[i]`.

    Heads and tails are events: decisions that are not binary.
    """

    rows: Ints
    tails: Ints
    heads: Ints
    gaps: Floats
    bits: sparse.csr_array  # (precedences, variables)

    def __len__(self) -> int:
        return int(self.between_events.sum())

    def __str__(self) -> str:
        return f"precedences: {len(self):,}"

    @property
    def between_events(self) -> Flags:
        return (self.tails != ORIGIN) & (self.heads != ORIGIN)


def find_precedences(program: Program) -> Precedences:
    """The hard, linear rows that hold binaries, and one event or the difference of two."""
    matrix, (lower, upper) = linear_rows(program)
    block = scaled(matrix, columns=~program.binary)
    counts = np.diff(block.indptr)
    suits = (counts == 1) | ((counts == 2) & (block.sum(axis=1) == 0))
    suits &= abs(block) @ program.defined == 0
    side, rows = np.nonzero(np.isfinite([upper, lower]) & suits)
    scales = (1 - 2 * side) / np.abs(block.data[block.indptr[rows]])
    ends = scaled(block[rows], scales).tocoo()
    tails, heads = np.full((2, len(rows)), ORIGIN)
    tails[ends.row[ends.data > 0]] = ends.col[ends.data > 0]
    heads[ends.row[ends.data < 0]] = ends.col[ends.data < 0]
    gaps = -scales * np.where(side, lower[rows], upper[rows])
    return Precedences(rows, tails, heads, gaps, scaled(matrix[rows], scales, program.binary))
