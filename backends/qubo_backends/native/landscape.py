"""A factored model's energy as a quadratic in the heights of its ladders, and a survey of it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Factors, Floats
from qubo_backends.native.ladders import Integers, Ladders, Layout

NUM_PARTNERS = 4
# Rows surveyed at once, so that the scratch arrays stay in the cache.
_BLOCK_ENTRIES = 2**16
# A pair that is flatter than this, against its own curvature, is flat but for round-off.
_FLAT = 1e-10
_MAX_TESTED = 120

TRAITS = np.dtype(
    [
        ("curvature", float),
        # 1 / (2 · curvature), which turns a slope into the distance to the minimum; 0 if none.
        ("reach", float),
        # The ladders that can best make up for a move of this one.
        ("partners", np.int64, NUM_PARTNERS),
    ]
)
# When the leader moves by one, `follower` moves by `-ratio` and the number stays where it was.
CARRY = np.dtype([("leader", np.int64), ("follower", np.int64), ("ratio", float)])


class Landscape(NamedTuple):
    quadratic: Floats
    ladders: Ladders
    traits: NDArray[Any]  # of TRAITS


class Survey(NamedTuple):
    landscape: Landscape
    linear: Floats
    constant: float
    carries: NDArray[Any]  # of CARRY, sorted by leader
    coupled: bool
    # Whether deep local minima are to be expected.
    rugged: bool
    # The energies of the largest barrier and of the smallest step.
    coarsest: float
    finest: float


def survey(factors: Factors, layout: Layout) -> Survey:
    quadratic, linear, constant = in_heights(factors, layout)
    count, tops = len(linear), layout.ladders.tops
    curvatures = quadratic.diagonal()
    partners, strongest, swings = _scan_rows(quadratic, tops)
    if not np.isfinite(swings.sum() + linear.sum() + constant):
        raise InputError("the model's factors must be finite; they hold NaN or overflow.")
    traits = np.zeros(count, TRAITS)
    traits["curvature"], traits["partners"] = curvatures, partners
    np.divide(0.5, curvatures, out=traits["reach"], where=curvatures > 1e-300)
    couplings = np.abs(np.take_along_axis(quadratic, partners, axis=1))
    # Two ladders that step against each other can cost far less than either alone.
    pairs = curvatures[:, None] + curvatures[partners] - 2 * couplings
    pairs = pairs[pairs > _FLAT * np.abs(curvatures)[:, None]]
    singles = np.where(curvatures > 0, curvatures, strongest)
    coarsest = float(swings.max(initial=0)) or 1.0
    finest = min(singles[singles > 0].min(initial=coarsest), pairs.min(initial=coarsest))
    landscape = Landscape(quadratic, layout.ladders, traits)
    carries = _carries(layout.steps)
    coupled, mostly_binary = bool(strongest.any()), 2 * np.count_nonzero(tops == 1) > count
    rugged = bool(len(carries) or mostly_binary or not _looks_convex(quadratic, strongest > 0))
    return Survey(landscape, linear, constant, carries, coupled, rugged, coarsest, float(finest))


def in_heights(factors: Factors, layout: Layout) -> tuple[Floats, Floats, float]:
    """The energy's quadratic, linear and constant terms, in the heights of the ladders."""
    steps, origin = layout.steps, layout.origin
    pull = factors.quadratic @ origin
    linear = steps @ (2 * pull + factors.linear)
    constant = float(origin @ (pull + factors.linear) + factors.constant)
    count = steps.shape[0]
    if np.array_equal(steps.indices, np.arange(count)) and count == len(origin):
        scales = steps.data
        quadratic = factors.quadratic
        if (scales != 1).any():
            quadratic = quadratic * scales
            quadratic *= scales[:, None]
    else:
        quadratic = steps @ (steps @ factors.quadratic).T
    return np.require(quadratic, float, ["C", "W"]), linear, constant


def _scan_rows(quadratic: Floats, tops: Floats) -> tuple[Integers, Floats, Floats]:
    """Each ladder's partners, its strongest coupling, and what crossing it may cost."""
    count = len(tops)
    partners = np.empty((count, NUM_PARTNERS), np.int64)
    strongest, swings = np.empty(count), np.empty(count)
    stiffness = np.sqrt(np.abs(quadratic.diagonal()))
    give = 1 / np.where(stiffness > 0, stiffness, stiffness.max(initial=0) or 1)
    height = 1 + _BLOCK_ENTRIES // (count + 1)
    for first in range(0, count, height):
        rows = slice(first, first + height)
        block = np.abs(quadratic[rows])
        within = np.arange(len(block))
        swings[rows] = tops[rows] * np.sqrt(np.einsum("ij,ij,j->i", block, block, tops * tops))
        block[within, within + first] = 0
        strongest[rows] = block.max(axis=1)
        block *= give
        for rank in range(NUM_PARTNERS):
            best = block.argmax(axis=1)
            # A ladder that has run out of partners repeats its first.
            found = (block[within, best] > 0) | (rank == 0)
            partners[rows, rank] = np.where(found, best, partners[rows, 0])
            block[within, best] = 0
    return partners, strongest, swings


def _looks_convex(quadratic: Floats, coupled: NDArray[np.bool_]) -> bool:
    """Exact on small models. Of a large one it tests a part, since only the effort hangs on it."""
    if (quadratic.diagonal()[coupled] <= 0).any():
        return False
    part = np.flatnonzero(coupled)[:_MAX_TESTED]
    block = quadratic[np.ix_(part, part)]
    block[np.diag_indices(len(part))] *= 1 + _FLAT
    try:
        np.linalg.cholesky(block)
    except np.linalg.LinAlgError:
        return False
    return True


def _carries(steps: sparse.csr_array) -> NDArray[Any]:
    """Where a number is on several ladders, the finest of its own follows each of the others."""
    if steps.nnz == len(np.unique(steps.indices)):
        return np.empty(0, CARRY)
    widths = np.diff(steps.indptr)
    leaders = np.repeat(np.arange(len(widths)), widths)
    own = np.flatnonzero(widths[leaders] == 1)
    numbers, first = np.unique(steps.indices[own], return_index=True)
    entry_of = np.full(steps.shape[1], -1)
    entry_of[numbers] = own[first]
    following = entry_of[steps.indices]
    kept = np.flatnonzero((following >= 0) & (following != np.arange(steps.nnz)))
    carries = np.empty(len(kept), CARRY)
    carries["leader"], carries["follower"] = leaders[kept], leaders[following[kept]]
    carries["ratio"] = steps.data[kept] / steps.data[following[kept]]
    return carries
