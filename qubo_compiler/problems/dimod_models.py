"""dimod's quadratic and constrained quadratic models as problems."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_compiler.problems.problem import Lowering, Readout
from qubo_compiler.problems.quadratic import QuadraticProgram, require_row_count
from qubo_compiler.program import Program, Rows
from qubo_compiler.program.arrays import require_program_size

# What dimod reports for an integer or real variable that was given no bound.
_NO_BOUND = 2.0**53 - 1


class SpinProgram(QuadraticProgram):
    """A program in which the variables marked in `spins` are −1 or +1."""

    spins: Any

    def objective(self, values: Floats) -> Any:
        return self.sign * super().lower().program.objective(values)

    def lower(self) -> Lowering:
        program = super().lower().program
        readout = Readout(-1.0 * self.spins, np.diag(1.0 + self.spins))
        rows, shift = program.rows, program.rows.matrix @ readout.origin
        binary = Program(
            program.objective.substituted(readout.origin, readout.matrix),
            np.where(self.spins, 0.0, program.lower),
            program.upper,
            program.integer,
            Rows(rows.matrix @ readout.matrix, rows.lower - shift, rows.upper - shift, rows.names),
        )
        return Lowering(binary, readout)


def from_dimod(model: dimod.QuadraticModel | dimod.ConstrainedQuadraticModel) -> QuadraticProgram:
    """The same problem, with the model's labels for variables and constraints."""
    names = list(model.variables)
    if not names:
        raise InputError("the model has no variables; add at least one.")
    require_program_size(len(names))
    position = {name: at for at, name in enumerate(names)}
    constrained = isinstance(model, dimod.ConstrainedQuadraticModel)
    objective: Any = getattr(model, "objective", model)
    quadratic = np.zeros((len(names), len(names)))
    for one, other, bias in objective.iter_quadratic():
        quadratic[position[one], position[other]] = _finite(bias, f"{one!r} × {other!r}")
    lower = np.array([model.lower_bound(name) for name in names], float)
    upper = np.array([model.upper_bound(name) for name in names], float)
    kinds = np.array([model.vartype(name).name for name in names])

    spins = kinds == "SPIN"
    problem = (SpinProgram if spins.any() else QuadraticProgram)(
        quadratic,
        _linear(objective, position),
        _finite(objective.offset, "the offset"),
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


def _constraints(model: Any, position: dict[Hashable, int]) -> dict[Hashable, Any]:
    require_row_count(len(model.constraints))
    constraints = {}
    for label, comparison in model.constraints.items():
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
        constraints[label] = (_linear(side, position), lower, upper)
    return constraints


def _linear(expression: Any, position: dict[Hashable, int]) -> Floats:
    linear = np.zeros(len(position))
    for name, bias in expression.iter_linear():
        linear[position[name]] = _finite(bias, repr(name))
    return linear


def _finite(bias: float, where: str) -> float:
    if not np.isfinite(bias):
        raise InputError(f"the bias of {where} is {bias}; replace it with a finite number.")
    return float(bias)
