"""A BQM's coefficients as plain arrays."""

from __future__ import annotations

import math
from typing import NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from qubo_backends.errors import InputError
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


def not_finite(bqm: dimod.BinaryQuadraticModel) -> InputError:
    """The error that names the worst coefficient."""
    terms = [("the offset", bqm.offset)]
    terms += [(f"the bias of {label!r}", bias) for label, bias in bqm.linear.items()]
    terms += [(f"the coupling {pair!r}", bias) for pair, bias in bqm.quadratic.items()]
    where, bias = max(terms, key=lambda term: math.inf if math.isnan(term[1]) else abs(term[1]))
    return InputError(
        f"a BQM's coefficients must be finite and below 1e150; {where} is {bias}. "
        "Correct it, or scale the model down."
    )
