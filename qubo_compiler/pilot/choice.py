"""The pilot that `compile` was asked for."""

from __future__ import annotations

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.pilot import locate
from qubo_compiler.pilot.belief import Pilot
from qubo_compiler.pilot.metropolis import PUBLISHED_STEP, run_chain
from qubo_compiler.pilot.region import located_region, safe_region
from qubo_compiler.program import Program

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
        chain = run_chain(program, seed)
        # A variable that the chain never moved is not known exactly: it is within a step.
        stuck = np.eye(program.size)[:, chain.deviations == 0] * PUBLISHED_STEP
        root = np.hstack([chain.root, stuck])
        # Too few samples miss whole directions, which no later round could then search.
        if np.linalg.matrix_rank(root) < program.size:
            root = np.hstack([root, np.diag(_UNSEEN_SHARE * chain.deviations)])
        return Pilot.from_root(chain.mean, root)
    return located_region(program, locate.solve if pilot == "analytic" else locate.metropolis(seed))
