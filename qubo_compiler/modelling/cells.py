"""An array of formulas, and all that only moves its cells about or adds them up."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from math import prod
from typing import Any, Self

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import MAX_NON_ZEROS, Ints
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.variables import Shape, Variables


class Cells:
    """Each such operation is NumPy's own, done on the cells' numbers."""

    def __init__(self, variables: Variables, shape: Shape, formulas: Formulas) -> None:
        self.variables, self.shape, self.formulas = variables, shape, formulas

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def T(self) -> Self:
        return self.transpose()

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[Self]:
        return (self[at] for at in range(len(self)))

    def __getitem__(self, key: Any) -> Self:
        if any(isinstance(part, Cells) for part in (key if isinstance(key, tuple) else [key])):
            raise InputError("a variable cannot be an index. Use a choice, and `values @ choice`.")
        return self._picked(self._numbers[key])

    def reshape(self, *shape: Any) -> Self:
        return self._with(self._numbers.reshape(*shape).shape, self.formulas)

    def ravel(self) -> Self:
        return self.reshape(-1)

    flatten = ravel

    def transpose(self, *axes: Any) -> Self:
        return self._picked(self._numbers.transpose(*axes))

    def swapaxes(self, axis1: int, axis2: int) -> Self:
        return self._picked(self._numbers.swapaxes(axis1, axis2))

    def diagonal(self, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Self:
        return self._picked(self._numbers.diagonal(offset, axis1, axis2))

    def trace(self, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Self:
        return self.diagonal(offset, axis1, axis2).sum(axis=-1)

    def sum(self, axis: int | Sequence[int] | None = None, *, keepdims: bool = False) -> Self:
        runs, shape = self._runs(axis, keepdims)
        if not runs.size:
            return self._with(shape, Formulas(Polynomials.of_constants(np.zeros(prod(shape)))))
        return self._with(shape, runs.formulas.each(lambda each: each.summed(runs.shape[1])))

    def rearranged(self, others: Sequence[Cells], arrange: Callable[..., Any]) -> Self:
        """What `arrange` makes of this array and the others. A zero that it fills in stays zero."""
        parts: list[Cells] = [self, *others]
        zero = Formulas(Polynomials.of_constants(np.zeros(1)))
        firsts = np.cumsum([1, *(part.size for part in parts)])
        numbers = arrange(*(part._numbers + at for part, at in zip(parts, firsts, strict=False)))
        every = Formulas.stacked([zero, *(part.formulas for part in parts)])
        return self._with((int(firsts[-1]),), every)._picked(numbers)

    def __repr__(self) -> str:
        return self._printed(Printer(self.variables))

    def _repr_latex_(self) -> str:
        return f"${self._printed(Printer(self.variables, latex=True))}$"

    def _printed(self, printer: Printer) -> str:
        return printer.array(self.shape, partial(printer.formula, self.formulas))

    @cached_property
    def _numbers(self) -> Ints:
        return np.arange(self.size).reshape(self.shape)

    def _with(self, shape: Shape, formulas: Formulas) -> Self:
        return type(self)(self.variables, shape, formulas)

    def _picked(self, numbers: Any) -> Self:
        flat = numbers.ravel()
        return self._with(numbers.shape, self.formulas.each(lambda each: each.take(flat)))

    def _spread(self, shape: Shape) -> Formulas:
        if shape == self.shape:
            return self.formulas
        return self._picked(np.broadcast_to(self._numbers, shape)).formulas

    def _runs(self, axis: Any, keepdims: bool) -> tuple[Self, Shape]:
        """A line for each cell of a reduction along these axes, and that reduction's shape."""
        last = normalize_axis_tuple(range(self.ndim) if axis is None else axis, self.ndim)
        kept = [at for at in range(self.ndim) if at not in last]
        shape = tuple(self.shape[at] for at in kept)
        moved = self if kept == [*range(len(kept))] else self.transpose(*kept, *last)
        runs = moved._with((prod(shape), prod(self.shape[at] for at in last)), moved.formulas)
        ones = tuple(1 if at in last else length for at, length in enumerate(self.shape))
        return runs, ones if keepdims else shape


def common_shape(verb: str, left: Shape, right: Shape) -> Shape:
    try:
        shape = left if left == right else np.broadcast_shapes(left, right)
    except ValueError:
        raise InputError(
            f"cannot {verb} the shapes {left} and {right}: from the last axis back, their lengths "
            "must be equal, or one. Index, reshape or transpose one side."
        ) from None
    if prod(shape) > MAX_NON_ZEROS:
        raise InputError(
            f"to {verb} the shapes {left} and {right} would take {prod(shape):,} cells; the limit "
            f"is {MAX_NON_ZEROS:,}. Use `@`, or index only the cells that matter."
        )
    return shape
