"""How hard each row is pressed, and how that changes from round to round."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qubo_backends.arguments import positive_number
from qubo_backends.errors import unknown_name
from qubo_backends.model import Floats
from qubo_compiler.arrays import Flags, vector
from qubo_compiler.program import Rows


@dataclass(frozen=True, eq=False)
class Pressure:
    """For each row: the user's weight or NaN, a factor on the automatic one, and a multiplier.

    While `multipliers` is None the penalties are hard: they alone keep the ground state feasible.
    Afterwards they form an augmented Lagrangian, whose weights can stay near the objective's.
    """

    overrides: Floats
    factors: Floats
    multipliers: Floats | None = None

    @classmethod
    def initial(cls, rows: Rows, penalty: Any) -> Pressure:
        """`penalty` is None, one weight, a weight for each row, or weights by name or position."""
        overrides = np.full(len(rows), np.nan)
        if penalty is not None and not isinstance(penalty, Mapping):
            penalty = dict(zip(rows.names, vector("penalty", penalty, len(rows)), strict=True))
        positions = {at: at for at in range(len(rows))} | {n: at for at, n in enumerate(rows.names)}
        for row, weight in (penalty or {}).items():
            if row not in positions:
                raise unknown_name("constraint", row, rows.names)
            overrides[positions[row]] = positive_number(f"the penalty of {row!r}", weight)
        return cls(overrides, np.ones(len(rows)))

    def adapted(self, violated: Flags) -> Pressure:
        """Press harder on the rows that gave way; if none did, try gentler weights on all."""
        change = np.where(violated, 4.0, 1.0) if violated.any() else 0.25
        return replace(self, factors=np.clip(self.factors * change, 1e-6, 1e3))

    def softened(self) -> Pressure:
        return replace(self, factors=np.ones(len(self.factors)), multipliers=0 * self.factors)

    def shifts(self, weights: Floats) -> Floats:
        """A multiplier λ and a weight ρ move a row's limits by λ/2ρ."""
        return 0 * weights if self.multipliers is None else self.multipliers / (2 * weights)
