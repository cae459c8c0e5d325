"""A plain BQM in binary form, laid out so that a flip updates the other bits' fields quickly."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import BinaryModel, Floats
from qubo_backends.native.jit import compiled
from qubo_backends.native.vectors import Vectors, not_finite, vectors_of

# A scattered update takes about as long as this many bytes of a contiguous one.
_BYTES_PER_SCATTER = 40
# Rows are padded to whole turns of the vectorised loop.
_ROW_BYTES = 128
# The tabu search holds a bit's index in 16 bits.
MAX_DENSE = 2**14
_INT16_MAX = 2.0**15 - 1


class Graph(NamedTuple):
    """Bit k's couplings are biases[starts[k]:starts[k + 1]], to the same span of `neighbours`.

    In the dense layout `biases` is a matrix, and `starts` and `neighbours` are empty.
    """

    linear: NDArray[Any]
    starts: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    biases: NDArray[Any]
    offset: float
    # Above any field, and within the biases' type.
    ceiling: float


class Scales(NamedTuple):
    """Of the couplings between spins: the largest, and the typical field that they add up to."""

    strongest: float
    typical_field: float


def lay_out(model: BinaryModel) -> tuple[Graph, Scales]:
    vectors = vectors_of(model)
    size, count = len(vectors.linear), len(vectors.biases)
    linear, spin = np.empty(size), model.vartype is dimod.SPIN
    offset, largest_field, whole, strongest, power = _measure(vectors, spin, linear)
    if not math.isfinite(offset + largest_field + power):
        raise not_finite(model.bqm)
    # Small whole numbers add up exactly in 16 bits, four times as many at a time.
    small = whole and largest_field < _INT16_MAX
    kind, ceiling = (np.dtype(np.int16), _INT16_MAX) if small else (np.dtype(float), 1e300)
    scale = 4.0 if spin else 1.0
    if size <= MAX_DENSE and size * size * kind.itemsize <= 2 * count * _BYTES_PER_SCATTER:
        width = size + -size % (_ROW_BYTES // kind.itemsize)
        graph = Graph(
            np.zeros(width, kind),
            np.empty(0, np.uint64),
            np.empty(0, np.uint32),
            np.zeros((size, width), kind),
            offset,
            ceiling,
        )
        graph.linear[:size] = linear
        _fill_dense(vectors, scale, graph.biases)
    else:
        starts, neighbours = np.zeros(size + 2, np.uint64), np.empty(2 * count, np.uint32)
        graph = Graph(linear, starts, neighbours, np.empty(2 * count), offset, ceiling)
        _fill_sparse(vectors, scale, graph)
    return graph, Scales(strongest / 4, math.sqrt(2 * power / size) / 4)


@compiled
def _measure(
    vectors: Vectors, spin: bool, linear: Floats
) -> tuple[float, float, bool, float, float]:
    """Fill `linear` in binary form. Return that form's offset, a bound on its fields, whether its
    biases are whole numbers, its largest coupling and the sum of the couplings' squares."""
    scale, offset = 4.0 if spin else 1.0, vectors.offset
    bounds = np.empty(len(linear))
    for bit in range(len(linear)):
        linear[bit], bounds[bit] = vectors.linear[bit] * (1 + spin), 0.0
        offset -= vectors.linear[bit] * spin
    whole, strongest, power = True, 0.0, 0.0
    for entry in range(len(vectors.biases)):
        row, column = np.uint32(vectors.rows[entry]), np.uint32(vectors.columns[entry])
        bias = scale * vectors.biases[entry]
        bounds[row] += abs(bias)
        bounds[column] += abs(bias)
        whole &= bias == np.rint(bias)
        strongest = abs(bias) if abs(bias) > strongest else strongest
        power += bias * bias
        if spin:
            linear[row] -= 0.5 * bias
            linear[column] -= 0.5 * bias
            offset += 0.25 * bias
    largest_field = 0.0
    for bit in range(len(linear)):
        whole &= linear[bit] == np.rint(linear[bit])
        field = bounds[bit] + abs(linear[bit])
        largest_field = field if field > largest_field or math.isnan(field) else largest_field
    return offset, largest_field, whole, strongest, power


@compiled
def _fill_dense(vectors: Vectors, scale: float, matrix: NDArray[Any]) -> None:
    for entry in range(len(vectors.biases)):
        row, column = np.uint32(vectors.rows[entry]), np.uint32(vectors.columns[entry])
        matrix[row, column] = matrix[column, row] = scale * vectors.biases[entry]


@compiled
def _fill_sparse(vectors: Vectors, scale: float, graph: Graph) -> None:
    """A counting sort. Row k's cursor is starts[k + 1], which ends up as the row's end."""
    starts, one = graph.starts, np.uint64(1)
    for entry in range(len(vectors.biases)):
        starts[vectors.rows[entry] + 2] += one
        starts[vectors.columns[entry] + 2] += one
    for bit in range(2, len(starts)):
        starts[bit] += starts[bit - 1]
    for entry in range(len(vectors.biases)):
        row, column = vectors.rows[entry], vectors.columns[entry]
        for bit, other in ((row, column), (column, row)):
            place = starts[bit + 1]
            graph.neighbours[place], graph.biases[place] = other, scale * vectors.biases[entry]
            starts[bit + 1] = place + one
