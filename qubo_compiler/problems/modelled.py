"""A `Model` as it stood when it was compiled."""

from __future__ import annotations

from itertools import zip_longest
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
        self.variables, self.arrays = variables, variables.arrays()

    @classmethod
    def of(cls, model: Model) -> ModelProblem:
        return cls(model.variables, *model.to_program(), model.maximises)

    def value_of(self, key: Any, values: Floats) -> Any:
        if isinstance(key, Expression):
            found = self._evaluated(key, values)
        elif isinstance(key, str) and key in self.arrays:
            found = values[self.positions_of(key)]
        else:
            return super().value_of(key, values)
        return found + 0.0 if found.ndim else float(found)

    def positions_of(self, key: Any) -> Any:
        if not isinstance(key, Expression):
            return self.arrays[key].positions if key in self.arrays else super().positions_of(key)
        terms = key.formulas.expanded
        is_defined = key.variables.sources.keys() & key.formulas.used.tolist()
        if (terms.degrees != 1).any() or (terms.lengths != 1).any() or is_defined:
            raise InputError(f"this must be a variable or an array of them, but it is:\n{key!r}")
        return self._places(key.variables, terms.variables[:, :1].ravel())

    def frame_of(self, key: Any, values: Floats) -> Any:
        import pandas as pd

        array: Any = self.arrays.get(key) if isinstance(key, str) else key
        if not getattr(array, "shape", None):
            return super().frame_of(key, values)
        *lines, last = (
            pd.Index(labels.values, name=labels.name) if labels else pd.RangeIndex(length)
            for length, labels in zip_longest(array.shape, array.axes)
        )
        found = self.value_of(key, values)
        if not lines:
            return pd.Series(found, last, name=key if isinstance(key, str) else None)
        if len(lines) > 1:
            lines = [pd.MultiIndex.from_product([line.to_flat_index() for line in lines])]
        return pd.DataFrame(found.reshape(len(lines[0]), len(last)), lines[0], last)

    def _evaluated(self, expression: Expression, values: Floats) -> Floats:
        """Its definitions are computed here, since it may have been written after the solve."""
        theirs, formulas = expression.variables, expression.formulas
        definitions = theirs.definitions_of(formulas.used)
        used = np.setdiff1d(np.append(formulas.used, definitions.inputs[1]), definitions.targets)
        point = np.zeros(theirs.size)
        point[used] = values[self._places(theirs, used)]
        return formulas(definitions.completed(point)).reshape(expression.shape)

    def _places(self, theirs: Variables, used: Ints) -> Ints:
        """Where each of these declared variables is among ours. Loaded ones go by name."""
        if not (theirs is self.variables or theirs.restored or self.variables.restored):
            raise InputError("these variables belong to another model than the one that was given.")
        firsts = [each.first for each in theirs.declared]
        holders, which = np.unique(np.searchsorted(firsts, used, "right") - 1, return_inverse=True)
        shifts = np.zeros(len(holders), np.int64)
        for at, each in enumerate(theirs.declared[holder] for holder in holders):
            ours = self.arrays.get(each.name)
            if ours is None or not _are_alike(ours, each):
                raise InputError(
                    f"the model had no {each.kind} {each.name!r} of shape {each.shape}, with these "
                    "labels, when it was compiled. Solve it again."
                )
            shifts[at] = ours.first - each.first
        return used + shifts[which]

    def __repr__(self) -> str:
        return (
            f"Model({len(self.names):,} variables, {len(self.program.constraints):,} constraints)"
        )


def _are_alike(one: Declaration, other: Declaration) -> bool:
    pairs = zip(one.axes, other.axes, strict=False)
    same_labels = all(a is b or not (a and b) or a.texts == b.texts for a, b in pairs)
    return (one.kind, one.shape) == (other.kind, other.shape) and same_labels
