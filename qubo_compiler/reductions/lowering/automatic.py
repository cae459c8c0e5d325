"""What `encoding="auto"` chooses. The rules follow benchmarks/encodings.py."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qubo_backends import RowKind
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags

# The other encodings add couplings, and were measured on small QUBOs only.
_MAX_BITS = 128
_MAX_UNARY_BITS = 7


@dataclass(frozen=True)
class Room:
    """What the budget allows, where the user or a device set one."""

    variables: int | None = None
    clique: int | None = None
    # For a strategy that moves within one-hot groups, or a user who gave them a weight.
    keeps_groups: bool = False


def unary_integers(program: Program, free: Flags, room: Room) -> Flags:
    """Narrow integers under no constraint, if a budget has the bits to spare."""
    spans = program.upper - program.lower
    narrow = free & program.discrete & (spans <= _MAX_UNARY_BITS)
    plain = program.is_quadratic and not (len(program.constraints) or program.real.any())
    if not (plain and room.variables and free.all() and np.isfinite(spans).all()):
        return narrow & False
    bits = np.where(narrow, spans, np.frexp(spans)[1]).sum()
    return narrow & (bits <= min(room.variables, room.clique or _MAX_BITS, _MAX_BITS))


def walled_choices(program: Program, free: Flags, room: Room) -> Flags:
    """Choices in no other constraint; or all of them, where one-hot cannot fit the budget."""
    rows, size = program.constraints, program.movable.sum()
    if room.keeps_groups or not program.is_quadratic:
        return free & False
    groups = rows.matrix[np.flatnonzero(rows.kinds == RowKind.ONE_HOT)]
    if size <= (room.variables or size):
        shared = np.bincount(rows.matrix.indices, minlength=program.size) > 1
        groups = groups[np.flatnonzero((groups @ shared == 0) & (size <= _MAX_BITS))]
    return free & (groups.sum(axis=0) > 0)
