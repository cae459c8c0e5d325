"""What a backend is given: a binary model, as a BQM and perhaps as its factors."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.errors import InputError, parameter

Floats = NDArray[np.float64]

# A BQM stores each coupling twice, at 16 bytes: this many take about 1.6 GB.
MAX_COUPLINGS = 50_000_000


@dataclass(frozen=True, eq=False)
class Factors:
    """A QUBO in factored form. Bits `z` spell the numbers `u = weights @ z`, and

        energy(z) = uᵀ·quadratic·u + linearᵀu + constant.

    A column of `weights` with several entries is a bit that several numbers share. A row is
    usually 1, 2, 4, …, with a smaller last entry where the number stops short of a power of two,
    but it may be any basis, such as 0.5, −0.5, 1, −1.
    """

    quadratic: Any  # (numbers, numbers), symmetric: dense, or CSR if it is large and sparse
    linear: Floats  # (numbers,)
    constant: float
    weights: sparse.csr_array  # (numbers, bits)
    # Hints that version 0.1 took. They are accepted, and nothing reads them.
    roles: Any = None
    gates: Any = None
    objective_scales: Any = None

    def energies(self, samples: NDArray[Any]) -> Floats:
        """The energy of each row of a (reads, bits) array."""
        numbers = (self.weights @ samples.T).T
        return ((numbers @ self.quadratic + self.linear) * numbers).sum(axis=1) + self.constant

    @cached_property
    def num_couplings(self) -> int:
        """The QUBO's couplings, counted without building it; shared bits make it an upper bound."""
        widths = np.diff(self.weights.indptr).astype(float)
        if sparse.issparse(self.quadratic):
            held = sparse.csr_array(self.quadratic)
            coupled = sparse.csr_array(
                (1.0 * (held.data != 0), held.indices, held.indptr), held.shape
            )
        else:
            coupled = self.quadratic != 0
        pairs = int(widths @ (coupled @ widths) - widths @ coupled.diagonal()) // 2
        bits = self.weights.shape[1]
        return min(pairs, bits * (bits - 1) // 2)

    def to_bqm(self) -> dimod.BinaryQuadraticModel:
        """Multiply the factors out, into a BQM on the labels 0, 1, 2, …"""
        bits = self.weights.shape[1]
        if self.num_couplings > MAX_COUPLINGS:
            raise InputError(
                f"a BQM of {bits:,} variables would hold {self.num_couplings:,} couplings; the "
                f"limit is {MAX_COUPLINGS:,}. Lower {parameter('bits')} or "
                f"{parameter('max_variables')}, or solve with {parameter('backend', 'native')}, "
                "which never builds it."
            )
        spread = self.weights.T.tocsr()
        linear = spread @ self.linear
        if 8 * self.num_couplings < bits * bits or sparse.issparse(self.quadratic):
            product = sparse.csr_array(self.quadratic)
            if {*spread.shape, spread.nnz} != {bits} or (spread.diagonal() != 1).any():
                product = spread @ product @ self.weights
            rows = np.repeat(np.arange(bits, dtype=product.indices.dtype), np.diff(product.indptr))
            upper = rows < product.indices
            couplings = (rows[upper], product.indices[upper], 2 * product.data[upper])
            return dimod.BQM.from_numpy_vectors(
                linear + product.diagonal(), couplings, self.constant, dimod.BINARY
            )
        product = spread @ (spread @ self.quadratic).T
        product[np.diag_indices(bits)] += linear
        bqm = dimod.BQM(product, dimod.BINARY)
        bqm.offset = self.constant
        return bqm


class BinaryModel:
    """A BQM, or the factors from which one is built when something first asks for it.

    `start` is the state (variables,) that stands for the best point so far, if there is one.
    With stiff penalties, `declare()` gives the `Declaration` of what they stand for.
    """

    def __init__(
        self,
        source: dimod.BinaryQuadraticModel | Factors,
        start: NDArray[np.int8] | None = None,
        declare: Callable[[], Any] | None = None,
    ) -> None:
        self._source, self.start, self.declare = source, start, declare
        self.factors = source if isinstance(source, Factors) else None

    @cached_property
    def bqm(self) -> dimod.BinaryQuadraticModel:
        return self._source.to_bqm() if isinstance(self._source, Factors) else self._source

    @cached_property
    def variables(self) -> Sequence[Hashable]:
        """The labels, in the order of the columns of every array of samples."""
        return range(self.factors.weights.shape[1]) if self.factors else list(self.bqm.variables)

    @property
    def num_variables(self) -> int:
        return len(self.variables)

    @property
    def num_couplings(self) -> int:
        return self.factors.num_couplings if self.factors else self.bqm.num_interactions

    @property
    def vartype(self) -> dimod.Vartype:
        return dimod.BINARY if self.factors else self.bqm.vartype

    def sampleset(
        self, samples: NDArray[Any], info: dict[str, Any] | None = None, **vectors: Any
    ) -> dimod.SampleSet:
        """Score a (reads, variables) array, in this model's order and vartype."""
        samples = np.asarray(samples, dtype=np.int8)
        labelled = (samples, self.variables)
        energies = self.factors.energies(samples) if self.factors else self.bqm.energies(labelled)
        return dimod.SampleSet.from_samples(
            labelled, self.vartype, energies, info=info, sort_labels=False, **vectors
        )
