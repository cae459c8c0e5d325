"""A plain BQM in binary form, laid out so that a flip updates the other bits' fields quickly."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import BinaryModel, Floats
from qubo_backends.native.edges import Edges, graph_of
from qubo_backends.native.jit import compiled
from qubo_backends.native.matrix import Matrix
from qubo_backends.native.vectors import Vectors, not_finite

# A scattered update takes about as long as this many bytes of a contiguous one.
_BYTES_PER_SCATTER = 40
# Rows are padded to whole turns of the vectorised loop.
_ROW_BYTES = 128
# The tabu search holds a bit's index in 16 bits.
MAX_DENSE = 2**14
_INT16_MAX = 2.0**15 - 1


class Graph(NamedTuple):
    linear: NDArray[Any]
    biases: Matrix
    offset: float
    # Above any field, and within the type of `linear`.
    ceiling: float


class Scales(NamedTuple):
    """Of the couplings between spins: the largest, and the typical field that they add up to."""

    strongest: float
    typical_field: float


def lay_out(model: BinaryModel, vectors: Vectors) -> tuple[Graph, Scales]:
    size, count = len(vectors.linear), len(vectors.biases)
    linear, spin = np.empty(size), model.vartype is dimod.SPIN
    offset, largest_field, whole, strongest, power = _measure(vectors, spin, linear)
    if not math.isfinite(offset + largest_field + power):
        raise not_finite(model.bqm)
    kind, field_kind, ceiling = _types(whole, strongest, largest_field)
    scale = 4.0 if spin else 1.0
    if size <= MAX_DENSE and size * size * field_kind.itemsize <= 2 * count * _BYTES_PER_SCATTER:
        width = size + -size % (_ROW_BYTES // field_kind.itemsize)
        graph = Graph(np.zeros(width, field_kind), np.zeros((size, width), kind), offset, ceiling)
        graph.linear[:size] = linear
        _fill_dense(vectors, scale, graph.biases)
    else:
        edges = Edges(vectors.rows, vectors.columns, scale * vectors.biases)
        graph = Graph(linear, graph_of(size, edges, repeats=False), offset, 1e300)
    return graph, Scales(strongest / 4, math.sqrt(2 * power / size) / 4)


def _types(whole: bool, strongest: float, largest_field: float) -> tuple[Any, Any, float]:
    """Of the dense layout's couplings and fields, and the fields' ceiling. Whole numbers add up
    exactly in fewer bits, and so more of them at a time."""
    for fields in (np.iinfo("i2"), np.iinfo("i4")):
        # A relaxation multiplies the fields by up to 32, in 32 bits.
        if whole and strongest <= _INT16_MAX and largest_field < min(fields.max, 2**25):
            return np.dtype(np.int16), fields.dtype, float(fields.max)
    return np.dtype(float), np.dtype(float), 1e300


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
def _fill_dense(vectors: Vectors, scale: float, matrix: Any) -> None:
    for entry in range(len(vectors.biases)):
        row, column = np.uint32(vectors.rows[entry]), np.uint32(vectors.columns[entry])
        matrix[row, column] = matrix[column, row] = scale * vectors.biases[entry]
