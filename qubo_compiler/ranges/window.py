"""The search window: a centre, and directions that move variables together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import MAX_DENSE_SIDE, Flags, Ints, inverse_or_one
from qubo_backends.program.matrices import Matrix, dense, filled_columns, unit_columns
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.blocks import real_blocks, side_by_side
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
    directions: Matrix  # (variables, numbers)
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
    centre = program.clip(np.where(program.integer, np.round(pilot.mean), pilot.mean))
    if not grouped.any():
        directions, owners = unit_columns(program.size, pinned), np.flatnonzero(pinned)
        return Window(
            kind, centre, directions, pilot.deviations[pinned], owners, -np.ones(len(owners))
        )
    if sparse.issparse(pilot.root):
        return _block_by_block(kind, program, pilot, pinned)

    slopes, root = _conditional(pilot.root[grouped], pilot.root[pinned])
    directions = dense(unit_columns(program.size, pinned))
    directions[grouped] = slopes
    centre += np.where(grouped, directions @ (centre - pilot.mean)[pinned], 0)
    objective = program.objective
    if not grouped.all():
        objective = objective.substituted(0 * centre, unit_columns(program.size, grouped))
    columns, deviations = GROUPINGS[kind](root, objective)
    shared = np.zeros((program.size, len(deviations)))
    shared[grouped] = columns
    directions, spreads = (
        np.hstack([directions, shared]),
        np.append(pilot.deviations[pinned], deviations),
    )
    owners = np.append(np.flatnonzero(pinned), np.full(len(deviations), -1))
    return Window(kind, program.clip(centre), directions, spreads, owners, -np.ones(len(spreads)))


def _block_by_block(kind: str, program: Program, pilot: Pilot, pinned: Flags) -> Window:
    """Variables share bits only within a connected block, and not in one too large to factorise."""
    shares = program.movable & ~pinned
    blocks = [b for b in real_blocks(program) if len(b) <= MAX_DENSE_SIDE and shares[b].any()]
    alone = np.setdiff1d(np.flatnonzero(program.movable), np.concatenate([[], *blocks]), True)
    centre = program.clip(np.where(program.integer, np.round(pilot.mean), pilot.mean))
    columns, spreads, owners = [sparse.eye_array(len(alone))], [pilot.deviations[alone]], [alone]
    for block in blocks:
        root = pilot.root[block]
        belief = Pilot.from_root(pilot.mean[block], root[:, filled_columns(root)].toarray())
        part = make_window(kind, program.restricted(block, centre), belief, pinned[block])
        centre[block] = part.centre
        columns.append(part.directions)
        spreads.append(part.spreads)
        owners.append(part.of_owners(block, -1))
    directions = side_by_side(program.size, [alone, *blocks], columns)
    leans = -np.ones(directions.shape[1])
    return Window(kind, centre, directions, np.concatenate(spreads), np.concatenate(owners), leans)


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
