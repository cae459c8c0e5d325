"""dimod's quadratic, constrained and polynomial models as problems."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program, Rows
from qubo_backends.program.matrices import compact
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials, require_terms
from qubo_backends.program.rewriting import in_bits, plus_terms, with_activities
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.polynomial import PolynomialProgram
from qubo_compiler.problems.problem import Lowering, Problem
from qubo_compiler.problems.quadratic import QuadraticProgram

# What dimod reports for an integer or real variable that was given no bound.
_NO_BOUND = 2.0**53 - 1


class SpinProgram(QuadraticProgram):
    """A program in which the variables marked in `spins` are −1 or +1."""

    spins: Any

    def objective(self, values: Floats) -> Any:
        return self.sign * super().lower().program.objective(values)

    def lower(self) -> Lowering:
        return Lowering(*in_bits(super().lower().program, self.spins))


def from_dimod(model: dimod.QuadraticModel | dimod.ConstrainedQuadraticModel) -> Problem:
    """The same problem, with the model's labels for variables and constraints."""
    names = list(model.variables)
    if not names:
        raise InputError("the model has no variables; add at least one.")
    position = {name: at for at, name in enumerate(names)}
    terms = _polynomials([getattr(model, "objective", model)], position)
    pairs, (linear, constant) = terms.where(terms.degrees == 2), terms.affine_part(len(names))
    ends = tuple(pairs.variables.reshape(-1, 2).T)
    lower = np.array([model.lower_bound(name) for name in names], float)
    upper = np.array([model.upper_bound(name) for name in names], float)
    kinds = np.array([model.vartype(name).name for name in names])

    spins, rows = kinds == "SPIN", _rows(getattr(model, "constraints", {}), position)
    is_plain = not (rows.products or rows.soft.any())
    problem = (SpinProgram if spins.any() and is_plain else QuadraticProgram)(
        compact(sparse.csr_array((pairs.coefficients, ends), (len(names),) * 2)),
        linear.toarray()[0],
        constant[0],
        bounds=(
            np.where(lower <= -_NO_BOUND, -np.inf, lower),
            np.where(upper >= _NO_BOUND, np.inf, upper),
        ),
        integrality=kinds != "REAL",
        constraints=rows,
        names=names,
    )
    if isinstance(problem, SpinProgram):
        problem.spins = spins
    if is_plain:
        return problem
    program, readout = in_bits(problem.lowering.program, spins)
    return PolynomialProgram(names, program, readout=readout)


def from_terms(biases: Mapping[Any, Any], offset: float, vartype: dimod.Vartype) -> Problem:
    """A polynomial in bits or in spins, as a bias for each collection of labels."""
    require_terms(len(biases), degree := max(map(len, biases), default=0))
    # A set has no order of its own, and the same input must always give the same QUBO.
    keys = [key if isinstance(key, tuple) else sorted(key, key=repr) for key in biases]
    names = list(dict.fromkeys(name for key in keys for name in key))
    if not (size := len(names)):
        raise InputError("the model has no variables; add at least one.")
    position = {name: at for at, name in enumerate(names)}
    padded = [[position[name] for name in key] + [-1] * (degree - len(key)) for key in keys]
    coefficients = [_finite(bias, key) for key, bias in zip(keys, biases.values(), strict=True)]
    terms = Polynomials(np.array([0, len(keys)]), falling(np.array(padded)), np.array(coefficients))
    spins = np.full(size, vartype is dimod.SPIN)
    terms = terms.merged(~spins, spins)
    if terms.degree <= 2:
        pairs, (linear, constant) = terms.where(terms.degrees == 2), terms.affine_part(size)
        couplings = (*pairs.variables.reshape(-1, 2).T, pairs.coefficients)
        vectors = linear.toarray()[0], couplings, offset + constant[0]
        return BinaryProblem(dimod.BQM.from_numpy_vectors(*vectors, vartype, variable_order=names))
    cost = plus_terms(Objective.of_squares(np.zeros((0, size)), np.zeros(0), offset), terms)
    program = Program(cost, -1.0 * spins, np.ones(size), np.ones(size, bool), Rows.none(size))
    program, readout = in_bits(program, spins)
    return PolynomialProgram(names, program, readout=readout)


def _rows(constraints: Mapping[Hashable, Any], position: dict[Hashable, int]) -> Rows:
    comparisons = list(constraints.values())
    sides, senses = [each.lhs for each in comparisons], [each.sense.value for each in comparisons]
    limits = np.array([each.rhs for each in comparisons], float)
    for label in (label for label, each in constraints.items() if math.isnan(each.rhs)):
        raise InputError(f"the right side of {label!r} is nan; replace it with a number.")
    rows = Rows.of(
        sparse.csr_array((len(sides), len(position))),
        np.where([sense == "<=" for sense in senses], -np.inf, limits),
        np.where([sense == ">=" for sense in senses], np.inf, limits),
        list(constraints),
        weights=[side.weight() for side in sides],
        squared=[side.is_soft() and side.penalty() == "quadratic" for side in sides],
    )
    return with_activities(rows, _polynomials(sides, position))


def _polynomials(expressions: Sequence[Any], position: dict[Hashable, int]) -> Polynomials:
    terms = [np.zeros((0, 3)), *(_terms_of(expression, position) for expression in expressions)]
    starts, joined = np.cumsum([len(each) for each in terms]), np.vstack(terms)
    pairs, biases = joined[:, :2].astype(np.int64), joined[:, 2].copy()
    for at in np.flatnonzero(~np.isfinite(biases))[:1]:
        _finite(float(biases[at]), [list(position)[end] for end in pairs[at] if end >= 0])
    return Polynomials(starts, falling(pairs), biases)


def _terms_of(expression: Any, position: dict[Hashable, int]) -> Floats:
    """A line for each term: two variables, or −1 for none, and the bias."""
    terms = [(-1, -1, expression.offset)]
    terms += [(position[name], -1, bias) for name, bias in expression.iter_linear()]
    # dimod's public iterator takes a second for a million terms.
    if expression.num_interactions and hasattr(expression, "_iquadratic"):
        own, pairs = np.array([position[v] for v in expression.variables]), expression._iquadratic()
        return np.vstack(
            [terms, np.column_stack([own[pairs["u"]], own[pairs["v"]], pairs["bias"]])]
        )
    terms += [(position[u], position[v], bias) for u, v, bias in expression.iter_quadratic()]
    return np.array(terms, float)


def _finite(bias: Any, names: Sequence[Hashable]) -> float:
    if not (isinstance(bias, float | numbers.Real) and math.isfinite(bias)):
        where = " × ".join(map(repr, names)) or "the offset"
        shown = bias if isinstance(bias, numbers.Number) else repr(bias)
        raise InputError(f"the bias of {where} is {shown}; replace it with a finite number.")
    return float(bias)
