"""A model's coefficients as plain arrays."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import BinaryModel, Factors, Floats


class Vectors(NamedTuple):
    """In the model's own order and vartype, with each coupling once."""

    linear: Floats
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    biases: Floats
    offset: float


def one_bit_each(factors: Factors) -> bool:
    """Whether no number has two bits, and no bit two numbers."""
    weights = factors.weights.tocsr()
    widths, uses = np.diff(weights.indptr), np.bincount(weights.indices)
    return bool(widths.max(initial=0) <= 1 and uses.max(initial=0) <= 1)


def vectors_of(model: BinaryModel) -> Vectors:
    """Factors are multiplied out, which is cheap where they have `one_bit_each`."""
    offset: Any
    if factors := model.factors:
        spread, offset = factors.weights.T.tocsr(), factors.constant
        product = spread @ (spread @ factors.quadratic).T
        pairs = sparse.triu(product, k=1, format="coo")
        linear, rows, columns = spread @ factors.linear + product.diagonal(), pairs.row, pairs.col
        biases = 2 * pairs.data
    else:
        linear, (rows, columns, biases), offset = model.bqm.to_numpy_vectors(sort_labels=False)[:3]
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
