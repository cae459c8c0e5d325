"""A model that is binary already."""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Objective, Program, Rows
from qubo_backends.program.matrices import compact, diagonal
from qubo_compiler.problems.problem import Lowering, Problem


class BinaryProblem(Problem):
    """A dimod BQM of either variable type. It keeps its labels, and stays sparse."""

    # A coupling between bits is never convex, so there is no relaxation to solve.
    lower_bound = None
    bound_is_cheap = True

    def __init__(self, bqm: dimod.BinaryQuadraticModel) -> None:
        # The constructor copies term by term, in Python.
        is_plain = type(bqm) is dimod.BQM and bqm.dtype == np.float64
        self.bqm = bqm.copy() if is_plain else dimod.BQM(bqm, dtype=np.float64)
        self.names = tuple(self.bqm.variables)
        linear, (rows, columns, biases), offset, *_ = self.bqm.to_numpy_vectors(self.names)
        for at in np.flatnonzero(~np.isfinite(linear)):
            raise _not_finite(f"the linear bias of {self.names[at]!r}", linear[at])
        for at in np.flatnonzero(~np.isfinite(biases)):
            ends = f"{self.names[columns[at]]!r} and {self.names[rows[at]]!r}"
            raise _not_finite(f"the coupling of {ends}", biases[at])
        if not np.isfinite(offset):
            raise _not_finite("the offset", offset)

    def lower(self) -> Lowering:
        linear, (rows, columns, biases), offset, *_ = self.bqm.to_numpy_vectors(self.names)
        size, ones = len(linear), np.ones(len(linear))
        couplings = compact(sparse.csr_array((biases, (rows, columns)), shape=(size, size)))
        cost, readout = (
            Objective.of_matrix(couplings, linear.astype(float), float(offset)),
            IDENTITY,
        )
        if self.bqm.vartype is dimod.SPIN:
            readout = AffineMap(-ones, diagonal(2 * ones))
            cost = cost.substituted(-ones, readout.matrix)
        return Lowering(Program(cost, 0 * ones, ones, ones > 0, Rows.none(size)), readout)

    def objective(self, values: Floats) -> Any:
        energies = self.bqm.energies((np.atleast_2d(values), self.names))
        return energies if values.ndim == 2 else energies[0]

    def __repr__(self) -> str:
        return f"BinaryProblem({len(self.names):,} {self.bqm.vartype.name.lower()} variables)"


class Maximised(BinaryProblem):
    """`bqm` holds the negated objective, for an annealer to minimise. Solutions show it as is."""

    maximise = True

    def objective(self, values: Floats) -> Any:
        return 0.0 - super().objective(values)


def _not_finite(where: str, value: Any) -> InputError:
    return InputError(f"{where} is {value}; replace it with a finite number.")
