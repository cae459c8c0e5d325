"""A model on fewer variables or rows, and its objective in other forms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program, RowKind
from qubo_backends.program.products import Products

Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]


def is_binary(model: Program) -> Flags:
    return model.integer & (model.lower == 0) & (model.upper == 1)


def owners(starts: NDArray[np.integer]) -> Ints:
    """The row of each entry of a CSR matrix, from its `indptr`."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def count_in_rows(model: Program, variables: Flags) -> Ints:
    """How many of `variables` each row has linear terms in."""
    rows = model.rows
    return np.bincount(owners(rows.indptr)[variables[rows.indices]], minlength=rows.shape[0])


def multiplied_out(model: Program) -> Program:
    """The same model with no `squares`."""
    if not model.squares:
        return model
    factor, target = model.squares
    used = np.unique(factor.indices)
    if 10 * factor.nnz < factor.shape[0] * len(used):
        gram = factor.T @ factor
    else:
        dense, spread = factor[:, used].toarray(), sparse.eye_array(factor.shape[1]).tocsr()[used]
        gram = spread.T @ sparse.csr_array(dense.T @ dense) @ spread
    return model.with_parts(
        squares=None,
        quadratic=sparse.csr_array(model.quadratic + gram),
        linear=model.linear - 2 * (factor.T @ target),
        constant=model.constant + float(target @ target),
    )


def with_rows(model: Program, kept: Flags) -> Program:
    products = model.row_products
    return model.with_parts(
        rows=model.rows[kept],
        row_lower=model.row_lower[kept],
        row_upper=model.row_upper[kept],
        kinds=model.kinds[kept],
        row_products=products and replace(products, coefficients=products.coefficients[kept]),
        row_weights=None if model.row_weights is None else model.row_weights[kept],
        squared=None if model.squared is None else model.squared[kept],
    )


def restricted(model: Program, kept: Flags, values: Floats) -> Program:
    """The model in the `kept` variables, with the others at `values`.

    A product that loses variables stays among the products, whatever its degree. A target that is
    not kept loses its definition.
    """
    if kept.all():
        return model
    held = np.where(kept, 0.0, values)
    places = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    factors = np.append(np.where(kept, 1.0, values), 1.0)

    def shortened(products: Products | None) -> Products | None:
        if not products:
            return None
        scales = sparse.diags_array(factors[products.variables].prod(axis=1))
        return Products(
            places[products.variables], sparse.csr_array(products.coefficients @ scales)
        )

    definitions = model.definitions.selected(np.flatnonzero(kept[model.definitions.targets]))
    terms = definitions.arguments
    terms = replace(terms, coefficients=terms.coefficients * factors[terms.variables].prod(axis=1))
    pulls, taken, squares = model.quadratic @ held, model.rows @ held, model.squares
    return model.with_parts(
        lower=model.lower[kept],
        upper=model.upper[kept],
        integer=model.integer[kept],
        linear=(model.linear + 2 * pulls)[kept],
        quadratic=model.quadratic[kept][:, kept],
        constant=model.constant + float((model.linear + pulls) @ held),
        squares=squares and (squares[0][:, kept], squares[1] - squares[0] @ held),
        higher=shortened(model.higher),
        rows=model.rows[:, kept],
        row_lower=model.row_lower - taken,
        row_upper=model.row_upper - taken,
        kinds=np.where(taken == 0, model.kinds, RowKind.LINEAR).astype(np.int8),
        row_products=shortened(model.row_products),
        permutations=tuple(places[cells] for cells in model.permutations if kept[cells].all()),
        definitions=replace(definitions, arguments=terms).renumbered(places[:-1]),
        start=None if model.start is None else model.start[kept],
    )
