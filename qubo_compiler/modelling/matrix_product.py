"""`@`, by NumPy's rules. Against numbers it is one sparse product."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import wraps
from math import prod
from typing import Any

from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.program.polynomials import require_terms
from qubo_compiler.modelling.cells import Cells
from qubo_compiler.modelling.labels import in_label_order, is_pandas, labels_of, reordering
from qubo_compiler.modelling.sandwiches import Sandwich


def matrix_product(left: Any, right: Any, operand: Callable[[Any], Any]) -> Any:
    """The axis that is summed over is matched by label. `operand` checks and converts a side."""
    left, right = (side if is_pandas(side) else operand(side) for side in (left, right))
    ours, theirs = (
        labels_of(side) if is_pandas(side) else getattr(side, "axes", ()) or (None,) * side.ndim
        for side in (left, right)
    )
    inner = max(right.ndim - 2, 0)
    if left.ndim and right.ndim:
        if is_pandas(left):
            left = operand(in_label_order(left, left.ndim - 1, theirs[inner]))
        elif is_pandas(right):
            right = operand(in_label_order(right, 0, ours[-1]))
        elif (order := reordering(ours[-1], theirs[inner])) is not None:
            right = right._picked(right._numbers.take(order, axis=inner), ())
    labelled = any(side.axes for side in (left, right) if isinstance(side, Cells))
    product = _product(*(s.unlabelled() if isinstance(s, Cells) else s for s in (left, right)))
    axes = (*ours[:-1], *theirs[:inner], *theirs[inner + 1 :])
    return product._reshaped(product.shape, axes if labelled and len(axes) == product.ndim else ())


def take_over_from_pandas() -> None:
    """Make `frame @ x` reach `x.__rmatmul__`.

    Every other operator of pandas yields to an operand with a higher `__pandas_priority__`,
    but `@` does not. The wrapper changes nothing unless that operand is a model's expression.
    """
    if (pandas := sys.modules.get("pandas")) is None:
        return
    for kind in (pandas.Series, pandas.DataFrame):
        if not hasattr(kind.__matmul__, "yields_to_expressions"):
            kind.__matmul__ = _yielding(kind.__matmul__)


def _yielding(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    @wraps(method)
    def product(table: Any, other: Any) -> Any:
        return NotImplemented if isinstance(other, Cells) else method(table, other)

    vars(product)["yields_to_expressions"] = True
    return product


def _product(left: Any, right: Any) -> Any:
    """Each side is an expression, a NumPy array or a sparse matrix; one at least is the first."""
    if not (left.ndim and right.ndim) or left.shape[-1] != right.shape[-min(right.ndim, 2)]:
        raise InputError(
            f"`@` cannot take the shapes {left.shape} and {right.shape}: each line on the left "
            "must be as long as each column on the right. Transpose one side, or use `*`."
        )
    own, numbers = (left, right) if isinstance(left, Cells) else (right, left)
    is_square = not isinstance(numbers, Cells) and numbers.shape == numbers.shape[:1] * 2
    if is_square and (found := Sandwich.of(own.formulas, own.shape)):
        before = found.before if own is left else left @ found.before
        after = found.after @ right if own is left else found.after
        return own._with(own.shape, Sandwich(before, found.cells, after))
    if not isinstance(right, Cells) and right.ndim <= 2:
        columns = sparse.csr_array(right.T if right.ndim == 2 else right[None])
        lines = prod(left.shape[:-1])
        require_terms(lines * columns.nnz, 1)
        matrix = sparse.kron(sparse.eye_array(lines), columns, "csr") if lines != 1 else columns
        formulas = left.formulas.each(lambda each: each.mapped(matrix))
        return left._with(left.shape[:-1] + right.shape[1:], formulas)
    if not isinstance(left, Cells) and left.ndim <= 2:
        product = _product(right.swapaxes(-1, -2) if right.ndim > 1 else right, left.T)
        return product.swapaxes(-1, -2) if min(left.ndim, right.ndim) > 1 else product
    if right.ndim == 1:
        return (left * right).sum(axis=-1)
    if left.ndim == 1:
        return (left[:, None] * right).sum(axis=-2)
    return (left[..., None] * right[..., None, :, :]).sum(axis=-2)
