"""Arrays of polynomials in a model's variables, with NumPy's arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import float_array, sparse_matrix
from qubo_backends.program.polynomials import Polynomials, require_terms
from qubo_compiler.modelling.cells import Cells, common_shape
from qubo_compiler.modelling.comparison import Comparison, TruthError
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.matrix_product import matrix_product
from qubo_compiler.modelling.numpy_functions import call_function, call_ufunc, not_polynomial
from qubo_compiler.modelling.variables import Variables

_MAX_POWER = 100
# For these, `*` is the matrix product.
_MATRICES = (sparse.spmatrix, np.matrix)
_CONSTANT = "the other operand"


class Expression(Cells):
    """An array of variables, or of polynomials in them. It never changes.

    It indexes, broadcasts, sums and multiplies as a NumPy array does, with numbers, NumPy arrays
    or SciPy sparse matrices on either side. `<=`, `>=` and `==` give what `Model.add` takes.
    """

    __pandas_priority__ = 5000
    # By identity, so that an array of variables can be a key of `encoding`.
    __hash__ = object.__hash__

    def __add__(self, other: Any) -> Expression:
        other = lifted(other, self.variables)
        shape = common_shape("add", self.shape, other.shape)
        return self._with(shape, self._spread(shape) + other._spread(shape))

    def __mul__(self, other: Any) -> Expression:
        if isinstance(other, _MATRICES):
            return self @ other
        other = _operand(other, self.variables)
        shape = common_shape("multiply", self.shape, other.shape)
        own = self._spread(shape)
        if isinstance(other, Expression):
            return self._with(shape, own.times(other._spread(shape), self.variables))
        factors = np.broadcast_to(other, shape).ravel() if other.ndim else float(other)
        scaled = own.each(lambda each: each.scaled(factors))
        return self._with(shape, scaled.each(lambda each: each.where(each.coefficients != 0)))

    def __matmul__(self, other: Any) -> Expression:
        return matrix_product(self, _operand(other, self.variables, keep_sparse=True))

    def __rmatmul__(self, other: Any) -> Expression:
        return matrix_product(_operand(other, self.variables, keep_sparse=True), self)

    def __rmul__(self, other: Any) -> Expression:
        return self.__rmatmul__(other) if isinstance(other, _MATRICES) else self * other

    def __truediv__(self, other: Any) -> Expression:
        if isinstance(other := _operand(other, self.variables), Expression):
            raise not_polynomial("a division by a variable")
        if not other.all():
            raise InputError("an expression is divided by zero; leave those cells out.")
        return self * (1 / other)

    def __pow__(self, exponent: Any) -> Expression:
        if not (isinstance(exponent, Real) and exponent in range(_MAX_POWER + 1)):
            raise InputError(
                f"a power must be one whole number from 0 to {_MAX_POWER}; got {exponent!r}."
            )
        return self._with(self.shape, self.formulas.power(int(float(exponent)), self.variables))

    def __neg__(self) -> Expression:
        return self * -1.0

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: Any) -> Expression:
        return self + -_operand(other, self.variables)

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    __radd__, dot = __add__, __matmul__

    def mean(
        self, axis: int | Sequence[int] | None = None, *, keepdims: bool = False
    ) -> Expression:
        total = self.sum(axis, keepdims=keepdims)
        return total / (self.size / total.size if total.size else 1)

    def prod(
        self, axis: int | Sequence[int] | None = None, *, keepdims: bool = False
    ) -> Expression:
        runs, shape = self._runs(axis, keepdims)
        if runs.size:
            lengths = runs.formulas.expanded.merged().lengths.reshape(runs.shape)
            bound = min(sum(map(prod, lengths.tolist())), len(runs) * 2**self.variables.size)
            require_terms(bound, runs.shape[1] * runs.formulas.expanded.degree)
        return prod(runs.T, start=lifted(np.ones(len(runs)), self.variables)).reshape(shape)

    def cumsum(self, axis: int | None = None) -> Expression:
        lines = self.ravel() if axis is None else self.swapaxes(axis, -1)
        require_terms(lines.size * lines.shape[-1] / 2, 1)
        sums = lines @ np.tri(lines.shape[-1]).T
        return sums if axis is None else sums.swapaxes(axis, -1)

    def __le__(self, other: Any) -> Comparison:
        return self._compared(other, below=True, above=False)

    def __ge__(self, other: Any) -> Comparison:
        return self._compared(other, below=False, above=True)

    def __eq__(self, other: Any) -> Comparison:  # type: ignore[override]
        if other is None or isinstance(other, str):
            return NotImplemented
        return self._compared(other, below=False, above=False)

    def _compared(self, other: Any, below: bool, above: bool) -> Comparison:
        other = _operand(other, self.variables, allow_infinite=True)
        shape = common_shape("compare", self.shape, other.shape)
        side, limit = (self - other, 0.0) if isinstance(other, Expression) else (self, other)
        ends = (-np.inf if below else limit, np.inf if above else limit)
        lower, upper = (np.full(shape, end).ravel() for end in ends)
        if (lower == np.inf).any() or (upper == -np.inf).any():
            raise InputError("no value meets this comparison's infinite limit; check its sign.")
        return Comparison(self.variables, shape, side._spread(shape), lower, upper)

    def __lt__(self, other: Any) -> NoReturn:
        raise InputError(
            "a constraint takes <=, >= or ==, not <, > or !=. On integers, write a < b as "
            "a <= b - 1; on binaries, write a != b as a + b == 1."
        )

    __gt__ = __ne__ = __lt__

    def __abs__(self) -> NoReturn:
        raise not_polynomial("abs")

    def __rtruediv__(self, other: Any) -> NoReturn:
        raise not_polynomial("a division by a variable")

    def __rpow__(self, other: Any) -> NoReturn:
        raise not_polynomial("a variable exponent")

    def __bool__(self) -> NoReturn:
        raise TruthError("an expression has no value until it is solved; use solution[expression].")

    __float__ = __bool__

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """One opaque object, which is SciPy's sign to leave the operation to this side."""
        box = np.empty((), object)
        box[()] = self
        return box

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(self, ufunc.__name__, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        def lift(value: Any) -> Expression:
            return lifted(value, self.variables)

        return call_function(lift, function.__name__, arguments, options)


def lifted(value: Any, variables: Variables) -> Expression:
    """Numbers, or an expression of this model, as an expression."""
    if isinstance(value := _operand(value, variables), Expression):
        return value
    return Expression(variables, value.shape, Formulas(Polynomials.of_constants(value.ravel())))


def _operand(
    value: Any, variables: Variables, keep_sparse: bool = False, allow_infinite: bool = False
) -> Any:
    """An expression of this model, or an array of checked numbers."""
    if isinstance(value, Expression):
        if value.variables is not variables:
            raise InputError(
                "these variables belong to two different models. Declare them all on one Model."
            )
        return value
    if isinstance(value, Comparison):
        raise InputError(
            "a comparison is a constraint, not a number. Pass it to model.add, with a weight if "
            "it may be broken at a price."
        )
    if sparse.issparse(value):
        if keep_sparse and value.ndim == 2:
            return sparse_matrix(_CONSTANT, value)
        common_shape("combine", value.shape, ())
    elif _holds_expressions(value):
        return np.stack([lifted(part, variables) for part in value])
    return float_array(_CONSTANT, value, allow_infinite=allow_infinite)


def _holds_expressions(value: Any) -> bool:
    listed = isinstance(value, list | tuple)
    if not (listed or (getattr(value, "dtype", None) == np.object_ and np.ndim(value))):
        return False
    return any(isinstance(part, Expression) or _holds_expressions(part) for part in value)
