"""A BQM's coefficients as plain arrays."""

from __future__ import annotations

from typing import NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats


class Vectors(NamedTuple):
    """In the BQM's own order and vartype, with each coupling once."""

    linear: Floats
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    biases: Floats
    offset: float


def vectors_of(bqm: dimod.BinaryQuadraticModel) -> Vectors:
    linear, (rows, columns, biases), offset = bqm.to_numpy_vectors(sort_labels=False)[:3]
    return Vectors(
        np.ascontiguousarray(linear, np.float64),
        np.ascontiguousarray(rows, np.int32),
        np.ascontiguousarray(columns, np.int32),
        np.ascontiguousarray(biases, np.float64),
        float(offset),
    )
