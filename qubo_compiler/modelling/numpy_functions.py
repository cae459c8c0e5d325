"""The NumPy functions that take an expression. Each is given one as its first argument."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from qubo_backends.errors import InputError

# For each ufunc, the method of its left operand and that of its right one.
_OPERATORS = {
    "add": ("__add__", "__radd__"),
    "subtract": ("__sub__", "__rsub__"),
    "multiply": ("__mul__", "__rmul__"),
    "divide": ("__truediv__", "__rtruediv__"),
    "matmul": ("__matmul__", "__rmatmul__"),
    "power": ("__pow__", "__rpow__"),
    "less_equal": ("__le__", "__ge__"),
    "greater_equal": ("__ge__", "__le__"),
    "equal": ("__eq__", "__eq__"),
    "less": ("__lt__", "__lt__"),
    "greater": ("__lt__", "__lt__"),
    "not_equal": ("__ne__", "__ne__"),
}
_METHODS = ("sum", "mean", "prod", "cumsum", "trace")
_MOVES = (
    *("broadcast_to", "delete", "diag", "diagonal", "expand_dims", "flip", "fliplr", "flipud"),
    *("moveaxis", "ravel", "repeat", "reshape", "roll", "rot90", "squeeze", "swapaxes", "take"),
    *("tile", "transpose", "tril", "triu"),
)
_JOINS = ("column_stack", "concatenate", "hstack", "stack", "vstack")

Lift = Callable[[Any], Any]


def call_ufunc(own: Any, name: str, method: str, inputs: tuple[Any, ...], options: Any) -> Any:
    if "out" in options:
        raise InputError("a NumPy array cannot hold an expression; write a = a + x, not a += x.")
    if method != "__call__" or options:
        raise InputError(
            f"np.{name} takes an expression only in a plain call; use its own methods."
        )
    if name in _OPERATORS:
        side = inputs[0] is not own
        return getattr(own, _OPERATORS[name][side])(inputs[not side])
    if name in ("negative", "positive", "square"):
        return own**2 if name == "square" else -own if name == "negative" else own
    raise not_polynomial(f"np.{name}")


def call_function(lift: Lift, name: str, arguments: tuple[Any, ...], options: Any) -> Any:
    """`lift` makes an expression of numbers."""
    first, *rest = arguments
    if name in _METHODS:
        return getattr(first, name)(*rest, **options)
    if name in _MOVES:
        return first.rearranged([], lambda cells: getattr(np, name)(cells, *rest, **options))
    if name in _JOINS:
        first, *others = map(lift, first)
        return first.rearranged(others, lambda *all_: getattr(np, name)(all_, *rest, **options))
    if name in _OTHERS:
        return _OTHERS[name](lift, *arguments, **options)
    known = ", ".join(sorted([*_METHODS, *_MOVES, *_JOINS, *_OTHERS]))
    raise InputError(f"np.{name} does not take a model's expressions. These do: {known}.")


def not_polynomial(what: str) -> InputError:
    return InputError(
        f"{what} is not a polynomial, and a model takes only those. Give the result a variable "
        "of its own, and tie the two with constraints: for |e|, add t >= e and t >= -e."
    )


def _dot(lift: Lift, left: Any, right: Any) -> Any:
    ranks = np.ndim(left), np.ndim(right)
    if ranks[1] > 2:
        raise InputError("np.dot takes an expression beside at most two axes; use `@`.")
    return left @ right if min(ranks) else lift(left) * right


def _diff(lift: Lift, array: Any, n: int = 1, axis: int = -1) -> Any:
    array = np.moveaxis(array, axis, 0)
    for _ in range(n):
        array = array[1:] - array[:-1]
    return np.moveaxis(array, 0, axis)


def _where(lift: Lift, condition: Any, one: Any, other: Any) -> Any:
    return lift(one).rearranged([lift(other)], lambda *cells: np.where(condition, *cells))


_OTHERS: dict[str, Callable[..., Any]] = {
    "diff": _diff,
    "dot": _dot,
    "ndim": lambda _, array: array.ndim,
    "outer": lambda lift, left, right: lift(left).reshape(-1, 1) * lift(right).reshape(1, -1),
    "shape": lambda _, array: array.shape,
    "size": lambda _, array: array.size,
    "where": _where,
}
