"""Whatever a user passes to `compile` or `solve`, as a problem."""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import import_module
from numbers import Real
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.modelling import Expression, Model
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.dimod_models import from_dimod, from_terms
from qubo_compiler.problems.discrete import DiscreteProblem
from qubo_compiler.problems.matrices import from_dict, from_matrix
from qubo_compiler.problems.modelled import ModelProblem
from qubo_compiler.problems.problem import Problem

_TAKEN = (
    "a Model, Regression, QuadraticProgram, Portfolio or SVM; a square NumPy, SciPy or pandas "
    "matrix; a QUBO dict {(u, v): bias} or (dict, offset); a dimod BQM, QM, CQM, DQM or "
    "BinaryPolynomial; or a Pyomo, PuLP or CVXPY model"
)
# The class of each tool's models. Its plug-in is loaded by name, since it imports that tool.
_TOOLS = {("pyomo", "BlockData"), ("pulp", "LpProblem"), ("cvxpy", "Problem")}


def as_problem(problem: Any) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, Model):
        return ModelProblem.of(problem)
    if isinstance(problem, dimod.BinaryQuadraticModel):
        return BinaryProblem(problem)
    if isinstance(problem, dimod.QuadraticModel | dimod.ConstrainedQuadraticModel):
        return from_dimod(problem)
    if isinstance(problem, dimod.DiscreteQuadraticModel):
        return DiscreteProblem.of(problem)
    if isinstance(problem, dimod.BinaryPolynomial):
        return from_terms(problem, 0.0, problem.vartype)
    for kind in type(problem).__mro__:
        if (tool := kind.__module__.partition(".")[0], kind.__name__) in _TOOLS:
            return import_module(f"qubo_compiler.interfaces.{tool}").read(problem)
    with_offset = isinstance(problem, tuple) and len(problem) == 2 and isinstance(problem[1], Real)
    qubo, offset = problem if with_offset else (problem, 0.0)
    if isinstance(qubo, Mapping) and qubo:
        return from_dict(qubo, offset)
    if _is_matrix(qubo) and not isinstance(qubo, Expression):
        return from_matrix(qubo, offset)
    raise InputError(f"problem must be {_TAKEN}; got {_described(problem)}")


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list):
        lines = all(isinstance(line, list) and len(line) == len(value) for line in value)
        return lines and bool(value) and all(isinstance(cell, Real) for cell in value[0])
    is_array = isinstance(value, np.ndarray) or sparse.issparse(value) or hasattr(value, "iloc")
    return is_array and value.ndim == 2 and value.shape[0] == value.shape[1] > 0


def _described(value: Any) -> str:
    kind = type(value).__name__
    if isinstance(value, Expression):
        return f"a model's {kind.lower()}. Pass the Model itself."
    if isinstance(value, str | os.PathLike):
        return f"{kind}. For a file, use compile(read_model(path))."
    if isinstance(value, Mapping):
        return f"an empty {kind}."
    if isinstance(shape := getattr(value, "shape", None), tuple):
        return f"{kind} of shape {shape}. For a table, use compile(Regression(X, y))."
    if isinstance(value, tuple) and value and all(isinstance(part, Mapping) for part in value[:2]):
        return f"{kind}. For an Ising model, pass dimod.BQM.from_ising(h, J)."
    return f"{kind}."
