"""`Model`: variables, an objective and constraints, as the user writes them."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable
from math import prod
from numbers import Integral, Real
from typing import Any

import numpy as np

from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.program.arrays import float_array
from qubo_backends.program.program import whole_bounds
from qubo_compiler.modelling.expression import Expression, lifted
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.labels import Axes, Labels, Shape, is_pandas, matched
from qubo_compiler.modelling.matrix_product import take_over_from_pandas
from qubo_compiler.modelling.operators import single_variables
from qubo_compiler.modelling.statement import Constraint, Statement
from qubo_compiler.modelling.variables import MAX_VARIABLES, Variables


class Model(Statement):
    """An objective and constraints, written with arrays of variables.

    Pass it to `solve` or `compile`, and read the answer with `solution[x]`. Each `shape` is a
    number, a list of labels or a tuple of those; the default, `()`, gives a single variable.

    Examples
    --------
    >>> model = Model()
    >>> take = model.binary("take", shape=3)
    >>> model.add([4, 5, 6] @ take <= 10, name="weight")
    >>> model.maximize([3, 5, 6] @ take)
    """

    def __init__(self) -> None:
        super().__init__(Variables())

    def binary(self, name: str, *misplaced: Any, shape: Any = ()) -> Expression:
        """Variables that are 0 or 1."""
        _refuse_positional("binary", name, misplaced)
        return self._declare(name, "binary", *_shape(name, shape), 0, 1)

    def spin(self, name: str, *misplaced: Any, shape: Any = ()) -> Expression:
        """Variables that are −1 or +1."""
        _refuse_positional("spin", name, misplaced)
        return self._declare(name, "spin", *_shape(name, shape), -1, 1)

    def integer(
        self, name: str, lower: Any = None, upper: Any = None, *misplaced: Any, shape: Any = ()
    ) -> Expression:
        """Whole numbers, both bounds included. A bound is a number, an array, or None for none."""
        _refuse_positional("integer", name, misplaced)
        return self._declare(name, "integer", *_shape(name, shape), lower, upper)

    def real(
        self, name: str, lower: Any = None, upper: Any = None, *misplaced: Any, shape: Any = ()
    ) -> Expression:
        """Continuous variables. A bound is a number, an array, or None for none."""
        _refuse_positional("real", name, misplaced)
        return self._declare(name, "real", *_shape(name, shape), lower, upper)

    def choice(self, name: str, options: Any, *misplaced: Any, shape: Any = ()) -> Expression:
        """Indicators of the shape `(*shape, options)`, exactly one on along the last axis.

        `options` is their number, or their labels, which then appear in the variables' names.
        """
        _refuse_positional("choice", name, misplaced)
        labels = None
        if isinstance(options, Iterable) and not isinstance(options, str):
            labels = Labels.of(f"the options of {name!r}", options, options=True)
            if not labels.values:
                raise InputError(f"the options of {name!r} must all differ, and be at least one.")
        count = len(labels.values) if labels else whole_number("options", options)
        lengths, axes = _shape(name, shape)
        return self._declare(name, "choice", (*lengths, count), (*axes, labels), 0, 1)

    def permutation(self, name: str, size: Any) -> Expression:
        """Indicators of the shape `(size, size)`, exactly one on in each line and each column.

        `size` may be the labels of both axes, or a pair such as `(people, desks)`.
        """
        given = size if isinstance(size, Iterable) else whole_number("size", size)
        shape, axes = _shape(name, given)
        if len(shape) == 1:
            shape, axes = shape * 2, axes * 2
        if shape != shape[:1] * 2 or not all(shape) or not shape:
            raise InputError(f"a permutation needs two axes of one length; got the shape {shape}.")
        return self._declare(name, "permutation", shape, axes, 0, 1)

    def minimize(self, objective: Any) -> None:
        """Set the objective, a single value, in place of any earlier one."""
        self._aim(objective, maximise=False)

    def maximize(self, objective: Any) -> None:
        """As `minimize`. The prices of broken soft constraints are then taken off."""
        self._aim(objective, maximise=True)

    minimise, maximise = minimize, maximize

    def add(
        self,
        comparison: Expression,
        *,
        name: str | None = None,
        weight: Any = None,
        squared: bool = False,
        when: Any = None,
    ) -> None:
        """Add a constraint for each cell of a comparison or other condition, named `name[index]`.

        A `weight`, one number or an array for the cells, makes them soft: each then costs its
        weight times its violation, or times the square of that if `squared`. With `when`, a
        condition or a binary, each applies only while that holds.
        """
        if not isinstance(comparison, Expression):
            raise InputError(
                "add takes a comparison that holds a variable, such as x.sum() <= 3; got "
                f"{type(comparison).__name__}. Add several one at a time."
            )
        if comparison.variables is not self.variables:
            raise InputError("the comparison is in another model's variables; add it to that one.")
        if name is None:
            name = f"row {len(self.constraints)}"
            while name in self.constraints:
                name += "'"
        if not (isinstance(name, str) and name):
            raise InputError(f'a constraint\'s name must be text, such as "limit"; got {name!r}.')
        if name in self.constraints:
            raise InputError(f"the model already has a constraint named {name!r}; choose another.")
        if weight is None and squared:
            raise InputError("squared is for a soft constraint; give it a weight.")
        condition, premise = comparison.as_condition("add"), None
        if when is not None:
            pair = condition._together("combine", when)
            condition, premise = (each.as_condition("when") for each in pair)
        elif weight is None:
            condition = condition if condition.unreduced is None else condition.unreduced
        shape, axes = condition.shape, condition.axes
        weights = _spread("weight", np.inf if weight is None else weight, shape, axes)
        if (weights < 0).any():
            raise InputError(f"weight must be at least 0; got {weights.min():g}.")
        # Where only choices have labels, constraints keep the numbers that they were released with.
        axes = axes if self.variables.labelled else ()
        applies = None if premise is None else premise.claim
        added = Constraint(condition.claim, shape, axes, weights, bool(squared), applies)
        self.constraints[name] = added

    def __getitem__(self, name: str) -> Expression:
        """The variables of that name, such as those of a model that was loaded."""
        if name not in self.variables.by_name:
            raise unknown_name("variable", name, self.variables.by_name)
        declaration = self.variables.by_name[name]
        take_over_from_pandas()
        formulas = Formulas(single_variables(declaration.positions.ravel()))
        return Expression(self.variables, declaration.shape, formulas, declaration.axes)

    # Indexing does not make it a sequence.
    __iter__ = None

    @property
    def objective(self) -> Expression:
        """As it was given, without the prices of soft constraints. It is zero until then."""
        return Expression(self.variables, (), self.goal)

    def _aim(self, objective: Any, maximise: bool) -> None:
        expression = lifted(objective, self.variables)
        if expression.size != 1:
            raise InputError(
                f"the objective must be a single value; got the shape {expression.shape}. Take "
                "its .sum()."
            )
        self.goal, self.maximises = expression.formulas, maximise

    def _declare(
        self, name: str, kind: str, shape: Shape, axes: Axes, lower: Any, upper: Any
    ) -> Expression:
        if isinstance(lower, Expression) or isinstance(upper, Expression):
            raise InputError(f"the bounds of {name!r} must be numbers; add a constraint instead.")
        shape = shape or np.shape(lower) or np.shape(upper)
        if (count := self.variables.size + prod(shape)) > MAX_VARIABLES:
            raise InputError(
                f"with {name!r} the model would have {count:,} variables; the limit is "
                f"{MAX_VARIABLES:,}. Declare only the cells that can be used."
            )
        lower = _spread(f"lower of {name!r}", -np.inf if lower is None else lower, shape, axes)
        upper = _spread(f"upper of {name!r}", np.inf if upper is None else upper, shape, axes)
        bounds = np.array(whole_bounds(lower, upper, np.array(kind != "real")))
        for at in np.flatnonzero((bounds[0] > bounds[1]) | (lower == np.inf) | (upper == -np.inf)):
            raise InputError(
                f"the bounds of the {kind} {name!r} run from {lower[at]:g} to {upper[at]:g}, which "
                "leaves no value. Widen them, and give the lower one first."
            )
        self.variables.declare(name, kind, shape, bounds, axes)
        return self[name]


def _shape(name: str, shape: Any) -> tuple[Shape, Axes]:
    """Each axis is a length or a list of labels. A list of labels alone is one axis."""
    # In a list, a tuple is one label, such as an arc's.
    labels = (str,) if isinstance(shape, tuple) else (str, tuple, float)
    has_axes = isinstance(shape, tuple | list | np.ndarray) and all(
        isinstance(each, Real | Iterable) and not isinstance(each, labels) for each in shape
    )
    parts = list(shape) if has_axes else [shape]
    axes = tuple(_axis(name, part) for part in parts)
    return tuple(len(a.values) if a else int(n) for a, n in zip(axes, parts, strict=True)), axes


def _axis(name: str, part: Any) -> Labels | None:
    if isinstance(part, Integral) and int(part) >= 0:
        return None
    if isinstance(part, str | set | frozenset) or not isinstance(part, Iterable):
        raise InputError(
            "shape must be a whole number, a list of labels in order, or a tuple of those; "
            f"got {part!r} for an axis of {name!r}."
        )
    return Labels.of(f"the labels of an axis of {name!r}", part)


def _refuse_positional(kind: str, name: str, extra: tuple[Any, ...]) -> None:
    if extra:
        shape = extra[0] if len(extra) == 1 else extra
        raise PositionalShapeError(
            f"{kind} takes the shape of {name!r} by keyword: write shape={reprlib.repr(shape)}."
        )


class PositionalShapeError(InputError, TypeError):
    """A shape was given without its keyword."""


def _spread(name: str, value: Any, shape: Shape, axes: Axes) -> np.ndarray:
    if any(axes) and is_pandas(value):
        value = matched(value, axes)[0]
    array = float_array(name, value, allow_infinite=True)
    try:
        return (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()
    except ValueError:
        raise InputError(
            f"{name} must be one number, or fit the shape {shape}; got the shape {array.shape}."
        ) from None
