"""The pilot that `compile` was asked for."""

from __future__ import annotations

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.program import Program
from qubo_compiler.ranges import locate
from qubo_compiler.ranges.belief import Pilot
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
    if pilot is None:
        return safe_region(program)
    if pilot == "metropolis":
        return _widened(run_chain(program, seed), program)
    return located_region(program, locate.solve if pilot == "analytic" else locate.metropolis(seed))


def _widened(chain: Pilot, program: Program) -> Pilot:
    """The published chain's belief, with room for what the chain cannot have seen."""
    # A variable that it never moved is not known exactly: it is within a step.
    room = np.where(chain.deviations == 0, PUBLISHED_STEP, 0.0)
    # Too few samples miss whole directions, which no later round could then search.
    if np.linalg.matrix_rank(chain.root) < np.count_nonzero(chain.deviations):
        room += _UNSEEN_SHARE * chain.deviations
    # It ignores constraints, and they can put the optimum anywhere between two bounds.
    width = program.upper - program.lower
    room = np.where(program.rows.matrix.any(axis=0) & np.isfinite(width), width / 2, room)
    return Pilot.from_root(chain.mean, np.hstack([chain.root, np.diag(room)[:, room > 0]]))
