"""Edits that leave a program's variables and rows in their positions."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.affine import IDENTITY, AffineMap
from qubo_backends.program.arrays import Flags, require_non_zeros
from qubo_backends.program.definitions import Definitions, Operator, three_squares
from qubo_backends.program.matrices import Matrix, compact, entries, filled_columns, scaled
from qubo_backends.program.monomials import falling
from qubo_backends.program.objective import Objective
from qubo_backends.program.polynomials import Polynomials, require_terms
from qubo_backends.program.products import Products
from qubo_backends.program.program import Program
from qubo_backends.program.rows import RowKind, Rows


def widened(program: Program, upper: Floats, integer: Any = True, lower: Any = 0.0) -> Program:
    """With a new variable for each upper bound, which appears nowhere yet."""
    if not (extra := len(upper)):
        return program
    size, cost = program.size + extra, program.objective
    cost = replace(
        cost,
        factor=compact(resized(cost.factor, len(cost.target), size)),
        quadratic=None if cost.quadratic is None else compact(resized(cost.quadratic, size, size)),
        linear=np.pad(cost.linear, (0, extra)),
    )
    return Program(
        cost,
        np.append(program.lower, np.full(extra, lower, float)),
        np.append(program.upper, upper),
        np.append(program.integer, np.full(extra, integer, bool)),
        replace(
            program.constraints,
            matrix=resized(program.constraints.matrix, len(program.constraints), size),
        ),
        program.permutations,
        program.definitions,
    )


def dropping_new(narrow: Program, wide: Program) -> AffineMap:
    """The inverse of `widened`."""
    if narrow.size == wide.size:
        return IDENTITY
    return AffineMap(np.zeros(narrow.size), sparse.eye_array(narrow.size, wide.size, format="csr"))


def resized(matrix: Matrix, height: int, width: int) -> sparse.csr_array:
    grown = sparse.csr_array(matrix, copy=True)
    grown.resize(height, width)
    return grown


def plus_terms(cost: Objective, terms: Polynomials) -> Objective:
    """The objective plus all of these polynomials."""
    terms = Polynomials(terms.starts[[0, -1]], terms.variables, terms.coefficients)
    size, degrees = len(cost.linear), terms.degrees
    slopes, constants = terms.affine_part(size)
    quadratic, higher = cost.quadratic, cost.higher
    if (degrees == 2).any():
        pairs = terms.where(degrees == 2)
        ends = tuple(pairs.variables.T[:2].astype(np.int32))
        half = sparse.csr_array((pairs.coefficients / 2, ends), (size, size))
        both = half + half.T
        quadratic = both if quadratic is None else both + sparse.csr_array(quadratic)
        quadratic = compact(quadratic) if entries(quadratic).any() else None
    if (degrees > 2).any():
        rest = terms.where(degrees > 2)
        higher = _products(rest + Polynomials.of_products(higher) if higher else rest)
    linear, constant = cost.linear + slopes.toarray()[0], cost.constant + float(constants[0])
    return Objective(cost.factor, cost.target, quadratic, linear, constant, higher)


def plus_squares(cost: Objective, forms: Matrix, targets: Floats, weights: Floats) -> Objective:
    """The objective plus `Σ weights·(forms·x − targets)²`, for weights above zero."""
    roots = np.sqrt(weights)
    factor = sparse.vstack([sparse.csr_array(cost.factor), scaled(forms, roots)], format="csr")
    return replace(cost, factor=compact(factor), target=np.append(cost.target, roots * targets))


def activities_of(rows: Rows) -> Polynomials:
    linear = Polynomials.of_linear(rows.matrix)
    return linear + Polynomials.of_products(rows.products) if rows.products else linear


def split_terms(cost: Objective, variables: Flags) -> tuple[Objective, Polynomials]:
    """The objective without the terms that hold these variables, and those as one polynomial.

    Squares stay in the objective.
    """
    at = np.flatnonzero(variables & (cost.linear != 0))
    parts = [Polynomials(np.array([0, len(at)]), at[:, None], cost.linear[at])]
    cost = replace(cost, linear=np.where(variables, 0.0, cost.linear))
    if cost.quadratic is not None and (filled_columns(cost.quadratic) & variables).any():
        pairs = sparse.coo_array(cost.quadratic)
        held = variables[pairs.row] | variables[pairs.col]
        ends = falling(np.column_stack([pairs.row, pairs.col])[held].astype(np.int64))
        parts.append(Polynomials(np.array([0, len(ends)]), ends, pairs.data[held]).merged())
        rest = scaled(cost.quadratic, ~variables, ~variables)
        cost = replace(cost, quadratic=rest if entries(rest).any() else None)
    if cost.higher:
        higher = Polynomials.of_products(cost.higher)
        held = higher.holding(variables)
        parts.append(higher.where(held))
        cost = replace(cost, higher=_products(higher.where(~held)))
    return cost, Polynomials.stacked(parts).summed(len(parts))


def with_activities(rows: Rows, activities: Polynomials) -> Rows:
    """The rows with these in place of their matrix and their products."""
    matrix, constants = activities.affine_part(rows.matrix.shape[1])
    products = _products(activities.where(activities.degrees > 1))
    lower, upper = rows.lower - constants, rows.upper - constants
    return replace(rows, matrix=matrix, lower=lower, upper=upper, products=products)


def emptied(rows: Rows, gone: Flags) -> Rows:
    """These linear rows become `0 = 0`, once something else does their work."""
    return replace(
        rows,
        matrix=scaled(rows.matrix, ~gone),
        lower=np.where(gone, 0.0, rows.lower),
        upper=np.where(gone, 0.0, rows.upper),
        kinds=np.where(gone, RowKind.LINEAR, rows.kinds).astype(np.int8),
        weights=np.where(gone, np.inf, rows.weights),
    )


def substituted(program: Program, origin: Floats, matrix: sparse.csr_array) -> Program:
    """With `origin + matrix·u` for `x`, in a program whose bounds are those of `u` already."""
    cost, rows = program.objective, program.constraints
    widths = np.diff(matrix.indptr)
    changed = (origin != 0) | (widths != 1) | (matrix.diagonal() != 1)
    if cost.quadratic is not None:
        require_non_zeros("the objective", int(widths @ ((cost.quadratic != 0) @ widths)))
    require_non_zeros("the constraints", int(widths[rows.matrix.indices].sum()))
    forms = Polynomials.of_linear(matrix) + Polynomials.of_constants(origin)

    def multiplied_out(products: Products) -> Polynomials:
        return expanded(Polynomials.of_products(products), forms, changed, program.binary)

    higher, cost = cost.higher, replace(cost, higher=None).substituted(origin, matrix)
    if higher:
        cost = plus_terms(cost, multiplied_out(higher))
    touched = abs(rows.matrix) @ changed > 0
    rows = rows.shifted(origin, scaled(rows.matrix @ matrix).sorted_indices())
    if rows.products:
        activities = Polynomials.of_linear(rows.matrix) + multiplied_out(rows.products)
        rows = with_activities(rows, activities)
    kinds = np.where(touched, RowKind.LINEAR, rows.kinds).astype(np.int8)
    whole = tuple(cells for cells in program.permutations if not changed[cells].any())
    program = replace(
        program, objective=cost, constraints=replace(rows, kinds=kinds), permutations=whole
    )
    if not (definitions := program.definitions):
        return program
    arguments = expanded(definitions.arguments, forms, changed, program.binary)
    return replace(program, definitions=replace(definitions, arguments=arguments))


def with_assignments_multiplied(program: Program) -> Program:
    """Each ASSIGNMENT definition becomes a polynomial, whose cost moves into the objective."""
    defined, cost = program.definitions, program.objective
    if Operator.ASSIGNMENT not in defined.operators:
        return program
    parts = [defined.selected(at) for at in np.arange(len(defined))[:, None]]
    for at in np.flatnonzero(defined.operators == Operator.ASSIGNMENT):
        own, target = parts[at], defined.targets[at]
        _, a, b = map(sparse.csr_array, three_squares(own.arguments(np.zeros(program.size))))
        require_terms(a.nnz * b.nnz, 2)
        x, identity = own.arguments.take(np.arange(a.shape[0] ** 2)), sparse.eye_array(a.shape[0])
        sides = (x.mapped(sparse.kron(*pair, "csr")) for pair in ((a, identity), (identity, b.T)))
        terms = (next(sides) * next(sides)).summed(len(x))
        linear = np.where(np.arange(program.size) == target, 0.0, cost.linear)
        cost = plus_terms(replace(cost, linear=linear), terms.scaled(cost.linear[target]))
        others = [defined.arguments, program.higher, program.row_products]
        is_read = any(target in each.variables for each in others if each is not None)
        if not (
            is_read
            or program.constraints.involved[target]
            or filled_columns(program.objective.matrix)[target]
        ):
            terms = Polynomials.of_constants(np.zeros(1))
        parts[at] = Definitions.of(
            Operator.POLYNOMIAL, own.targets, terms, np.ones(1, int), own.whole
        )
    return replace(program, objective=cost, definitions=Definitions.stacked(parts))


def in_bits(program: Program, spins: Flags) -> tuple[Program, AffineMap]:
    """With `2·bit − 1` for each of these variables, and the map back to them."""
    if not spins.any():
        return program, IDENTITY
    readout = AffineMap(-1.0 * spins, sparse.diags_array(1.0 + spins, format="csr"))
    program = replace(program, lower=np.where(spins, 0.0, program.lower))
    return substituted(program, readout.origin, readout.matrix), readout


def _products(terms: Polynomials) -> Products | None:
    terms = terms.merged()
    return terms.to_products() if len(terms.coefficients) else None


def expanded(terms: Polynomials, forms: Polynomials, changed: Flags, bits: Flags) -> Polynomials:
    """The terms with `forms[i]` for each changed variable `i`.

    It replaces one factor of each term at a time, so that like terms merge before they multiply.
    """
    size = len(forms)
    _require_few_terms(terms, forms)
    # Those that are still to be replaced are numbered past the rest, and so lead each term.
    waiting = np.append(changed, False)[terms.variables]
    terms = replace(terms, variables=falling(terms.variables + size * waiting))
    bits = np.pad(bits, (0, size))
    while terms.degree and (leading := terms.variables[:, 0] >= size).any():
        now = terms.where(leading)
        rest = Polynomials(np.arange(leading.sum() + 1), now.variables[:, 1:], now.coefficients)
        grown = rest * forms.take(now.variables[:, 0] - size)
        grown = replace(grown, starts=grown.starts[now.starts])
        terms = (terms.where(~leading) + grown).merged(bits)
    return terms.merged(bits)


def _require_few_terms(terms: Polynomials, forms: Polynomials) -> None:
    """The power `p` of a sum of `w` terms has `C(w + p − 1, p)` of its own."""
    widths = np.append(forms.lengths, 1)
    counts, powers, last = np.ones(len(terms.variables)), np.zeros(len(terms.variables)), -1
    with np.errstate(over="ignore", invalid="ignore"):
        for column in terms.variables.T:
            powers = np.where(column == last, powers + 1, 1)
            counts, last = counts * (widths[column] + powers - 1) / powers, column
    require_terms(np.nansum(counts), terms.degree)
