"""Arrays of formulas in a model's variables, with NumPy's arithmetic, comparisons and logic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from math import prod
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import Ints, float_array, sparse_matrix
from qubo_backends.program.definitions import Operator
from qubo_backends.program.polynomials import Polynomials, require_terms
from qubo_compiler.modelling.cells import Cells, common_shape
from qubo_compiler.modelling.comparison import Claim, Comparison, Junction, Literal
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.labels import Axes, Shape, is_pandas, matched, merged, reordering
from qubo_compiler.modelling.matrix_product import matrix_product
from qubo_compiler.modelling.numpy_functions import call_function, call_ufunc, not_taken
from qubo_compiler.modelling.operators import applied, interleaved
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.sandwiches import SandwichProduct
from qubo_compiler.modelling.variables import Variables

_MAX_POWER = 100
# For these, `*` is the matrix product.
_MATRICES = (sparse.spmatrix, np.matrix)
_CONSTANT = "the other operand"
_NOT_BUILT_IN = "For max or min, write np.maximum(a, b), np.minimum(a, b) or np.stack(items).max()."

Axis = int | Sequence[int] | None


class TruthError(InputError, TypeError):
    """A condition or an expression was used where Python needs True, False or a number."""


class Expression(Cells):
    """An array of variables, or of formulas in them. It never changes.

    It indexes, broadcasts and computes as a NumPy array does, with numbers, NumPy arrays, SciPy
    sparse matrices or pandas objects on either side. A comparison gives what `Model.add` takes.
    """

    __pandas_priority__ = 5000
    # By identity, so that an array of variables can be a key of `encoding`.
    __hash__ = object.__hash__

    def __add__(self, other: Any) -> Expression:
        left, right = self._together("add", other)
        return left._with(left.shape, left.formulas + right.formulas, left.axes)

    def __mul__(self, other: Any) -> Expression:
        if isinstance(other, _MATRICES):
            return self @ other
        left, right = self._paired("multiply", other)
        if isinstance(right, Expression):
            pair = left.formulas, right.formulas
            deferred = SandwichProduct.of(*pair, left.shape, self.variables)
            product = deferred or pair[0].times(pair[1], self.variables)
        else:
            factors = np.broadcast_to(right, left.shape).ravel() if right.ndim else float(right)
            product = left.formulas.scaled(factors)
        return left._with(left.shape, product, left.axes)

    def __matmul__(self, other: Any) -> Expression:
        return matrix_product(self, other, partial(self._operand, keep_sparse=True))

    def __rmatmul__(self, other: Any) -> Expression:
        return matrix_product(other, self, partial(self._operand, keep_sparse=True))

    def __rmul__(self, other: Any) -> Expression:
        return self.__rmatmul__(other) if isinstance(other, _MATRICES) else self * other

    def __truediv__(self, other: Any) -> Expression:
        left, right = self._paired("divide", other)
        if isinstance(right, Expression):
            return left._applied(Operator.QUOTIENT, right._as_divisor())
        if not right.all():
            raise InputError("an expression is divided by zero; leave those cells out.")
        return left * (1 / right)

    def __rtruediv__(self, other: Any) -> Expression:
        divisor, dividend = self._together("divide", other)
        return dividend / divisor

    def __floordiv__(self, other: Any) -> Expression:
        return (self / other).__floor__()

    def __rfloordiv__(self, other: Any) -> Expression:
        return self.__rtruediv__(other).__floor__()

    def __mod__(self, other: Any) -> Expression:
        return self - self // other * other

    def __rmod__(self, other: Any) -> Expression:
        return other - self.__rfloordiv__(other) * self

    def __floor__(self) -> Expression:
        return self._applied(Operator.MIN, rounds=True)

    def __ceil__(self) -> Expression:
        return self._applied(Operator.MAX, rounds=True)

    def __pow__(self, exponent: Any) -> Expression:
        if not (isinstance(exponent, Real) and exponent in range(_MAX_POWER + 1)):
            raise InputError(
                f"a power must be one whole number from 0 to {_MAX_POWER}; got {exponent!r}. For a "
                "negative one, divide; for any other curve, use np.interp(e, xs, ys)."
            )
        power = self.formulas.power(int(float(exponent)), self.variables)
        return self._with(self.shape, power, self.axes)

    def __neg__(self) -> Expression:
        return self._with(self.shape, self.formulas.each(lambda e: e.scaled(-1.0)), self.axes)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return self._applied(Operator.MAX, -self)

    def __sub__(self, other: Any) -> Expression:
        left, right = self._paired("subtract", other)
        return left + -right

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    __radd__, dot, abs = __add__, __matmul__, __abs__

    def mean(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        total = self.sum(axis, keepdims=keepdims)
        return total / (self.size / total.size if total.size else 1)

    def prod(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        runs, shape, axes = self._runs(axis, keepdims)
        if runs.size:
            lengths = runs.formulas.expanded.merged().lengths.reshape(runs.shape)
            bound = min(sum(map(prod, lengths.tolist())), len(runs) * 2**self.variables.size)
            require_terms(bound, runs.shape[1] * runs.formulas.expanded.degree)
        return prod(runs.T, start=lifted(np.ones(len(runs)), self.variables))._reshaped(shape, axes)

    def cumsum(self, axis: int | None = None) -> Expression:
        lines = self.ravel() if axis is None else self.swapaxes(axis, -1)
        require_terms(lines.size * lines.shape[-1] / 2, 1)
        sums = (lines @ np.tri(lines.shape[-1]).T)._reshaped(lines.shape, lines.axes)
        return sums if axis is None else sums.swapaxes(axis, -1)

    def max(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self._extreme(Operator.MAX, axis, keepdims)

    def min(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        return self._extreme(Operator.MIN, axis, keepdims)

    def clip(self, min: Any = None, max: Any = None) -> Expression:
        clipped = self
        for limit, operator, none in ((min, Operator.MAX, -np.inf), (max, Operator.MIN, np.inf)):
            if not (limit is None or (isinstance(limit, float) and limit == none)):
                clipped = clipped._applied(operator, limit)
        return clipped

    def any(self, axis: Axis = None, *, keepdims: bool = False) -> Condition:
        return self._non_zero().sum(axis, keepdims=keepdims) >= 1

    def all(self, axis: Axis = None, *, keepdims: bool = False) -> Condition:
        each = self._non_zero()
        every = (~each).sum(axis, keepdims=keepdims) <= 0
        every.unreduced = each
        return every

    def astype(self, dtype: Any) -> Expression:
        """A condition is 0 or 1 already, so only a conversion to `bool` changes anything."""
        if np.dtype(dtype).kind in "iu" and not self.variables.are_whole(self._terms).all():
            raise InputError("this expression is not always whole; use np.floor or np.ceil.")
        return self._non_zero() if np.dtype(dtype) == bool else self

    def __le__(self, other: Any) -> Condition:
        return self._compared(other, below=True, above=False)

    def __ge__(self, other: Any) -> Condition:
        return self._compared(other, below=False, above=True)

    def __eq__(self, other: Any) -> Condition:  # type: ignore[override]
        if other is None or isinstance(other, str):
            return NotImplemented
        return self._compared(other, below=False, above=False)

    def __lt__(self, other: Any) -> Condition:
        return self._compared(other, below=False, above=True)._opposite("<")

    def __gt__(self, other: Any) -> Condition:
        return self._compared(other, below=True, above=False)._opposite(">")

    def __ne__(self, other: Any) -> Condition:  # type: ignore[override]
        if other is None or isinstance(other, str):
            return NotImplemented
        if isinstance(other, Expression) and self._is_binary and other._is_binary:
            return self + other == 1
        equal = self == other
        assert isinstance(equal.claim, Comparison)
        terms = equal.claim.formulas.expanded
        if not self.variables.whole[terms.variables].all():
            raise InputError(
                "!= needs whole values, since real ones can differ by next to nothing. Say by how "
                "much they must differ, as in abs(a - b) >= 0.01."
            )
        return ~equal

    def __and__(self, other: Any) -> Condition:
        return self._joined("&", other)

    def __or__(self, other: Any) -> Condition:
        return self._joined("|", other)

    def __xor__(self, other: Any) -> Condition:
        left, right = (each.as_condition("^") for each in self._together("combine", other))
        return left + right == 1

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> Condition:
        claim = self.as_condition("~").claim.negated(self.variables)
        return Condition(self.variables, self.shape, claim, self.axes)

    def as_condition(self, user: str) -> Condition:
        """That this is 1, for an expression that is only ever 0 or 1."""
        if not self._is_binary:
            raise InputError(
                f"{user} takes comparisons and binaries, but this can be other than 0 or 1:\n"
                f"{self!r}\nCompare it with something. Put each comparison in brackets, as in "
                "(x <= 3) & (y >= 2), and write a spin as s == 1."
            )
        return Condition(self.variables, self.shape, Literal(self._terms), self.axes)

    def __rpow__(self, other: Any) -> NoReturn:
        raise not_taken("a variable exponent")

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"an expression has no attribute {name!r}. Once the model is solved, solution[e] is a "
            f"NumPy array and solution.frame(e) a pandas one, as in solution[e].{name}."
        )

    def __bool__(self) -> NoReturn:
        raise TruthError(
            "an expression has no value until it is solved; use solution[expression]. In a model, "
            "write &, | and ~ for and, or and not; np.where for if; qc.lookup(table, e) for "
            "table[e]; np.floor for int and round; and np.interp for a function from math."
        )

    __float__ = __int__ = __round__ = __bool__

    def __index__(self) -> NoReturn:
        raise TruthError("a variable cannot be an index or a count; use qc.lookup(table, index).")

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """One opaque object, which is SciPy's sign to leave the operation to this side."""
        box = np.empty((), object)
        box[()] = self
        return box

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(self, ufunc.__name__, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return call_function(self, function.__name__, arguments, options)

    @property
    def _terms(self) -> Polynomials:
        return self.formulas.expanded

    @property
    def _is_binary(self) -> bool:
        least, greatest = self.variables.reach(self._terms)
        within = (least >= 0).all() and (greatest <= 1).all()
        return bool(within and self.variables.are_whole(self._terms).all())

    def _non_zero(self) -> Condition:
        return self.as_condition("") if self._is_binary else self != 0

    def _operand(self, value: Any, **options: bool) -> Any:
        return _operand(value, self.variables, **options)

    def _alike(self, value: Any) -> Expression:
        return lifted(value, self.variables)

    def _paired(
        self, verb: str, other: Any, allow_infinite: bool = False
    ) -> tuple[Expression, Any]:
        """Both operands, matched by label and broadcast. Numbers are left for NumPy to spread."""
        left, theirs = self, ()  # type: Expression, Axes
        if self.axes and is_pandas(other):
            if other.ndim > self.ndim and (own := self.axes[0]):
                left = self.iloc[:, None] if own.shared(other.index) > own.shared(other) else self
            other, theirs = matched(other, left.axes)
        other = self._operand(other, allow_infinite=allow_infinite)
        if isinstance(other, Expression):
            theirs = other.axes
            for at in range(-min(len(self.axes), len(theirs)), 0):
                if (order := reordering(self.axes[at], theirs[at])) is not None:
                    other = other._picked(other._numbers.take(order, axis=at), ())
        shape = common_shape(verb, left.shape, other.shape)
        axes = merged(shape, left.axes, theirs) if left.axes or theirs else ()
        right = other._spread(shape, axes) if isinstance(other, Expression) else other
        return left._spread(shape, axes), right

    def _together(self, verb: str, *others: Any) -> list[Expression]:
        """This and each of the others, as expressions with one shape and the same labels."""
        left, rights = self, []
        for other in others:
            left, right = left._paired(verb, other)
            rights.append(right)
        if len(others) > 1:
            # A later operand may have widened the shape.
            rights = [left._paired(verb, other)[1] for other in others]
        return [left, *(self._alike(right)._spread(left.shape, left.axes) for right in rights)]

    def _applied(self, operator: Operator, *others: Any, rounds: bool = False) -> Expression:
        """The operator, cell by cell, with this as its first argument."""
        parts = self._together("combine", *others)
        arguments = interleaved([part._terms for part in parts])
        result = applied(self.variables, operator, arguments, len(parts), rounds)
        return self._with(parts[0].shape, Formulas(result), parts[0].axes)

    def _looked_up(self, operator: Operator, table: Expression, axes: Axes) -> Expression:
        """The operator on each cell and then the table's entries, which run down its first axis."""
        shape = common_shape("look up", self.shape, table.shape[1:])
        entries = np.broadcast_to(np.moveaxis(table._numbers, 0, -1), (*shape, len(table)))
        own = np.broadcast_to(self._numbers + table.size, shape)[..., None]
        order = np.concatenate([own, entries], axis=-1).ravel()
        arguments = Polynomials.stacked([table._terms, self._terms]).take(order)
        result = applied(self.variables, operator, arguments, len(table) + 1)
        return self._with(shape, Formulas(result), merged(shape, self.axes, axes))

    def _extreme(self, operator: Operator, axis: Axis, keepdims: bool) -> Expression:
        runs, shape, axes = self._runs(axis, keepdims)
        if not runs.shape[1]:
            raise InputError(f"an empty array has no {operator.name.lower()}; give it a cell.")
        result = applied(self.variables, operator, runs._terms, runs.shape[1])
        return self._with(shape, Formulas(result), axes)

    def _as_divisor(self) -> Expression:
        terms = self._terms.merged(self.variables.bits)
        least, greatest = self.variables.reach(terms)
        if not (unclear := np.flatnonzero((least <= 0) & (greatest >= 0))).size:
            return self
        for at in unclear:
            least[at], greatest[at] = self.variables.closer_reach(terms.take(np.array([at])))
        for at in np.flatnonzero((least <= 0) & (greatest >= 0)):
            raise InputError(
                f"a divisor must not reach zero, but {self.ravel().iloc[at]!r} runs from "
                f"{least[at]:g} to {greatest[at]:g} within its variables' bounds. Narrow those, or "
                "if constraints keep it above some number, divide by np.maximum(divisor, number)."
            )
        # Later steps use interval arithmetic alone, so they are told what was proved here.
        sign, gap = np.sign(least).reshape(self.shape), np.minimum(abs(least), abs(greatest))
        return (self * sign).clip(gap.reshape(self.shape)) * sign

    def _compared(self, other: Any, below: bool, above: bool) -> Condition:
        left, right = self._paired("compare", other, allow_infinite=True)
        side, limit = (left - right, 0.0) if isinstance(right, Expression) else (left, right)
        ends = (-np.inf if below else limit, np.inf if above else limit)
        lower, upper = (np.full(left.shape, end).ravel() for end in ends)
        if (lower == np.inf).any() or (upper == -np.inf).any():
            raise InputError("no value meets this comparison's infinite limit; check its sign.")
        claim = Comparison(side.formulas, lower, upper)
        return Condition(self.variables, left.shape, claim, left.axes)

    def _joined(self, mark: str, other: Any) -> Condition:
        left, right = (each.as_condition(mark) for each in self._together("combine", other))
        claim = Junction.of(mark == "&", left.claim, right.claim)
        return Condition(self.variables, left.shape, claim, left.axes)


class Condition(Expression):
    """What a comparison, `&`, `|` or `~` gives: a constraint in `Model.add`, else 0 or 1."""

    # For the result of `all`, the cells that it stands for, which are cheaper to add one by one.
    unreduced: Condition | None = None

    def __init__(self, variables: Variables, shape: Shape, claim: Claim, axes: Axes = ()) -> None:
        self.variables, self.shape, self.claim = variables, shape, claim
        self.axes = axes if any(axes) else ()

    @cached_property
    def formulas(self) -> Formulas:  # type: ignore[override]
        return Formulas(self.claim.truth(self.variables))

    def as_condition(self, user: str) -> Condition:
        return self

    def rearranged(self, others: Sequence[Cells], arrange: Any) -> Any:
        moved = super().rearranged(others, arrange)
        if not all(isinstance(each, Condition) for each in others):
            return moved
        return Condition(self.variables, moved.shape, Literal(moved._terms), moved.axes)

    def __bool__(self) -> NoReturn:
        raise TruthError(
            "a comparison of a model's variables is not true or false until it is solved. Write a "
            "chain such as 0 <= x <= 1 as two comparisons, (0 <= x) & (x <= 1); &, | and ~ for "
            "and, or and not; np.any and np.all for any and all; and for if, np.where(condition, "
            f"a, b) or model.add(…, when=condition). {_NOT_BUILT_IN}"
        )

    _is_binary = True

    def _opposite(self, mark: str) -> Condition:
        assert isinstance(self.claim, Comparison)
        if (claim := self.claim.opposite(self.variables)) is None:
            raise InputError(
                f"{mark} needs whole values and a finite limit, since real values can differ by "
                f"next to nothing. Write {mark}=, with a margin if need be. {_NOT_BUILT_IN}"
            )
        return Condition(self.variables, self.shape, claim, self.axes)

    def _with(self, shape: Shape, formulas: Formulas, axes: Axes = ()) -> Any:
        return Expression(self.variables, shape, formulas, axes)

    def _reshaped(self, shape: Shape, axes: Axes = ()) -> Condition:
        return Condition(self.variables, shape, self.claim, axes)

    def _taken(self, cells: Ints, shape: Shape, axes: Axes) -> Condition:
        return Condition(self.variables, shape, self.claim.take(cells), axes)

    def _printed(self, printer: Printer) -> str:
        return printer.array(self.shape, self.axes, partial(self.claim.describe, printer))


def lifted(value: Any, variables: Variables) -> Expression:
    """Numbers, or an expression of this model, as an expression."""
    if isinstance(value := _operand(value, variables), Expression):
        return value
    return Expression(variables, value.shape, Formulas(Polynomials.of_constants(value.ravel())))


def expressions_in(value: Any) -> Iterator[Expression]:
    """The value itself, or those in a list or an array of objects, however deep."""
    if isinstance(value, Expression):
        yield value
    elif isinstance(value, list | tuple) or (
        getattr(value, "dtype", None) == np.object_ and np.ndim(value)
    ):
        for part in value:
            yield from expressions_in(part)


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
    if sparse.issparse(value):
        if keep_sparse and value.ndim == 2:
            return sparse_matrix(_CONSTANT, value)
        common_shape("combine", value.shape, ())
    elif next(expressions_in(value), None) is not None:
        return np.stack([lifted(part, variables) for part in value])
    return float_array(_CONSTANT, value, allow_infinite=allow_infinite)
