"""A constrained model of degree two, multiplied out, as the vendors' services want it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.terms import Ints, sum_in_each


@dataclass(frozen=True, eq=False)
class Expanded:
    """The model on `variables` alone, numbered in that order, with the others at their values.

    Minimise `linearᵀx + xᵀ·upper·x + constant`, with `low ≤ rows·x + products ≤ high`.
    """

    variables: Ints
    linear: Floats
    upper: sparse.coo_array  # upper triangular, sorted; a binary's square is among `linear`
    constant: float
    rows: sparse.csr_array
    low: Floats
    high: Floats
    pairs: Ints  # (products, 2)
    products: sparse.csr_array  # (rows, products)

    @classmethod
    def of(cls, model: Program, variables: Ints) -> Expanded:
        fixed = model.lower.astype(float)
        fixed[variables] = 0.0
        quadratic, linear = model.quadratic, model.linear
        if model.squares:
            factor, target = model.squares
            quadratic, linear = quadratic + factor.T @ factor, linear - 2 * (factor.T @ target)
        pull, quadratic = quadratic @ fixed, sparse.csr_array(quadratic)[variables][:, variables]
        constant = model.constant + (linear + pull) @ fixed
        if model.squares:
            constant += target @ target
        folded = quadratic.diagonal() * is_binary(model)[variables]
        upper = 2 * sparse.triu(quadratic, 1) + sparse.diags_array(quadratic.diagonal() - folded)
        upper = sparse.csr_array(upper)
        upper.eliminate_zeros()
        linear = (linear + 2 * pull)[variables] + folded
        rows, shift, pairs, products = _rows(model, variables, fixed)
        numbers = (linear, upper.data, constant, rows.data, shift, products.data)
        if not all(np.isfinite(each).all() for each in numbers):
            raise InputError("a coefficient of the model is not finite; correct it.")
        low, high = model.row_lower - shift, model.row_upper - shift
        upper = upper.sorted_indices().tocoo()
        return cls(variables, linear, upper, float(constant), rows, low, high, pairs, products)

    def row(self, index: int | np.integer) -> tuple[Ints, Floats]:
        """The variables and coefficients of a row's linear part."""
        span = slice(*self.rows.indptr[index : index + 2])
        return self.rows.indices[span].astype(np.int64), self.rows.data[span]


def movable(model: Program) -> Ints:
    return np.flatnonzero(model.lower < model.upper)


def is_binary(model: Program) -> NDArray[np.bool_]:
    return model.integer & (model.lower >= 0) & (model.upper <= 1)


def count_couplings(model: Program) -> int:
    """At least the couplings of the objective, counted without multiplying its squares out."""
    pairs = (model.quadratic.nnz - np.count_nonzero(model.quadratic.diagonal())) // 2
    if model.squares:
        pairs += count_pairs(model.squares[0])
    size = model.num_variables
    return min(int(pairs), size * (size - 1) // 2)


def count_pairs(rows: sparse.csr_array) -> int:
    """At least the couplings in the sum of these rows' squares."""
    lengths, used = np.diff(rows.indptr).astype(float), len(np.unique(rows.indices))
    return min(int(lengths @ (lengths - 1)), used * (used - 1)) // 2


def with_fixed(model: Program, variables: Ints, values: NDArray[np.number]) -> Floats:
    """Whole points (reads, all variables) from the values (reads, `variables`)."""
    points = np.tile(model.lower.astype(float), (len(values), 1))
    points[:, variables] = values
    return points.clip(model.lower, model.upper)


def _rows(
    model: Program, variables: Ints, fixed: Floats
) -> tuple[sparse.csr_array, Floats, Ints, sparse.csr_array]:
    """The linear parts, the constants and the products, once fixed variables are put in."""
    rows, shift = model.rows.astype(float), model.rows @ fixed
    count, pairs = rows.shape[0], np.empty((0, 2), np.int64)
    products = sparse.csr_array((count, 0))
    if model.row_products:
        position = np.full(model.num_variables, -1)
        position[variables] = np.arange(len(variables))
        ends, entries = model.row_products.variables[:, :2], model.row_products.coefficients.tocoo()
        one, other = ends[entries.col].T
        shift = shift + sum_in_each(entries.row, entries.data * fixed[one] * fixed[other], count)
        for near, far in ((one, other), (other, one)):
            rows = rows + sparse.csr_array(
                (entries.data * fixed[far], (entries.row, near)), rows.shape
            )
        kept = np.flatnonzero((position[ends] >= 0).all(axis=1))
        pairs, products = position[ends[kept]], model.row_products.coefficients[:, kept]
    rows = sparse.csr_array(rows[:, variables])
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows, shift, pairs, products
