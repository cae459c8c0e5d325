"""The first round's grid: ranges from a pilot, or the published basis, with or without pairs."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.fitting import fit_grid
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.encoding.published import basis_grid, with_shared_bits
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan, plan_to_save
from qubo_compiler.ranges.window import OWN_BITS


def first_grid(
    program: Program,
    pilot: Pilot | None,
    sharing: str | SharingPlan,
    basis: Floats | None,
    bits: int | None,
    budget: Budget,
) -> Grid:
    """`bits` is what the user asked for. With a `basis`, `sharing` is a plan."""
    if basis is not None:
        assert isinstance(sharing, SharingPlan)
        return with_shared_bits(basis_grid(program, basis), sharing, program)
    assert pilot is not None
    if not isinstance(sharing, SharingPlan):
        return fit_grid(program, pilot, sharing, budget)
    reals, total = max(1, int(program.real.sum())), budget.total + sharing.bits_saved
    each = max(min(budget.wanted(reals), total) // reals, 1, 0 if bits else sharing.shared_bits)
    own = fit_grid(program, pilot, OWN_BITS, Budget(each, 2 * total + reals * each))
    return with_shared_bits(own, sharing, program)


def published_pairs(program: Program, pilot: Pilot, width: int, saving: int) -> SharingPlan:
    """The pairs that save this many bits of a basis of `width` entries."""
    correlation = pilot.correlation * np.outer(program.real, program.real)
    if saving > 0:
        return plan_to_save(correlation, saving, width)
    # With no budget to meet, share the top fifth of the basis, which costs little.
    return SharingPlan.from_correlation(correlation, shared_bits=max(1, width // 5))
