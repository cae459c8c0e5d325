"""dimod's quadratic and constrained quadratic models as problems."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_compiler.problems.problem import Lowering
from qubo_compiler.problems.quadratic import QuadraticProgram
from qubo_compiler.program import AffineMap, Program, Rows
from qubo_compiler.program.matrices import compact, diagonal, scaled

# What dimod reports for an integer or real variable that was given no bound.
_NO_BOUND = 2.0**53 - 1

# A row, a column and a value.
Entry = tuple[int, int, float]


class SpinProgram(QuadraticProgram):
    """A program in which the variables marked in `spins` are −1 or +1."""

    spins: Any

    def objective(self, values: Floats) -> Any:
        return self.sign * super().lower().program.objective(values)

    def lower(self) -> Lowering:
        program = super().lower().program
        readout = AffineMap(-1.0 * self.spins, diagonal(1.0 + self.spins))
        rows = program.rows
        binary = Program(
            program.objective.substituted(-1.0 * self.spins, readout.matrix),
            np.where(self.spins, 0.0, program.lower),
            program.upper,
            program.integer,
            rows.shifted(-1.0 * self.spins, scaled(rows.matrix, columns=1.0 + self.spins)),
        )
        return Lowering(binary, readout)


def from_dimod(model: dimod.QuadraticModel | dimod.ConstrainedQuadraticModel) -> QuadraticProgram:
    """The same problem, with the model's labels for variables and constraints."""
    names = list(model.variables)
    if not names:
        raise InputError("the model has no variables; add at least one.")
    position = {name: at for at, name in enumerate(names)}
    constrained = isinstance(model, dimod.ConstrainedQuadraticModel)
    objective: Any = getattr(model, "objective", model)
    terms = [
        (position[one], position[other], _finite(bias, (one, other)))
        for one, other, bias in objective.iter_quadratic()
    ]
    quadratic = compact(_matrix(terms, len(names), len(names)))
    lower = np.array([model.lower_bound(name) for name in names], float)
    upper = np.array([model.upper_bound(name) for name in names], float)
    kinds = np.array([model.vartype(name).name for name in names])

    spins = kinds == "SPIN"
    problem = (SpinProgram if spins.any() else QuadraticProgram)(
        quadratic,
        _matrix(_linear(objective, position, 0), 1, len(names)).toarray()[0],
        _finite(objective.offset, ()),
        bounds=(
            np.where(lower <= -_NO_BOUND, -np.inf, lower),
            np.where(upper >= _NO_BOUND, np.inf, upper),
        ),
        integrality=kinds != "REAL",
        constraints=_constraints(model, position) if constrained else (),
        names=names,
    )
    if isinstance(problem, SpinProgram):
        problem.spins = spins
    return problem


def _constraints(model: Any, position: dict[Hashable, int]) -> Rows:
    terms, limits = [], []
    for row, (label, comparison) in enumerate(model.constraints.items()):
        side = comparison.lhs
        if any(bias for _, _, bias in side.iter_quadratic()):
            raise InputError(
                f"constraint {label!r} is quadratic, and quadratic constraints are not supported. "
                "Linearise it, or move it into the objective as a penalty."
            )
        if side.is_soft():
            raise InputError(
                f"constraint {label!r} is soft, and soft constraints are not supported. Drop its "
                "weight, or move it into the objective."
            )
        limit = comparison.rhs - side.offset
        lower = -np.inf if comparison.sense is dimod.sym.Sense.Le else limit
        upper = np.inf if comparison.sense is dimod.sym.Sense.Ge else limit
        terms += _linear(side, position, row)
        limits.append((lower, upper))
    matrix = _matrix(terms, len(limits), len(position))
    lower, upper = np.reshape(limits, (-1, 2)).T
    return Rows.of(matrix, lower, upper, list(model.constraints))


def _linear(expression: Any, position: dict[Hashable, int], row: int) -> list[Entry]:
    return [
        (row, position[name], _finite(bias, (name,))) for name, bias in expression.iter_linear()
    ]


def _matrix(entries: list[Entry], height: int, width: int) -> sparse.csr_array:
    rows, columns, values = np.reshape(entries, (-1, 3)).T
    return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (height, width))


def _finite(bias: float, names: tuple[Hashable, ...]) -> float:
    if not math.isfinite(bias):
        where = " × ".join(map(repr, names)) or "the offset"
        raise InputError(f"the bias of {where} is {bias}; replace it with a finite number.")
    return float(bias)
