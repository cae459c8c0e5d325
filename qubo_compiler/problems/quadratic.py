"""A quadratic program, as the user writes it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.arguments import real_number
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program, Rows
from qubo_backends.program.arrays import (
    Flags,
    bounds_pair,
    in_order,
    limits_pair,
    require_non_zeros,
    sparse_matrix,
    square_matrix,
    vector,
)
from qubo_backends.program.matrices import Matrix, compact
from qubo_backends.program.program import whole_bounds
from qubo_compiler.problems.problem import Lowering, Problem, distinct_names


class QuadraticProgram(Problem):
    """Minimise `xᵀQx + cᵀx + constant`. The keywords follow `scipy.optimize.milp`.

    Parameters
    ----------
    quadratic : (n, n) array, sparse matrix or None
        `Q`. It need not be symmetric or convex, and there is no factor of a half. A SciPy
        sparse matrix stays sparse.
    linear : (n,) array or None
        `c`.
    bounds : (lower, upper) or scipy.optimize.Bounds
        Numbers or (n,) arrays. With no bounds a variable is free.
    integrality : 0, 1 or an (n,) array of them
        1 marks an integer. A binary variable is an integer with bounds 0 and 1.
    constraints : LinearConstraint or (A, lower, upper), a list of them, or a dict by name
    names : n distinct labels, by default those of a Series `linear`, or x0, x1, …
        Other pandas arguments that carry these labels are matched by label.
    maximise : bool
    """

    def __init__(
        self,
        quadratic: Any,
        linear: Any,
        constant: float = 0,
        *,
        bounds: Any = None,
        integrality: Any = None,
        constraints: Any = (),
        names: Sequence[Hashable] | None = None,
        maximise: bool = False,
    ) -> None:
        linear = _no_linear_term(quadratic) if linear is None else linear
        self.linear = vector("linear", linear)
        size = len(self.linear)
        if size == 0:
            raise InputError("linear is empty; a program needs at least one variable.")
        labelled = hasattr(linear, "iloc") and linear.index.is_unique
        labels = tuple(linear.index) if labelled and linear.index.dtype.kind == "O" else None
        self.names = distinct_names("names", labels if names is None else names, size, "x")
        labels = labels or self.names
        self.quadratic = _quadratic(in_order(quadratic, labels, axes=(0, -1)), size)
        self.constant = real_number("constant", constant)
        self.maximise = bool(maximise)
        self.integer = _integers(in_order(integrality, labels), size)
        self.bounds = whole_bounds(*bounds_pair(bounds, labels), self.integer)
        for at in np.flatnonzero(self.bounds[0] > self.bounds[1]):
            raise InputError(
                f"the bounds of the integer {self.names[at]!r} hold no whole number; widen them."
            )
        self.rows = _rows(constraints, labels)

    def objective(self, values: Floats) -> Any:
        return self.sign * self.lowering.program.objective(values)

    def lower(self) -> Lowering:
        sign = self.sign
        cost = Objective.of_matrix(sign * self.quadratic, sign * self.linear, sign * self.constant)
        return Lowering(Program(cost, *self.bounds, self.integer, self.rows))

    def __repr__(self) -> str:
        return (
            f"QuadraticProgram({len(self.names)} variables, {self.integer.sum()} of them "
            f"integer; {len(self.rows)} constraints)"
        )


def _no_linear_term(quadratic: Any) -> Any:
    """Zeros, with a data frame's labels."""
    if hasattr(quadratic, "columns"):
        return quadratic.iloc[:0].sum().astype(float)
    shape = quadratic.shape if hasattr(quadratic, "shape") else np.array(quadratic, object).shape
    if not shape:
        raise InputError("give a matrix for quadratic, a vector for linear, or both.")
    return np.zeros(shape[0])


def _quadratic(value: Any, size: int) -> Matrix:
    if value is None:
        return compact(sparse.csr_array((size, size)))
    if not sparse.issparse(value):
        return square_matrix("quadratic", value, size)
    if value.shape != (size, size):
        raise InputError(f"quadratic must be a {size} × {size} matrix; got shape {value.shape}.")
    return sparse_matrix("quadratic", value)


def _integers(integrality: Any, size: int) -> Flags:
    kinds = vector("integrality", 0 if integrality is None else integrality, size)
    for at in np.flatnonzero((kinds != 0) & (kinds != 1)):
        raise InputError(
            f"integrality[{at}] is {kinds[at]:g}; it must be 0 (real) or 1 (integer). Model a "
            "semi-continuous or semi-integer variable with a binary one and two constraints."
        )
    return kinds == 1


def _rows(constraints: Any, labels: Sequence[Hashable]) -> Rows:
    if isinstance(constraints, Rows):
        return constraints
    if isinstance(constraints, Mapping):
        named = list(constraints.items())
    elif constraints is None:
        named = []
    elif _is_one_constraint(constraints):
        named = [(None, constraints)]
    else:
        named = [(None, constraint) for constraint in constraints]
    blocks = [(sparse.csr_array((0, len(labels))), np.zeros(0), np.zeros(0))]
    names: list[Hashable] = []
    for name, constraint in named:
        blocks.append(_block(constraint, labels))
        count = len(blocks[-1][1])
        if name is None:
            names += [f"row {len(names) + row}" for row in range(count)]
        else:
            names += [name] if count == 1 else [f"{name}[{row}]" for row in range(count)]
    matrices, lower, upper = zip(*blocks, strict=True)
    require_non_zeros("the constraints", sum(matrix.nnz for matrix in matrices))
    return Rows.of(sparse.vstack(matrices), np.concatenate(lower), np.concatenate(upper), names)


def _is_one_constraint(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return hasattr(value, "lb") or not hasattr(value, "__iter__")
    if len(value) != 3 or hasattr(value[1], "lb"):
        return False
    # The second of three constraints holds a matrix; the second part of one is just limits.
    return not isinstance(value[1], list | tuple) or all(
        part is None or np.isscalar(part) for part in value[1]
    )


def _block(constraint: Any, labels: Sequence[Hashable]) -> tuple[sparse.csr_array, Floats, Floats]:
    if hasattr(constraint, "A"):
        constraint = (constraint.A, constraint.lb, constraint.ub)
    if not isinstance(constraint, list | tuple) or len(constraint) != 3:
        raise InputError(
            "a constraint must be a scipy.optimize.LinearConstraint or (A, lower, upper); got "
            f"{type(constraint).__name__}. For quadratic and other non-linear ones, write a Model."
        )
    (matrix, lower, upper), size = constraint, len(labels)
    matrix = sparse_matrix("the constraint matrix A", in_order(matrix, labels, axes=[-1]))
    if matrix.shape[1] != size:
        raise InputError(
            f"a constraint matrix must have {size} columns, one for each variable; got shape "
            f"{matrix.shape}."
        )
    return matrix, *limits_pair("constraint limits", lower, upper, matrix.shape[0])
