"""Penalty weights and multipliers, and how they change from round to round."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qubo_backends.arguments import positive_number
from qubo_backends.errors import unknown_name
from qubo_backends.model import Floats
from qubo_backends.program import Program, Rows
from qubo_backends.program.arrays import MAX_DENSE_SIDE, Flags, inverse_or_one, vector


@dataclass(frozen=True, eq=False)
class Penalties:
    """For each row: the user's weight or NaN, a factor on the automatic one, and a multiplier.

    While `multipliers` is None every penalty is hard: it alone keeps the ground state feasible.
    Afterwards rows on real variables are terms of an augmented Lagrangian, whose weights can stay
    near the objective's.
    """

    overrides: Floats
    factors: Floats
    multipliers: Floats | None = None
    # How far the last round's point was from where each multiplier wants its row.
    residuals: Floats | None = None

    @classmethod
    def initial(cls, rows: Rows, penalty: Any, given: int | None = None) -> Penalties:
        """`penalty` is None, one weight, a weight for each row, or weights by name or position.

        The user's own rows are the first `given`. One weight also covers those that were added.
        """
        overrides = np.full(len(rows), np.nan)
        if penalty is None:
            return cls(overrides, np.ones(len(rows)))
        if not isinstance(penalty, Mapping):
            count = given if given is not None and np.iterable(penalty) else len(rows)
            penalty = dict(zip(rows.names, vector("penalty", penalty, count), strict=False))
        positions = {at: at for at in range(len(rows))} | {n: at for at, n in enumerate(rows.names)}
        for row, weight in penalty.items():
            # The name of an array of rows stands for them all.
            named = [positions[row]] if row in positions else _cells_of(row, rows)
            overrides[named] = positive_number(f"the penalty of {row!r}", weight)
        return cls(overrides * rows.units**2, np.ones(len(rows)))

    def chosen(self, automatic: Floats) -> Floats:
        """The user's weights where given, and elsewhere these times their factors."""
        return np.where(np.isnan(self.overrides), self.factors * automatic, self.overrides)

    def adapted(self, violated: Flags, hard: Flags) -> Penalties:
        """Press harder on the hard rows that gave way; if none did, try gentler weights."""
        factors = np.maximum(0.4 * self.factors, 1e-6)
        if violated.any():
            # Rows like the violated ones are likely to give way next, so they recover as well.
            factors = np.maximum(self.factors, np.minimum(2 * self.factors, 1.0))
            factors = np.where(violated, np.minimum(4 * self.factors, 1e3), factors)
        return replace(self, factors=np.where(hard, factors, self.factors))

    def updated(self, multipliers: Floats, weights: Floats, augmented: Flags) -> Penalties:
        """New multipliers. A row stiffens if they settle slowly, and otherwise relaxes."""
        residuals = (multipliers / (2 * weights) - self.shifts(weights)) * augmented
        before = 0 * residuals if self.residuals is None else self.residuals
        slow = (residuals * before > 0) & (np.abs(residuals) > 0.3 * np.abs(before))
        factors = np.where(
            augmented, np.clip(self.factors * np.where(slow, 6, 0.6), 0.125, 1e4), self.factors
        )
        return Penalties(self.overrides, factors, multipliers, residuals)

    def shifts(self, weights: Floats) -> Floats:
        """A multiplier λ and a weight ρ move a row's limits by λ/2ρ."""
        return 0 * weights if self.multipliers is None else self.multipliers / (2 * weights)


def _cells_of(array: Any, rows: Rows) -> list[int]:
    cells = [at for at, name in enumerate(rows.names) if str(name).startswith(f"{array}[")]
    if not cells:
        raise unknown_name("constraint", array, rows.names)
    return cells


def fitted_multipliers(program: Program, point: Floats, nearness: Floats) -> Floats:
    """A first guess: the multipliers of nearly tight rows that best cancel the gradient."""
    rows, inside = program.constraints, program.inside(point)
    activity, multipliers = rows.matrix @ point, np.zeros(len(program.constraints))
    at_upper = np.flatnonzero(activity >= rows.upper - nearness)
    at_lower = np.flatnonzero(activity <= rows.lower + nearness)
    tight = np.concatenate([at_upper, at_lower])
    if not (len(tight) and inside.any()) or len(tight) + inside.sum() > MAX_DENSE_SIDE:
        return multipliers
    from scipy.optimize import nnls

    signs = np.repeat([1.0, -1.0], [len(at_upper), len(at_lower)])
    normals = rows.matrix[tight][:, inside].toarray().T * signs
    scale = inverse_or_one(np.linalg.norm(normals, axis=0))
    # A little damping keeps nearly parallel rows from taking huge, opposite multipliers.
    damped = np.vstack([normals * scale, 1e-2 * np.eye(len(tight))])
    wanted = np.append(-program.objective.gradient(point)[inside], np.zeros(len(tight)))
    np.add.at(multipliers, tight, signs * scale * nnls(damped, wanted)[0])
    return multipliers
