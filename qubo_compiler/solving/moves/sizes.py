"""How a job is shared out: how many trajectories, with how many sub-QUBOs of what size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qubo_compiler.solving.moves.tuning import TUNING
from qubo_compiler.solving.strategy import Task


class Shape(NamedTuple):
    """One trajectory's share of each job."""

    subqubos: int
    size: int
    couplings: int = TUNING.couplings


def has_few_rounds(task: Task) -> bool:
    return task.rounds is not None and task.rounds <= TUNING.few_rounds


def trajectory_shapes(task: Task, choices: int, largest: int) -> list[Shape]:
    """`choices` is about how many moves can be made at once; no sub-QUBO is above `largest`."""
    limits, room = task.backend.limits, task.max_variables
    if limits.max_clique:
        # Chains are long where a clique takes a qubit for each coupling, as on a King's graph.
        has_long_chains = 2 * limits.max_variables > limits.max_clique**2
        size = TUNING.clique_with_long_chains if has_long_chains else TUNING.clique
        size = min(size, largest, limits.max_clique, room)
        count = min(task.backend.room_for(size), room // size, TUNING.most_subqubos)
        # With few jobs, each trajectory must go further in one, so the whole chip is used.
        least = max(1, count // TUNING.most_trajectories) if has_few_rounds(task) else 1
        each = int(np.clip(choices // (TUNING.choices_per_bit * size), least, count))
        most = least * TUNING.most_trajectories
        return [Shape(each, size)] * min(count // each, max(1, most // each))
    shapes: list[Shape] = []
    couplings = TUNING.couplings_in_few_rounds if has_few_rounds(task) else TUNING.couplings
    for size in TUNING.sizes:
        # A sub-QUBO that is small beside the problem would never catch up.
        if not shapes or (size >= choices / 10 and min(size, largest) <= room):
            shapes.append(Shape(1, min(size, largest, room), couplings))
            room -= shapes[-1].size
    return shapes
