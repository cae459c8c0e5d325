"""The pilot that `compile` was asked for."""

from __future__ import annotations

from functools import partial

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.program import Program
from qubo_backends.program.axes import principal_axes
from qubo_backends.program.matrices import compact, diagonal
from qubo_compiler.ranges import locate
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.blocks import real_blocks, side_by_side
from qubo_compiler.ranges.metropolis import PUBLISHED_STEP, run_chain
from qubo_compiler.ranges.region import located_region, safe_region

PILOT_NAMES = ("auto", "metropolis", "analytic")
_UNSEEN_SHARE = 0.25


def choose_pilot(program: Program, pilot: Pilot | str | None, seed: int) -> Pilot:
    if isinstance(pilot, Pilot):
        if len(pilot.mean) != program.size:
            raise InputError(
                f"the pilot describes {len(pilot.mean)} variables, but the problem has "
                f"{program.size}. Give one entry for each, any intercept first."
            )
        return pilot
    if pilot == "metropolis":
        return _widened(run_chain(program, seed), program)
    locator = locate.solve if pilot == "analytic" else locate.metropolis(seed)
    region = safe_region if pilot is None else partial(located_region, locate=locator)
    blocks = real_blocks(program)
    if [len(block) for block in blocks] == [program.size]:
        return region(program)
    mean = program.clip(np.zeros(program.size))
    boxed = np.setdiff1d(np.arange(program.size), np.concatenate([[], *blocks]), True)
    roots = [diagonal((program.upper - program.lower)[boxed] / 2)]
    for block in blocks:
        belief = region(program.restricted(block, mean))
        mean[block] = belief.mean
        roots.append(belief.root)
    return Pilot.from_root(mean, compact(side_by_side(program.size, [boxed, *blocks], roots)))


def pilot_for_pairs(program: Program, asked: Pilot | str | None, seed: int) -> Pilot:
    """A basis sets the ranges, so only the correlations are wanted."""
    if asked in ("auto", "metropolis"):
        return run_chain(program, seed)
    return Pilot.from_root(np.zeros(program.size), principal_axes(program.objective).curved)


def pilot_steps(
    program: Program, pilot: Pilot | None, asked: Pilot | str | None, sharing: str
) -> tuple[str, ...]:
    """The classical work behind the first window, by name."""
    steps = ("diagonalisation",) * (sharing in ("eigenvectors", "blocks"))
    if pilot is None or isinstance(asked, Pilot):
        return steps
    if asked == "metropolis" or (pilot.mean != program.clip(np.zeros(program.size))).any():
        exact = asked == "analytic"
        return ("closed-form optimum as the centre" if exact else "Metropolis pilot", *steps)
    boxed = np.allclose(pilot.deviations, (program.upper - program.lower) / 2, atol=0)
    return steps if boxed else ("relaxation for the ranges", *steps)


def _widened(chain: Pilot, program: Program) -> Pilot:
    """The published chain's belief, with room for what the chain cannot have seen."""
    # A variable that it never moved is not known exactly: it is within a step.
    room = np.where(chain.deviations == 0, PUBLISHED_STEP, 0.0)
    # Too few samples miss whole directions, which no later round could then search.
    if np.linalg.matrix_rank(chain.root) < np.count_nonzero(chain.deviations):
        room += _UNSEEN_SHARE * chain.deviations
    # It ignores constraints, and they can put the optimum anywhere between two bounds.
    width = program.upper - program.lower
    room = np.where(program.constraints.involved & np.isfinite(width), width / 2, room)
    return Pilot.from_root(chain.mean, np.hstack([chain.root, np.diag(room)[:, room > 0]]))
