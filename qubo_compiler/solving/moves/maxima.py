"""Convex corners in the cost: a makespan, an absolute error, or a soft row's violation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Operator, Program
from qubo_backends.program.matrices import filled_columns, row_of_each, scaled
from qubo_compiler.solving.moves.flattening import senses
from qubo_compiler.solving.moves.layers import Layer


@dataclass(frozen=True, eq=False)
class Maxima:
    """The cost `Σ weights·max(arguments)`, with positive weights.

    An expansion that is exact for two moves can be far too hopeful about many, and a maximum is
    flat in all but one argument. So the QUBO holds a convex quadratic bound on it instead, as in
    iteratively reweighted least squares.
    """

    layer: Layer
    weights: Floats

    @classmethod
    def split(cls, program: Program) -> tuple[Program, Maxima | None]:
        """The program without the maxima that only its linear cost reads, and those maxima."""
        definitions, objective = program.definitions, program.objective
        if not definitions:
            return program, None
        is_read = program.constraints.involved | filled_columns(objective.factor)
        if objective.quadratic is not None:
            is_read |= filled_columns(objective.quadratic)
        is_read[definitions.inputs[1]] = True
        signs = senses(definitions)
        weights = signs * objective.linear[definitions.targets] * ~is_read[definitions.targets]
        if not len(at := np.flatnonzero(weights > 0)):
            return program, None
        own = definitions.selected(at)
        # A minimum that is to be large is minus the maximum of minus its arguments.
        arguments = own.arguments.scaled(signs[at][own.owners])
        own = replace(own, operators=np.full_like(own.operators, Operator.MAX), arguments=arguments)
        linear, lower, upper = objective.linear.copy(), program.lower.copy(), program.upper.copy()
        linear[own.targets] = lower[own.targets] = upper[own.targets] = 0.0
        rest = replace(
            program,
            objective=replace(objective, linear=linear),
            lower=lower,
            upper=upper,
            definitions=definitions.selected(np.flatnonzero(weights <= 0)),
        )
        return rest, cls(Layer.of(own, program.size), weights[at])

    def __call__(self, point: Floats) -> float:
        return float(self.weights @ self.layer.values(point))

    def changes(self, point: Floats, effects: sparse.csr_array) -> Floats:
        """Exactly, for each move alone."""
        return self.layer.changes(point, effects) @ self.weights

    def bound(self, point: Floats, effects: sparse.csr_array, smoothing: float) -> QuadraticBound:
        """On the change that any set of these moves makes.

        `max(a) = minₜ t + Σ (aₖ − t)₊`, and `u₊ ≤ u/2 + u²/4ξ + ξ/4`, with equality at `|u| = ξ`.
        So `ξₖ` is the distance of `aₖ` from the middle of the two greatest arguments, but at least
        `smoothing` times a typical move's effect. Then `t` is minimised out.
        """
        definitions, values = self.layer.definitions, self.layer.arguments(point)
        owners, firsts, count = definitions.owners, definitions.starts[:-1], len(definitions)
        deltas = (effects @ self.layer.columns).T.tocsr()
        rows = row_of_each(deltas)
        rises, falls = (np.bincount(rows, (s * deltas.data).clip(0), len(values)) for s in (1, -1))
        # An argument that these moves cannot make the greatest is left out.
        floors = values - falls
        highest = np.maximum.reduceat(floors, firsts)[owners]
        live = (values + rises > highest) | (floors == highest)
        ranked = values[np.lexsort([-values, owners])]
        middle = (ranked[firsts] + ranked[firsts + (definitions.counts > 1)]) / 2
        sizes = np.bincount(owners[rows], abs(deltas.data), count)
        typical = np.where(sizes, sizes, 1) / np.bincount(owners[rows], minlength=count).clip(1)
        stiffness = live / (
            2 * np.maximum(abs(values - middle[owners]), smoothing * typical[owners])
        )

        total = np.bincount(owners, stiffness)
        level = np.bincount(owners, stiffness * values + live / 2) - 1
        slopes = live / 2 + stiffness * (values - (level / total)[owners])
        shares = stiffness / total[owners], np.arange(len(owners)), definitions.starts
        means = sparse.csr_array(shares, (count, len(owners))) @ deltas
        weights = self.weights[owners]
        return QuadraticBound(
            (weights * slopes) @ deltas,
            sparse.vstack([deltas, means], format="csr"),
            np.append(weights * stiffness, -self.weights * total) / 2,
        )


@dataclass(frozen=True, eq=False)
class QuadraticBound:
    """`slopes·z + Σ weights·(forms·z)²`, for bits `z`."""

    slopes: Floats
    forms: sparse.csr_array
    weights: Floats

    @property
    def singles(self) -> Floats:
        return self.slopes + self.weights @ self.forms.power(2)

    @property
    def pairs(self) -> sparse.csr_array:
        return sparse.csr_array(2 * self.forms.T @ scaled(self.forms, self.weights))
