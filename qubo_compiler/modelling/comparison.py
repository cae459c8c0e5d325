"""What `<=`, `>=` and `==` give."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.variables import Shape, Variables


class TruthError(InputError, TypeError):
    """A comparison or an expression was used where Python needs True or False."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`lower ≤ formulas ≤ upper`, cell by cell. It takes effect in `Model.add`."""

    variables: Variables
    shape: Shape
    formulas: Formulas
    # (cells,) each.
    lower: Floats
    upper: Floats

    def __bool__(self) -> bool:
        raise TruthError(
            "a comparison of a model's variables is a constraint, not true or false. Pass it to "
            "model.add, and write a chain such as 0 <= x <= 1 as two comparisons."
        )

    def describe(self, printer: Printer, cell: int) -> str:
        lower, upper = self.lower[cell], self.upper[cell]
        sign, limit = ("≤", upper) if lower == -np.inf else ("=" if lower == upper else "≥", lower)
        side = printer.formula(self.formulas, cell)
        return f"{side} {printer.sign(sign)} {printer.number(limit)}"

    def __repr__(self) -> str:
        return self._printed(Printer(self.variables))

    def _repr_latex_(self) -> str:
        return f"${self._printed(Printer(self.variables, latex=True))}$"

    def _printed(self, printer: Printer) -> str:
        return printer.array(self.shape, partial(self.describe, printer))
