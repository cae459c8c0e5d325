"""Rows with products of bits become linear, with a new bit for each distinct product."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import widened, with_activities
from qubo_compiler.reductions.lowering.extension import dropping
from qubo_compiler.reductions.lowering.pairing import as_sets, pairings, product_values

MAX_PRODUCTS = 200_000


def linearise_products(program: Program) -> tuple[Program, AffineMap]:
    """The products must be of distinct bits by now."""
    if not program.constraints.products:
        return program, IDENTITY
    given, program = (
        program,
        replace(program, constraints=_with_conflicts_linear(program.constraints)),
    )
    if not (products := program.constraints.products):
        return program, IDENTITY
    if len(products) > MAX_PRODUCTS:
        raise InputError(
            f"the constraints hold {len(products):,} distinct products of bits, and each takes a "
            f"variable; the limit is {MAX_PRODUCTS:,}. Narrow the bounds, or give a sum a variable "
            "of its own and tie the two with a constraint."
        )
    terms = as_sets(products.variables)
    pairs = list(pairings(terms, program.size, 1))
    gates = np.array([pairing[:3] for pairing in pairs])
    program = widened(program, np.ones(len(gates)))
    places = (np.arange(len(terms)), [term.pop() for term in terms])
    standing_for = sparse.csr_array((np.ones(len(terms)), places), (len(terms), program.size))
    matrix = (program.constraints.matrix + products.coefficients @ standing_for).sorted_indices()
    # `y = ab` exactly when `0 ≤ a + b − 2y ≤ 1`, whose penalty is Rosenberg's and needs no slack.
    entries = (np.tile([1.0, 1.0, -2.0], len(gates)), gates.ravel(), 3 * np.arange(len(gates) + 1))
    names = [f"(product {at})" for at in range(len(gates))]
    ties = Rows.of(sparse.csr_array(entries, (len(gates), program.size)), 0, 1, names)
    program = replace(
        program, constraints=replace(program.constraints, matrix=matrix, products=None) + ties
    )
    return program, dropping(given, program, [product_values(pairs)])


def _with_conflicts_linear(rows: Rows) -> Rows:
    """A row that only forbids `ab` is missed by just as much with `a + b − 1` in its place."""
    assert rows.products
    terms = Polynomials.of_products(rows.products)
    alone = (terms.lengths == 1) & (np.diff(rows.matrix.indptr) == 0)
    alone &= (rows.lower <= 0) & (rows.upper >= 0)
    lone = alone[terms.owners] & (terms.degrees == 2)
    if not lone.any():
        return rows
    pairs = terms.where(lone)
    activities = Polynomials.of_linear(rows.matrix) + terms.where(~lone)
    activities += replace(pairs, variables=pairs.variables[:, :1])
    activities += replace(pairs, variables=pairs.variables[:, 1:2])
    activities += replace(pairs, variables=pairs.variables[:, :0]).scaled(-1.0)
    signs = np.bincount(pairs.owners, pairs.coefficients, len(rows))
    lower, upper = np.where(signs > 0, -np.inf, rows.lower), np.where(signs < 0, np.inf, rows.upper)
    return with_activities(replace(rows, lower=lower, upper=upper), activities)
