"""`@`, by NumPy's rules. Against numbers it is one sparse product."""

from __future__ import annotations

from math import prod
from typing import Any

from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.program.polynomials import require_terms
from qubo_compiler.modelling.cells import Cells


def matrix_product(left: Any, right: Any) -> Any:
    """Each side is an expression, a NumPy array or a sparse matrix; one at least is the first."""
    if not (left.ndim and right.ndim) or left.shape[-1] != right.shape[-min(right.ndim, 2)]:
        raise InputError(
            f"`@` cannot take the shapes {left.shape} and {right.shape}: each line on the left "
            "must be as long as each column on the right. Transpose one side, or use `*`."
        )
    if not isinstance(right, Cells) and right.ndim <= 2:
        columns = sparse.csr_array(right.T if right.ndim == 2 else right[None])
        lines = prod(left.shape[:-1])
        require_terms(lines * columns.nnz, 1)
        matrix = sparse.kron(sparse.eye_array(lines), columns, "csr") if lines != 1 else columns
        formulas = left.formulas.each(lambda each: each.mapped(matrix))
        return left._with(left.shape[:-1] + right.shape[1:], formulas)
    if not isinstance(left, Cells) and left.ndim <= 2:
        product = matrix_product(right.swapaxes(-1, -2) if right.ndim > 1 else right, left.T)
        return product.swapaxes(-1, -2) if min(left.ndim, right.ndim) > 1 else product
    if right.ndim == 1:
        return (left * right).sum(axis=-1)
    if left.ndim == 1:
        return (left[:, None] * right).sum(axis=-2)
    return (left[..., None] * right[..., None, :, :]).sum(axis=-2)
