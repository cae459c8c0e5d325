"""A graph as the replicas read it.

Each spin's couplings are scaled by a power of two and rounded to 16 bits, which is exact for small
whole numbers.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends.native.jit import compiled
from qubo_backends.native.matrix import SparseRows
from qubo_backends.native.population.lanes import LANES

# A field and the threshold that is added to it share 16 bits. Scaled, a spin's couplings add up to
# at most the first of these, and their norm, which bounds the temperature, to at most the second.
_MAX_SUM, _MAX_NORM = 2.0**13, 2.0**11
# Spins are visited in order of degree, so that the processor can predict the length of each row.
_MOST_DEGREES = 255

SITE = np.dtype(
    [
        ("first_lane", np.uint32),
        # Of its entries in `Packed`.
        ("end", np.uint32),
        ("scale", np.float32),
        # `scale` times the share by which its couplings' norm exceeds the typical one.
        ("excess", np.float32),
    ]
)


class Packed(NamedTuple):
    """A graph's rows but one, in the order of a sweep. Only relative signs matter, so the spin
    with the most neighbours, which carries the fields if there are any, need never flip."""

    sites: NDArray[Any]  # of SITE
    first_lanes: NDArray[np.uint32]
    couplings: NDArray[np.int16]
    held: int
    # The mean norm of a row, apart from the held spin: the size of a field in a random state.
    typical_field: float
    # The root mean square of what rounding adds to a field.
    round_off: float

    @property
    def seconds_per_sweep(self) -> float:
        return 4e-9 * len(self.sites) + 5e-10 * len(self.couplings) + 1e-8


def pack(graph: SparseRows) -> Packed:
    degrees = graph.starts[1:] - graph.starts[:-1]
    held = int(degrees.argmax())
    order = np.minimum(degrees, _MOST_DEGREES).astype(np.uint8).argsort(kind="stable")[::-1]
    count = len(graph.entries) - int(degrees[held])
    arrays = np.empty(len(order) - 1, SITE), np.empty(count, np.uint32), np.empty(count, np.int16)
    return Packed(*arrays, held, *_fill(graph, order[order != held], held, *arrays))


@compiled
def _fill(
    graph: SparseRows,
    order: NDArray[np.int64],
    held: int,
    sites: NDArray[Any],
    first_lanes: NDArray[np.uint32],
    couplings: NDArray[np.int16],
) -> tuple[float, float]:
    end, typical, error = np.uint64(0), 1e-300, 0.0
    for rank in range(len(order)):
        row, site, total, power = order[rank], sites[rank], 1e-30, 0.0
        first, last = graph.starts[row], graph.starts[row + 1]
        for place in range(first, last):
            total += abs(graph.entries[place])
            power += graph.entries[place] ** 2 * (graph.columns[place] != held)
        norm = math.sqrt(power)
        scale = math.ldexp(0.5, math.frexp(1 / max(total / _MAX_SUM, norm / _MAX_NORM))[1])
        lost = 0.0
        for place in range(first, last):
            rounded = np.rint(scale * graph.entries[place])
            first_lanes[end], couplings[end] = graph.columns[place] * LANES, np.int32(rounded)
            lost += (rounded - scale * graph.entries[place]) ** 2
            end += np.uint64(1)
        error += lost / scale**2
        site.first_lane, site.end, site.scale, site.excess = row * LANES, end, scale, norm
        typical += norm / len(order)
    for rank in range(len(order)):
        sites[rank].excess = sites[rank].scale * (sites[rank].excess / typical - 1)
    return typical, math.sqrt(error / len(order))
