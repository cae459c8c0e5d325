"""Whether the subset kernel applies: to a convex quadratic in reals that have indicators."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.structured.submodels import Flags, Ints, count_in_rows, is_binary
from qubo_backends.program import Program
from qubo_backends.structure import structure_of

# The kernel's matrices are dense.
_MAX_FITTED = 6000
_MAX_ROWS = 32


class Switches(NamedTuple):
    """For each variable: its switch, as a place among the binaries, or −1; and its bounds while
    that is on. A binary is its own switch, with both bounds at one.
    """

    owner: Ints
    lower: Floats
    upper: Floats
    # The variables of the quadratic: the reals, and any binaries that it or a balancing row has.
    fitted: Flags
    # The rows that are left: those of binaries alone, and the others.
    counting: Flags
    balancing: Flags


def find_switches(model: Program) -> Switches | None:
    """None unless, but for a few rows, binaries meet reals only to hold them at zero."""
    real, binary = ~model.integer, is_binary(model)
    curved = np.diff(model.quadratic.indptr) > 0
    if model.squares:
        curved[model.squares[0].indices] = True
    if model.higher or model.row_products or model.soft.any() or not (real | binary).all():
        return None
    reals, bits = count_in_rows(model, real), count_in_rows(model, binary)
    links = (reals > 0) & (bits == 1)
    balancing = (reals > 0) & ~links
    fitted = real | curved
    fitted[model.rows[balancing].indices] = True
    too_large = fitted.sum() > _MAX_FITTED or (~links).sum() > _MAX_ROWS
    if too_large or not (curved[real].any() and links.any()):
        return None

    found = structure_of(model).indicators
    gated = real[found.variables]
    at, owner = found.variables[gated], np.where(binary, np.cumsum(binary) - 1, -1)
    owner[at] = owner[found.binaries[gated]]
    on = np.array([np.where(binary, 1.0, model.lower), model.upper])
    on[:, at] = found.lower[gated], found.upper[gated]
    # The kernel knows only bounds, so a row of several reals must say no more while it is on.
    shared = model.constraints.selected(np.flatnonzero(links & (reals > 1)))
    least, most = shared.reach(*on)
    if (
        len(np.unique(at)) < len(at)
        or not np.isin(np.flatnonzero(links), found.rows).all()
        or ((least < shared.lower) | (most > shared.upper)).any()
    ):
        return None
    return Switches(owner, on[0], on[1], fitted, reals == 0, balancing)
