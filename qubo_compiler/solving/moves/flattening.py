"""A program restated with a quadratic cost and linear rows, over decisions and definitions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.program import Definitions, Operator, Program, Rows
from qubo_backends.program.matrices import scaled
from qubo_backends.program.monomials import falling, ranges
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import (
    emptied,
    plus_squares,
    plus_terms,
    widened,
    with_activities,
)


def flattened(program: Program) -> Program:
    """The same cost and feasible set, with new defined variables after the program's own.

    Each definition is then a single product, or has affine arguments.
    """
    if program.is_quadratic:
        return program
    return _with_limits_on_arguments(_with_soft_rows_defined(_with_products_defined(program)))


def _with_products_defined(program: Program) -> Program:
    """One variable for each distinct product in a definition, a row or the higher-order cost."""
    rows, definitions, higher = program.constraints, program.definitions, program.objective.higher
    parts = [
        definitions.arguments,
        Polynomials.of_products(rows.products) if rows.products else _zeros(len(rows)),
        Polynomials.of_products(higher) if higher else _zeros(1),
    ]
    terms = Polynomials.stacked(parts)
    if not (terms.degrees > 1).any():
        return program
    products = terms.where(terms.degrees > 1).to_products()
    count, targets = len(products), program.size + np.arange(len(products))
    monomials = Polynomials(np.arange(count + 1), falling(products.variables), np.ones(count))
    lower, upper = monomials.reach(program.lower, program.upper)
    whole = np.asarray(np.append(program.integer, True)[products.variables].all(axis=1))
    linear = terms.where(terms.degrees < 2)
    linear += Polynomials.of_linear(products.coefficients).renumbered(targets)
    ends = np.cumsum([len(part) for part in parts])
    arguments, in_rows, in_cost = map(linear.take, np.split(np.arange(ends[-1]), ends[:-1]))

    # Each product is listed just after the last definition that it reads.
    places = np.full(program.size + 1, -1.0)
    places[definitions.targets] = np.arange(len(definitions))
    order = np.argsort(np.r_[places[definitions.targets], places[products.variables].max(1) + 0.5])
    added = Definitions.of(Operator.POLYNOMIAL, targets, monomials, np.ones(count, int), whole)
    wide = widened(program, upper, whole, lower)
    activities = Polynomials.of_linear(wide.constraints.matrix) + in_rows
    return replace(
        wide,
        objective=plus_terms(replace(wide.objective, higher=None), in_cost),
        constraints=with_activities(wide.constraints, activities),
        definitions=(replace(definitions, arguments=arguments) + added).selected(order),
    )


def _with_soft_rows_defined(program: Program) -> Program:
    """A soft row's violation is `max(a·x − upper, lower − a·x, 0)`, and the cost charges for it."""
    rows = program.constraints
    equal = rows.lower == rows.upper
    squares = np.flatnonzero(rows.soft & rows.squared & equal)
    if len(squares):
        parts = rows.matrix[squares], rows.upper[squares], rows.weights[squares]
        program = replace(program, objective=plus_squares(program.objective, *parts))
    at = np.flatnonzero(rows.soft & ~(rows.squared & equal))
    program = replace(program, constraints=emptied(rows, rows.soft))
    if not len(at):
        return program
    present = np.column_stack([np.isfinite(rows.upper), np.isfinite(rows.lower), ~equal])[at]
    owners, side = np.nonzero(present)
    constants = np.column_stack([-rows.upper[at], rows.lower[at], np.zeros(len(at))])[present]
    forms = scaled(rows.matrix[at[owners]], np.array([1.0, -1.0, 0.0])[side])
    arguments = Polynomials.of_linear(forms) + Polynomials.of_constants(constants)
    targets, counts = program.size + np.arange(len(at)), present.sum(axis=1)
    violations = Definitions.of(Operator.MAX, targets, arguments, counts, np.zeros(len(at), bool))
    factors = np.column_stack([targets, np.where(rows.squared[at], targets, -1)])
    prices = Polynomials(np.array([0, len(at)]), factors, rows.weights[at])
    wide = widened(program, np.full(len(at), np.inf), False)
    cost, definitions = plus_terms(wide.objective, prices), wide.definitions + violations
    return replace(wide, objective=cost, definitions=definitions)


def _with_limits_on_arguments(program: Program) -> Program:
    """`max(a, b) ≤ u` becomes `a ≤ u` and `b ≤ u`, and `min(a, b) ≥ l` likewise.

    A QUBO follows those rows more closely, and they show a gain wherever one argument improves.
    """
    rows, definitions = program.constraints, program.definitions
    signs, places = np.zeros(program.size), np.zeros(program.size, int)
    signs[definitions.targets] = senses(definitions)
    places[definitions.targets] = np.arange(len(definitions))
    at = np.flatnonzero(np.diff(rows.matrix.indptr) == 1)
    targets, factors = rows.matrix[at].indices, rows.matrix[at].data
    # The limits on the target of a maximum, or on minus the target of a minimum.
    with np.errstate(invalid="ignore"):
        low, high = np.sort([rows.lower[at], rows.upper[at]] / factors * signs[targets], axis=0)
    chosen = (signs[targets] != 0) & np.isneginf(low) & np.isfinite(high)
    if not chosen.any():
        return program
    which, high = places[targets[chosen]], high[chosen]
    high = np.where(definitions.whole[which], np.floor(high + 1e-9), high)
    counts = definitions.counts[which]
    arguments = definitions.arguments.take(ranges(definitions.starts[which], counts))
    arguments = arguments.scaled(np.repeat(signs[targets[chosen]], counts))
    matrix, constants = arguments.affine_part(program.size)
    added = Rows.of(sparse.csr_array(matrix), -np.inf, np.repeat(high, counts) - constants)
    gone = np.isin(np.arange(len(rows)), at[chosen])
    return replace(program, constraints=emptied(rows, gone) + added)


def senses(definitions: Definitions) -> np.ndarray:
    """One for a maximum, minus one for a minimum, and otherwise zero."""
    return 1.0 * (definitions.operators == Operator.MAX) - (definitions.operators == Operator.MIN)


def _zeros(count: int) -> Polynomials:
    return Polynomials.of_constants(np.zeros(count))
