"""An Ising model with no fields, as a symmetric sparse matrix. Its energy is Σ J·sᵢ·sⱼ over i < j.

A model's fields are couplings to one more spin, so a state and its opposite are the same answer.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.edges import Edges, graph_of
from qubo_backends.native.jit import compiled
from qubo_backends.native.matrix import SparseRows, add_row, item, places
from qubo_backends.native.vectors import Vectors

Spins = NDArray[np.int8]

# Only round-off keeps a descent going for longer.
_MAX_DESCENT_SWEEPS = 1000


def size_of(graph: SparseRows) -> int:
    return len(graph.starts) - 1


def spin_graph(vectors: Vectors, spin: bool) -> tuple[SparseRows, float]:
    """The graph, whose last spin carries the fields, and the model's energy less the graph's."""
    fields, rows, columns, couplings, offset = vectors
    size = len(fields)
    if not spin:
        couplings = couplings / 4
        offset += fields.sum() / 2 + couplings.sum()
        fields = (
            fields / 2 + np.bincount(rows, couplings, size) + np.bincount(columns, couplings, size)
        )
    if len(held := np.flatnonzero(fields).astype(np.int32)):
        rows, columns = np.append(rows, held), np.append(columns, np.full_like(held, size))
        couplings = np.append(couplings, fields[held])
    return graph_of(size + 1, Edges(rows, columns, couplings), repeats=False), offset


@compiled
def descend(graph: SparseRows, spins: Spins, fields: Floats) -> float:
    """Flip spins until no flip helps, and return the energy. `fields` is left as it is there."""
    for row in range(len(spins)):
        field = 0.0
        for place in places(graph, row):
            column, coupling = item(graph, row, place)
            field += coupling * spins[column]
        fields[row] = field
    for _ in range(_MAX_DESCENT_SWEEPS):
        moved, energy = False, 0.0
        for row in range(len(spins)):
            energy += spins[row] * fields[row]
            if spins[row] * fields[row] > 0.0:
                spins[row], moved = -spins[row], True
                add_row(graph, row, 2.0 * spins[row], fields)
        if not moved:
            break
    return energy / 2
