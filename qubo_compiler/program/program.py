"""The program itself."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.program.arrays import Flags, Ints
from qubo_compiler.program.matrices import entries, unit_columns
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
    # Each is a (k, k) array of binaries whose lines and columns are PERMUTATION rows.
    permutations: tuple[Ints, ...] = ()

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

    @property
    def binary(self) -> Flags:
        """The integers within zero and one, fixed or not."""
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @property
    def discrete(self) -> Flags:
        """The integers that are not fixed."""
        return self.movable & self.integer

    @property
    def is_quadratic(self) -> bool:
        """Whether it has a quadratic cost and hard, linear rows, as every encoding needs."""
        return not (self.objective.higher or self.rows.products or self.rows.soft.any())

    @property
    def non_zeros(self) -> int:
        objective, rows = self.objective, self.rows
        parts = (objective.factor, objective.quadratic, objective.linear, rows.matrix)
        count = sum(np.count_nonzero(entries(part)) for part in parts if part is not None)
        return int(count + len(objective.higher or ()) + len(rows.products or ()))

    def cost(self, points: Floats) -> Floats:
        """The objective with the price of any soft rows, at one point or at each of many."""
        cost = self.objective(points)
        return cost + self.rows.prices(points).sum(axis=-1) if self.rows.soft.any() else cost

    def restricted(self, variables: Ints, point: Floats) -> Program:
        """The program in these variables and the rows that they are in, with the rest held."""
        held = point.copy()
        held[variables] = 0.0
        rows = self.rows.shifted(held, self.rows.matrix[:, variables])
        rows = rows.selected(np.flatnonzero(np.diff(rows.matrix.indptr)))
        objective = self.objective.substituted(held, unit_columns(self.size, variables))
        domains = (self.lower[variables], self.upper[variables], self.integer[variables])
        return Program(objective, *domains, replace(rows, kinds=0 * rows.kinds))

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
