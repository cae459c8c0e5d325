"""The program itself."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.program.arrays import Flags
from qubo_compiler.program.objective import Objective
from qubo_compiler.program.rows import Rows


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `objective` within the bounds and rows. Integer variables have whole bounds."""

    objective: Objective
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows

    @classmethod
    def continuous(cls, objective: Objective, lower: Floats, upper: Floats) -> Program:
        return cls(objective, lower, upper, np.zeros(len(lower), bool), Rows.none(len(lower)))

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def movable(self) -> Flags:
        return self.lower < self.upper

    @property
    def real(self) -> Flags:
        """The continuous variables that are not fixed."""
        return self.movable & ~self.integer

    @property
    def bounded(self) -> Flags:
        """The variables with a bound on either side."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @cached_property
    def gates(self) -> Flags:
        """The rows `x − switch ≤ 0`, which hold a variable at zero while an integer is."""
        matrix, rows = self.rows.matrix, self.rows
        paired = np.count_nonzero(matrix, axis=1) == 2
        switched = (matrix[:, self.integer] == -1).any(axis=1)
        at_zero = (matrix[:, self.lower == 0] == 1).any(axis=1)
        return paired & switched & at_zero & (rows.upper == 0) & (rows.lower == -np.inf)

    def inside(self, point: Floats) -> Flags:
        """The variables that are on neither bound."""
        return (point > self.lower) & (point < self.upper)

    def unblocked(self, point: Floats, gradient: Floats) -> Floats:
        """The gradient, without the parts that only press against a bound."""
        blocked = ((point <= self.lower) & (gradient > 0)) | (
            (point >= self.upper) & (gradient < 0)
        )
        return np.where(blocked, 0.0, gradient)

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.lower, self.upper)


def whole_bounds(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    """Round the bounds of integer variables inwards."""
    return (
        np.where(integer, np.ceil(lower - 1e-9) + 0.0, lower),
        np.where(integer, np.floor(upper + 1e-9), upper),
    )
