"""How a job is shared out: how many walkers, with how many pieces of what size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qubo_compiler.solving.strategy import Task

# On a chip, a larger clique loses more by its chains than it gains by its bits. Chains are long
# where the largest clique takes about a qubit for each of its couplings, as on a King's graph.
_CLIQUE, _CLIQUE_WITH_LONG_CHAINS = 20, 14
_MAX_WALKERS, _MAX_PIECES = 8, 32
# A walker gets a further piece for each so many times its size in choices.
_CHOICES_PER_BIT = 3
# Elsewhere large pieces cover ground, and small ones are solved well however rugged they are.
_SIZES = (20_000, 64, 48, 32, 32, 24, 24, 20)


class Shape(NamedTuple):
    """One walker's share of each job."""

    pieces: int
    size: int


def walker_shapes(task: Task, choices: int, largest: int) -> list[Shape]:
    """`choices` is about how many moves can be made at once; no piece is above `largest`."""
    limits, room = task.backend.limits, task.max_variables
    if limits.max_clique:
        has_long_chains = 2 * limits.max_variables > limits.max_clique**2
        size = _CLIQUE_WITH_LONG_CHAINS if has_long_chains else _CLIQUE
        size = min(size, largest, limits.max_clique, room)
        pieces = min(task.backend.room_for(size), room // size, _MAX_PIECES)
        each = int(np.clip(choices // (_CHOICES_PER_BIT * size), 1, pieces))
        return [Shape(each, size)] * min(pieces // each, max(1, _MAX_WALKERS // each))
    shapes: list[Shape] = []
    for size in _SIZES:
        # A piece that is small beside the problem would never catch up.
        if not shapes or (size >= choices / 10 and min(size, largest) <= room):
            shapes.append(Shape(1, min(size, largest, room)))
            room -= shapes[-1].size
    return shapes
