"""The NumPy functions that take an expression. `own` is one of the expressions in the call."""

from __future__ import annotations

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import vector
from qubo_backends.program.definitions import Operator
from qubo_backends.program.polynomials import require_terms

# For each ufunc, the method of its left operand and that of its right one.
_OPERATORS = {
    "add": ("__add__", "__radd__"),
    "subtract": ("__sub__", "__rsub__"),
    "multiply": ("__mul__", "__rmul__"),
    "divide": ("__truediv__", "__rtruediv__"),
    "floor_divide": ("__floordiv__", "__rfloordiv__"),
    "remainder": ("__mod__", "__rmod__"),
    "matmul": ("__matmul__", "__rmatmul__"),
    "power": ("__pow__", "__rpow__"),
    "less_equal": ("__le__", "__ge__"),
    "greater_equal": ("__ge__", "__le__"),
    "equal": ("__eq__", "__eq__"),
    "less": ("__lt__", "__gt__"),
    "greater": ("__gt__", "__lt__"),
    "not_equal": ("__ne__", "__ne__"),
    **{
        f"{kind}_{name}": (f"__{name}__",) * 2
        for kind in ("logical", "bitwise")
        for name in ("and", "or", "xor")
    },
}
_EXTREMES = {"maximum": Operator.MAX, "minimum": Operator.MIN}
_UNARY: dict[str, Callable[[Any], Any]] = {
    "absolute": abs,
    "ceil": lambda e: e.__ceil__(),
    "floor": lambda e: e.__floor__(),
    "invert": lambda e: ~e,
    "logical_not": lambda e: ~e._non_zero(),
    "negative": lambda e: -e,
    "positive": lambda e: e,
    "sign": lambda e: (e >= 0) - (e <= 0),
    "square": lambda e: e**2,
}
_METHODS = {name: name for name in ("sum", "mean", "prod", "cumsum", "trace", "any", "all")}
_METHODS |= {name: name for name in ("max", "min", "astype")}
_METHODS |= {"amax": "max", "amin": "min"}
_MOVES = (
    *("broadcast_to", "delete", "diag", "diagonal", "expand_dims", "flip", "fliplr", "flipud"),
    *("moveaxis", "ravel", "repeat", "reshape", "roll", "rot90", "squeeze", "swapaxes", "take"),
    *("tile", "transpose", "tril", "triu"),
)
_JOINS = ("column_stack", "concatenate", "hstack", "stack", "vstack")


def call_ufunc(own: Any, name: str, method: str, inputs: tuple[Any, ...], options: Any) -> Any:
    if "out" in options:
        raise InputError("a NumPy array cannot hold an expression; write a = a + x, not a += x.")
    if method != "__call__" or options:
        raise InputError(
            f"np.{name} takes an expression only in a plain call. Use a method such as e.sum(axis) "
            "or e.max(axis), or broadcast, as in a[:, None] - b."
        )
    side = inputs[0] is not own
    if name in _OPERATORS:
        return getattr(own, _OPERATORS[name][side])(inputs[not side])
    if name in _EXTREMES:
        return own._applied(_EXTREMES[name], inputs[not side])
    if name in _UNARY:
        return _UNARY[name](own)
    raise not_taken(f"np.{name}")


def call_function(own: Any, name: str, arguments: tuple[Any, ...], options: Any) -> Any:
    if name in _METHODS or name in _OTHERS:
        function = _OTHERS.get(name) or getattr(type(own), _METHODS[name])
        arguments = (own, *arguments) if name in _OTHERS else arguments
        try:
            signature(function).bind(*arguments, **options)
        except TypeError as error:
            raise InputError(
                f"np.{name} takes fewer options with an expression: {error}."
            ) from None
        return function(*arguments, **options)
    first, *rest = arguments
    if name in _MOVES:
        return first.rearranged([], lambda cells: getattr(np, name)(cells, *rest, **options))
    if name in _JOINS:
        first, *others = map(own._alike, first)
        return first.rearranged(others, lambda *all_: getattr(np, name)(all_, *rest, **options))
    known = ", ".join(sorted({*_METHODS, *_MOVES, *_JOINS, *_OTHERS}))
    raise InputError(f"np.{name} does not take a model's expressions. These do: {known}.")


def not_taken(what: str) -> InputError:
    return InputError(
        f"{what} is not one of a model's operators. Give the curve as points, with "
        "np.interp(e, xs, f(xs)), or for a whole e, as a table, with qc.lookup(table, e)."
    )


def _dot(own: Any, left: Any, right: Any) -> Any:
    ranks = np.ndim(left), np.ndim(right)
    if ranks[1] > 2:
        raise InputError("np.dot takes an expression beside at most two axes; use `@`.")
    if not min(ranks):
        return own._alike(left) * right
    return own @ right if left is own else own.__rmatmul__(left)


def _diff(own: Any, array: Any, n: int = 1, axis: int = -1) -> Any:
    array = np.moveaxis(array, axis, 0)
    for _ in range(n):
        array = array[1:] - array[:-1]
    return np.moveaxis(array, 0, axis)


def _where(own: Any, condition: Any, one: Any = None, other: Any = None) -> Any:
    if one is None or other is None:
        raise InputError("np.where needs both of its values here: np.where(condition, a, b).")
    _, test, one, other = own._together("choose among", condition, one, other)
    if not test._terms.degree:
        chosen = test._terms(np.zeros(0)).reshape(test.shape) != 0
        return one.rearranged([other], lambda *cells: np.where(chosen, *cells))
    test, change = test._non_zero(), one - other
    if test._terms.degree + change._terms.merged().degree <= 2:
        return other + test * change
    return test._applied(Operator.LOOKUP, other, one)


def _clip(
    own: Any, array: Any, a_min: Any = None, a_max: Any = None, min: Any = None, max: Any = None
) -> Any:
    array = array if array is own else own._together("clip", array)[1]
    return array.clip(a_min, a_max).clip(min, max)


def _interp(own: Any, x: Any, xp: Any, fp: Any) -> Any:
    if x is not own or hasattr(xp, "formulas") or hasattr(fp, "formulas"):
        raise InputError("np.interp takes an expression and two lists of numbers.")
    xp, fp = vector("xp of np.interp", xp), vector("fp of np.interp", fp)
    if not 0 < len(xp) == len(fp) or (np.diff(xp) <= 0).any():
        raise InputError(
            "np.interp needs as many xp as fp, and each xp above the one before. For a jump, use "
            "np.where."
        )
    require_terms(x.size * 2 * len(xp), 1)
    return x._looked_up(Operator.INTERPOLATE, x._alike(np.column_stack([xp, fp]).ravel()), ())


_OTHERS: dict[str, Callable[..., Any]] = {
    "clip": _clip,
    "count_nonzero": lambda _, e, axis=None: e._non_zero().sum(axis),
    "diff": _diff,
    "dot": _dot,
    "interp": _interp,
    "ndim": lambda _, e: e.ndim,
    "outer": lambda own, a, b: own._alike(a).reshape(-1, 1) * own._alike(b).reshape(1, -1),
    "ptp": lambda _, e, axis=None: e.max(axis) - e.min(axis),
    "shape": lambda _, e: e.shape,
    "size": lambda _, e: e.size,
    "where": _where,
}
