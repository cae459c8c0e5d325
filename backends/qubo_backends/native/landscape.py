"""A factored model's energy as a quadratic in the values of its coordinates, and a survey of it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Factors, Floats
from qubo_backends.native.jit import compiled
from qubo_backends.native.matrix import Matrix, as_matrix, item, places
from qubo_backends.native.place_values import Coordinates, Layout

NUM_PARTNERS = 4
# A pair that is flatter than this, against its own curvature, is flat but for round-off.
_FLAT = 1e-10
_MAX_TESTED = 120

TRAITS = np.dtype(
    [
        ("curvature", float),
        # 1 / (2 · curvature), which turns a slope into the distance to the minimum; 0 if none.
        ("reach", float),
        # The coordinates that can best make up for a move of this one.
        ("partners", np.int64, NUM_PARTNERS),
    ]
)
# When the leader moves by one, `follower` moves by `-ratio` and the number stays where it was.
CARRY = np.dtype([("leader", np.int64), ("follower", np.int64), ("ratio", float)])


class Landscape(NamedTuple):
    quadratic: Matrix
    coordinates: Coordinates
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
    quadratic, linear, constant = in_coordinates(factors, layout)
    count, tops, curvatures = len(linear), layout.coordinates.tops, quadratic.diagonal()
    traits = np.zeros(count, TRAITS)
    traits["curvature"] = curvatures
    np.divide(0.5, curvatures, out=traits["reach"], where=curvatures > 1e-300)
    landscape = Landscape(as_matrix(quadratic), layout.coordinates, traits)
    stiffness = np.sqrt(np.abs(curvatures))
    give = 1 / np.where(stiffness > 0, stiffness, stiffness.max(initial=0) or 1)
    couplings, swings = np.zeros((count, NUM_PARTNERS)), np.zeros(count)
    _scan_rows(landscape, give, couplings, swings)
    if not np.isfinite(swings.sum() + linear.sum() + constant):
        raise InputError("the model's factors must be finite; they hold NaN or overflow.")
    # Two coordinates that step against each other can cost far less than either alone.
    pairs = curvatures[:, None] + curvatures[traits["partners"]] - 2 * couplings
    pairs = pairs[pairs > _FLAT * np.abs(curvatures)[:, None]]
    strongest = couplings.max(axis=1)
    singles = np.where(curvatures > 0, curvatures, strongest)
    coarsest = float(swings.max(initial=0)) or 1.0
    finest = min(singles[singles > 0].min(initial=coarsest), pairs.min(initial=coarsest))
    carries = _carries(layout.steps)
    coupled, mostly_binary = bool(strongest.any()), 2 * np.count_nonzero(tops == 1) > count
    rugged = bool(len(carries) or mostly_binary or not _looks_convex(quadratic, strongest > 0))
    return Survey(landscape, linear, constant, carries, coupled, rugged, coarsest, float(finest))


def in_coordinates(factors: Factors, layout: Layout) -> tuple[Any, Floats, float]:
    """The energy's quadratic, linear and constant terms. A sparse quadratic stays sparse."""
    steps, origin, quadratic = layout.steps, layout.origin, factors.quadratic
    pull = quadratic @ origin
    linear = steps @ (2 * pull + factors.linear)
    constant = float(origin @ (pull + factors.linear) + factors.constant)
    if sparse.issparse(quadratic):
        return sparse.csr_array(steps @ quadratic @ steps.T), linear, constant
    if steps.shape[0] != len(origin) or not np.array_equal(steps.indices, np.arange(len(origin))):
        quadratic = steps @ (steps @ quadratic).T
    elif (steps.data != 1).any():
        quadratic = quadratic * steps.data
        quadratic *= steps.data[:, None]
    return as_matrix(quadratic), linear, constant


@compiled
def _scan_rows(land: Landscape, give: Floats, couplings: Floats, swings: Floats) -> None:
    """Find each coordinate's partners, the sizes of those couplings, and what crossing it costs."""
    tops = land.coordinates.tops
    for row in range(len(tops)):
        partners, sizes, power = land.traits[row].partners, couplings[row], 0.0
        for place in places(land.quadratic, row):
            column, value = item(land.quadratic, row, place)
            power += (value * tops[column]) ** 2
            rank, merit = NUM_PARTNERS, abs(value) * give[column] * (column != row)
            while rank and merit > sizes[rank - 1] * give[partners[rank - 1]]:
                rank -= 1
                if rank + 1 < NUM_PARTNERS:
                    partners[rank + 1], sizes[rank + 1] = partners[rank], sizes[rank]
                partners[rank], sizes[rank] = column, abs(value)
        swings[row] = tops[row] * math.sqrt(power)
        # A coordinate that has run out of partners repeats its first.
        for rank in range(NUM_PARTNERS):
            if sizes[rank] == 0.0:
                partners[rank], sizes[rank] = partners[0], sizes[0]


def _looks_convex(quadratic: Any, coupled: NDArray[np.bool_]) -> bool:
    """Exact on small models. Of a large one it tests a part, since only the effort hangs on it."""
    if (quadratic.diagonal()[coupled] <= 0).any():
        return False
    part = np.flatnonzero(coupled)[:_MAX_TESTED]
    block = quadratic[np.ix_(part, part)]
    block = block.toarray() if sparse.issparse(block) else block
    block[np.diag_indices(len(part))] *= 1 + _FLAT
    try:
        np.linalg.cholesky(block)
    except np.linalg.LinAlgError:
        return False
    return True


def _carries(steps: sparse.csr_array) -> NDArray[Any]:
    """Where several coordinates move a number, the finest of its own follows each other one."""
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
