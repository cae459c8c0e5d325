"""Roof duality: binaries of a QUBO whose value in an optimum a maximum flow can prove."""

from __future__ import annotations

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import Factors
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.bounds import with_bounds

# Past this many non-zeros the flow takes longer than the rounds that it could save.
_MAX_NON_ZEROS = 2_000_000


def fix_by_roof_duality(program: Program) -> tuple[Program, AffineMap]:
    free = np.flatnonzero(program.movable)
    is_qubo = program.is_quadratic and not len(program.constraints) and program.binary[free].all()
    if not (is_qubo and len(free) and program.non_zeros <= _MAX_NON_ZEROS):
        return program, IDENTITY
    from dwave.preprocessing import roof_duality

    cost = program.restricted(free, program.lower).objective
    bits = sparse.eye_array(len(free), format="csr")
    bqm = Factors(cost.matrix, cost.slope, 0.0, bits).to_bqm()
    lower, upper = program.lower.copy(), program.upper.copy()
    for at, value in roof_duality(dimod.BQM(bqm), strict=True)[1].items():
        lower[free[at]] = upper[free[at]] = value
    return with_bounds(program, lower, upper), IDENTITY


ROOF_DUALITY = Reduction("roof duality", fix_by_roof_duality)
