"""Recognises subset selection: a convex quadratic in reals that binaries switch on and off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.structured.submodels import Flags, Ints, count_in_rows, is_binary, owners
from qubo_backends.program import Program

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

    gated, gates = model.rows[links][:, real], model.rows[links][:, binary]
    row, at = owners(gated.indptr), np.flatnonzero(real)[gated.indices]
    owner = np.where(binary, np.cumsum(binary) - 1, -1)
    owner[at] = gates.indices[row]
    limits = np.array([model.row_lower[links], model.row_upper[links]])
    off, on = np.array([[np.where(binary, 1.0, model.lower), model.upper]] * 2)
    # A row bounds each of its reals, given that the others are zero.
    for bounds, state in ((off, 0), (on, 1)):
        ends = np.sort((limits - state * gates.data)[:, row] / gated.data, axis=0)
        np.maximum.at(bounds[0], at, ends[0])
        np.minimum.at(bounds[1], at, ends[1])
    shared = reals[links] > 1
    if (
        (owner[at] != gates.indices[row]).any()
        or off[:, at].any()
        or (on[0] > on[1]).any()
        or not _are_redundant(gated[shared], (limits - gates.data)[:, shared], on[:, real])
    ):
        return None
    return Switches(owner, on[0], on[1], fitted, reals == 0, balancing)


def _are_redundant(rows: sparse.csr_array, limits: Floats, bounds: Floats) -> bool:
    """Whether rows of several reals hold anywhere within the bounds."""
    ends, row = np.sort(bounds[:, rows.indices] * rows.data, axis=0), owners(rows.indptr)
    least, most = (np.bincount(row, end, rows.shape[0]) for end in ends)
    return bool((least >= limits[0]).all() and (most <= limits[1]).all())
