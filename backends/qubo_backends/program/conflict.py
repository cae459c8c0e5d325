"""An irreducible infeasible subsystem, by a deletion filter (Chinneck and Dravnieks, 1991).

The filter starts from the rows of a Farkas proof where there is one, and drops blocks of rows
before single ones. Bounds and integrality always hold.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from qubo_backends.clock import deadline, now, seconds_left
from qubo_backends.program.arrays import Ints
from qubo_backends.program.highs import Highs, Status
from qubo_backends.program.program import Program

# After this long, the rows that have not been tried stay in the set.
_SECONDS = 10.0
_SECONDS_PER_INTEGER_SOLVE = 0.5


def minimal_conflict(program: Program, count: int) -> Ints | None:
    """Those of the first `count` rows that cannot hold together, with every later row in force.

    None if HiGHS finds no proof of infeasibility.
    """
    rows, zero = program.constraints, np.zeros(program.size)
    linear = ~(rows.soft | rows.has_products)
    members, kept = np.flatnonzero(linear[:count]), count + np.flatnonzero(linear[count:])

    def solver(**options: Any) -> tuple[Highs, Program]:
        part = replace(program, constraints=rows.selected(np.append(members, kept)))
        return Highs.of(part, zero, **options), part

    with deadline(now() + _SECONDS):
        highs, part = solver()
        if is_proved := highs.solve() is Status.INFEASIBLE:
            ray = highs.dual_ray
            first = None if ray is None else ray[: len(members)] != 0
            members = members[_filter(highs, part, len(members), np.inf, first)]
        if program.integer.any():
            highs, part = solver(integer=program.integer)
            if is_proved or (is_proved := highs.solve() is Status.INFEASIBLE):
                members = members[_filter(highs, part, len(members), _SECONDS_PER_INTEGER_SOLVE)]
    return members if is_proved else None


def _filter(
    highs: Highs, program: Program, count: int, seconds: float, first: np.ndarray | None = None
) -> Ints:
    """The positions that are left of the first `count` rows. `first` is a guess at them."""
    rows, active = program.constraints, np.ones(len(program.constraints), bool)
    blocks = [np.arange(count)] + ([] if first is None else [np.flatnonzero(~first)])
    while blocks and seconds_left() > 0:
        if not len(block := (block := blocks.pop())[active[block]]):
            continue
        active[block] = False
        highs.set_limits(
            np.where(active, rows.lower, -np.inf), np.where(active, rows.upper, np.inf)
        )
        if highs.solve(seconds=seconds) is not Status.INFEASIBLE:
            active[block] = True
            blocks += np.array_split(block, 2) if len(block) > 1 else []
    return np.flatnonzero(active[:count])
