"""A `Model` as it stood when it was compiled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Program
from qubo_backends.program.arrays import Ints
from qubo_compiler.modelling import Expression, Model
from qubo_compiler.modelling.variables import Declaration, Variables
from qubo_compiler.problems.polynomial import PolynomialProgram


class ModelProblem(PolynomialProgram):
    """Its solutions are indexed by a model's arrays and expressions, and by the arrays' names."""

    def __init__(
        self, variables: Variables, program: Program, readout: AffineMap, maximise: bool
    ) -> None:
        super().__init__(variables.names(), program, maximise=maximise, readout=readout)
        # The model may go on to declare more.
        self.variables, self.arrays = variables, dict(variables.by_name)

    @classmethod
    def of(cls, model: Model) -> ModelProblem:
        return cls(model.variables, *model.to_program(), model.maximises)

    def value_of(self, key: Any, values: Floats) -> Any:
        if isinstance(key, Expression):
            found = key.formulas(values[self._places(key)]).reshape(key.shape)
        elif isinstance(key, str) and key in self.arrays:
            found = values[self.positions_of(key)]
        else:
            return super().value_of(key, values)
        return found + 0.0 if found.ndim else float(found)

    def positions_of(self, key: Any) -> Any:
        if not isinstance(key, Expression):
            return self.arrays[key].positions if key in self.arrays else super().positions_of(key)
        terms = key.formulas.expanded
        if (terms.degrees != 1).any() or (terms.lengths != 1).any():
            raise InputError(f"this must be a variable or an array of them, but it is:\n{key!r}")
        return self._places(key)[terms.variables.ravel()]

    def _places(self, expression: Expression) -> Ints:
        """Where each variable that the expression uses is among ours. Loaded ones go by name."""
        theirs, formulas = expression.variables, expression.formulas
        if not (theirs is self.variables or theirs.restored or self.variables.restored):
            raise InputError("these variables belong to another model than the one that was given.")
        used = np.zeros(theirs.size + 1, bool)
        for terms in (formulas.terms, formulas.squares[1]):
            used[terms.variables] = True
        places = np.zeros(theirs.size, np.int64)
        for each in _holding(theirs.declared, np.flatnonzero(used[:-1])):
            ours = self.arrays.get(each.name)
            if ours is None or (ours.kind, ours.shape) != (each.kind, each.shape):
                raise InputError(
                    f"the model had no {each.kind} {each.name!r} of shape {each.shape} when it was "
                    "compiled. Solve it again."
                )
            places[each.positions] = ours.positions
        return places

    def __repr__(self) -> str:
        return (
            f"Model({len(self.names):,} variables, {len(self.program.constraints):,} constraints)"
        )


def _holding(declared: Sequence[Declaration], positions: Ints) -> list[Declaration]:
    firsts = [each.first for each in declared]
    return [declared[at] for at in np.unique(np.searchsorted(firsts, positions, "right")) - 1]
