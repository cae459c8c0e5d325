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
from qubo_compiler.modelling.labels import Axes, Shape, followed, joined, positional
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.variables import Variables


class Cells:
    """Each such operation is NumPy's own, done on the cells' numbers."""

    def __init__(
        self, variables: Variables, shape: Shape, formulas: Formulas, axes: Axes = ()
    ) -> None:
        self.variables, self.shape, self.formulas = variables, shape, formulas
        self.axes = axes if any(axes) else ()

    @property
    def labels(self) -> tuple[list[Any] | None, ...]:
        """The labels of each axis, or None for an axis without any."""
        return tuple(list(each.values) if each else None for each in self._all_axes)

    @property
    def loc(self) -> _Indexer:
        """Indexing in which a whole number is always a label, on an axis that has labels."""
        return _Indexer(lambda key: self._indexed(key, numbers_are_labels=True))

    @property
    def iloc(self) -> _Indexer:
        """Indexing by position alone."""
        return _Indexer(lambda key: self._picked(self._numbers[key]))

    def unlabelled(self) -> Self:
        """The same cells, to be matched by position."""
        return self._reshaped(self.shape)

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
        return (self.iloc[at] for at in range(len(self)))

    def __getitem__(self, key: Any) -> Self:
        return self._indexed(key, numbers_are_labels=False)

    def __setitem__(self, key: Any, value: Any) -> None:
        raise InputError(
            "an expression never changes. To fix a variable, add a constraint such as x[0] == 1; "
            "to replace some cells, use np.where."
        )

    def reshape(self, *shape: Any) -> Self:
        numbers = self._numbers.reshape(*shape)
        return self._reshaped(numbers.shape, self._followed(numbers))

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
        runs, shape, axes = self._runs(axis, keepdims)
        if not runs.size:
            zeros = Polynomials.of_constants(np.zeros(prod(shape)))
            return self._with(shape, Formulas(zeros), axes)
        return self._with(shape, runs.formulas.summed(runs.shape[1]), axes)

    def rearranged(self, others: Sequence[Cells], arrange: Callable[..., Any]) -> Self:
        """What `arrange` makes of this array and the others. A zero that it fills in stays zero."""
        parts: list[Cells] = [self, *others]
        zero = Formulas(Polynomials.of_constants(np.zeros(1)))
        firsts = np.cumsum([1, *(part.size for part in parts)])
        numbers = arrange(*(part._numbers + at for part, at in zip(parts, firsts, strict=False)))
        every = Formulas.stacked([zero, *(part.formulas for part in parts)])
        origins = (part._followed(numbers - at) for part, at in zip(parts, firsts, strict=False))
        axes = joined(numbers.shape, list(origins))
        return self._with((int(firsts[-1]),), every)._picked(numbers, axes)

    def __repr__(self) -> str:
        return self._printed(Printer(self.variables))

    def _repr_latex_(self) -> str:
        return f"${self._printed(Printer(self.variables, latex=True))}$"

    def _printed(self, printer: Printer) -> str:
        return printer.array(self.shape, self.axes, partial(printer.formula, self.formulas))

    @cached_property
    def _numbers(self) -> Ints:
        return np.arange(self.size).reshape(self.shape)

    @property
    def _all_axes(self) -> Axes:
        return self.axes or (None,) * self.ndim

    def _with(self, shape: Shape, formulas: Formulas, axes: Axes = ()) -> Self:
        return type(self)(self.variables, shape, formulas, axes)

    def _reshaped(self, shape: Shape, axes: Axes = ()) -> Self:
        return self._with(shape, self.formulas, axes)

    def _taken(self, cells: Ints, shape: Shape, axes: Axes) -> Self:
        return self._with(shape, self.formulas.each(lambda each: each.take(cells)), axes)

    def _picked(self, numbers: Any, axes: Axes | None = None) -> Self:
        axes = self._followed(numbers) if axes is None else axes
        return self._taken(numbers.ravel(), numbers.shape, axes)

    def _followed(self, numbers: Ints) -> Axes:
        return tuple(followed(self.axes, self.shape, numbers)) if self.axes else ()

    def _indexed(self, key: Any, numbers_are_labels: bool) -> Self:
        parts = key if isinstance(key, tuple) else [key]
        if any(isinstance(part, Cells) for part in parts):
            raise InputError("a variable cannot be an index; use qc.lookup(table, index).")
        if self.axes or any(isinstance(part, str) for part in parts):
            key = positional(key, self._all_axes, numbers_are_labels)
        return self._picked(self._numbers[key])

    def _spread(self, shape: Shape, axes: Axes) -> Self:
        """Broadcast to this shape, with these labels."""
        if shape != self.shape:
            return self._picked(np.broadcast_to(self._numbers, shape), axes)
        return self._reshaped(shape, axes) if axes or self.axes else self

    def _runs(self, axis: Any, keepdims: bool) -> tuple[Self, Shape, Axes]:
        """A line for each cell of a reduction along these axes, with its shape and labels."""
        last = normalize_axis_tuple(range(self.ndim) if axis is None else axis, self.ndim)
        kept = [at for at in range(self.ndim) if at not in last]
        in_order = kept == [*range(len(kept))]
        moved = self if in_order else self._picked(self._numbers.transpose(*kept, *last), ())
        runs = moved._reshaped(tuple(prod(self.shape[at] for at in part) for part in (kept, last)))
        shown = range(self.ndim) if keepdims else kept
        shape = tuple(1 if at in last else self.shape[at] for at in shown)
        return runs, shape, tuple(None if at in last else self._all_axes[at] for at in shown)


class _Indexer:
    def __init__(self, pick: Callable[[Any], Any]) -> None:
        self._pick = pick

    def __getitem__(self, key: Any) -> Any:
        return self._pick(key)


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
