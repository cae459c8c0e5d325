"""The directions in which to search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from qubo_backends.model import Floats
from qubo_compiler.program import Program
from qubo_compiler.program.arrays import Flags, Ints, inverse_or_one
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.groups import GROUPINGS

OWN_BITS = "none"


@dataclass(frozen=True, eq=False)
class Window:
    """The optimum is taken to be `centre + directions·u`, with deviations `spreads` in `u`.

    A direction with an owner is the only one to move that variable, and moves it by one unit.
    That is how bounds and integrality hold for every bit string.
    """

    kind: str
    centre: Floats  # (variables,)
    directions: Floats  # (variables, numbers)
    spreads: Floats  # (numbers,)
    owners: Ints  # (numbers,), −1 for none
    leans: Floats  # (numbers,), ±1: the side on which an even grid has its extra point

    def of_owners(self, values: np.ndarray, default: float | bool) -> np.ndarray:
        """Each direction's entry in a vector over the variables."""
        return np.where(self.owners >= 0, values[self.owners], default)


def make_window(kind: str, program: Program, pilot: Pilot, pinned: Flags) -> Window:
    """Give each pinned variable a direction of its own, and group the rest as `kind` says."""
    pinned = program.movable & (pinned | program.integer | (kind == OWN_BITS))
    grouped = program.movable & ~pinned
    identity = np.eye(program.size)
    directions, spreads = identity[:, pinned], pilot.deviations[pinned]
    if grouped.any():
        slopes, root = _conditional(pilot.root[grouped], pilot.root[pinned])
        directions[grouped] = slopes
        objective = program.objective
        if not grouped.all():
            objective = objective.substituted(np.zeros(program.size), identity[:, grouped])
        columns, deviations = GROUPINGS[kind](root, objective)
        shared = np.zeros((program.size, len(deviations)))
        shared[grouped] = columns
        directions, spreads = np.hstack([directions, shared]), np.append(spreads, deviations)
    centre = program.clip(np.where(program.integer, np.round(pilot.mean), pilot.mean))
    centre += np.where(grouped, directions[:, : pinned.sum()] @ (centre - pilot.mean)[pinned], 0)
    owners = np.append(np.flatnonzero(pinned), np.full(len(spreads) - pinned.sum(), -1))
    return Window(kind, program.clip(centre), directions, spreads, owners, -np.ones(len(spreads)))


def _conditional(root: Floats, given: Floats) -> tuple[Floats, Floats]:
    """The slopes of some variables on the given ones, and the root of what is left."""
    used = given.any(axis=0)
    if not used.any():
        return np.zeros((len(root), len(given))), root
    scale = inverse_or_one(np.linalg.norm(given, axis=1))
    scaled = given[:, used].T * scale
    solution, _, rank, _ = scipy.linalg.lstsq(scaled, root[:, used].T, 1e-12, lapack_driver="gelsy")
    slopes, rest = solution.T * scale, root.copy()
    rest[:, used] = 0.0 if rank == used.sum() else root[:, used] - slopes @ given[:, used]
    return slopes, rest
