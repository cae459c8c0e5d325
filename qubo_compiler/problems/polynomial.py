"""Any polynomial program, as a reader or a `Model` hands it over."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import require_non_zeros
from qubo_compiler.problems.problem import Lowering, Problem, distinct_names


class PolynomialProgram(Problem):
    """A `Program` with names. It may have higher-order terms, and quadratic or soft rows.

    Parameters
    ----------
    names : a distinct label for each of the user's variables
    program : Program
        It is minimised, so to maximise, its objective is the user's negated.
    maximise : bool, default False
        Whether solutions show the objective with the other sign.
    readout : AffineMap, default the identity
        From the program's variables to the user's, such as from bits to spins.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        program: Program,
        *,
        maximise: bool = False,
        readout: AffineMap = IDENTITY,
    ) -> None:
        if not program.size:
            raise InputError("the model has no variables; add at least one.")
        require_non_zeros("the model", program.non_zeros)
        size = program.size if readout.origin is None else len(readout.origin)
        self.names = distinct_names("names", names, size, "x")
        self.program, self.maximise, self.readout = program, bool(maximise), readout

    def lower(self) -> Lowering:
        return Lowering(self.program, self.readout)

    def objective(self, values: Floats) -> Any:
        return self.sign * self.program.cost(self.point_of(values))

    def point_of(self, values: Floats) -> Floats:
        """The program's point for the user's values, or for each row of an array of them."""
        if self.readout.matrix is not None:
            # A readout here scales and shifts each variable, and drops the targets at the end.
            shown = (values - self.readout.origin) / self.readout.matrix.diagonal()
            values = np.zeros((*shown.shape[:-1], self.program.size))
            values[..., : shown.shape[-1]] = shown
        return self.program.definitions.completed(values)

    def __repr__(self) -> str:
        return (
            f"PolynomialProgram({len(self.names):,} variables, {self.program.integer.sum():,} of "
            f"them integer; {len(self.program.constraints):,} constraints)"
        )
