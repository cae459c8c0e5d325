"""`Model`: variables, an objective and constraints, as the user writes them."""

from __future__ import annotations

from collections.abc import Iterable
from math import prod
from numbers import Integral
from typing import Any

import numpy as np

from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.program.arrays import float_array
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.program import whole_bounds
from qubo_compiler.modelling.comparison import Comparison
from qubo_compiler.modelling.expression import Expression, lifted
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.statement import Constraint, Statement
from qubo_compiler.modelling.variables import MAX_VARIABLES, Shape, Variables


class Model(Statement):
    """Any polynomial objective and constraints, written with arrays of variables.

    Pass it to `solve` or `compile`, and read the answer with `solution[x]`. Each `shape` is a
    number or a tuple of them; the default, `()`, gives a single variable.

    Examples
    --------
    >>> model = Model()
    >>> take = model.binary("take", shape=3)
    >>> model.add([4, 5, 6] @ take <= 10, name="weight")
    >>> model.maximize([3, 5, 6] @ take)
    """

    def __init__(self) -> None:
        super().__init__(Variables())

    def binary(self, name: str, *, shape: Any = ()) -> Expression:
        """Variables that are 0 or 1."""
        return self._declare(name, "binary", _shape(shape), 0, 1)

    def spin(self, name: str, *, shape: Any = ()) -> Expression:
        """Variables that are −1 or +1."""
        return self._declare(name, "spin", _shape(shape), -1, 1)

    def integer(
        self, name: str, lower: Any = None, upper: Any = None, *, shape: Any = ()
    ) -> Expression:
        """Whole numbers, both bounds included. A bound is a number, an array, or None for none."""
        return self._declare(name, "integer", _shape(shape), lower, upper)

    def real(
        self, name: str, lower: Any = None, upper: Any = None, *, shape: Any = ()
    ) -> Expression:
        """Continuous variables. A bound is a number, an array, or None for none."""
        return self._declare(name, "real", _shape(shape), lower, upper)

    def choice(self, name: str, options: Any, *, shape: Any = ()) -> Expression:
        """Indicators of the shape `(*shape, options)`, exactly one on along the last axis.

        `options` is their number, or their labels, which then appear in the variables' names.
        """
        if isinstance(options, Iterable) and not isinstance(options, str):
            labels = tuple(map(str, options))
            if not labels or len(set(labels)) < len(labels):
                raise InputError(f"the options of {name!r} must all differ, and be at least one.")
        else:
            labels = ()
        shape = (*_shape(shape), len(labels) or whole_number("options", options))
        return self._declare(name, "choice", shape, 0, 1, labels)

    def permutation(self, name: str, size: int) -> Expression:
        """Indicators of the shape `(size, size)`, exactly one on in each line and each column."""
        return self._declare(name, "permutation", (whole_number("size", size),) * 2, 0, 1)

    def minimize(self, objective: Any) -> None:
        """Set the objective, a single polynomial, in place of any earlier one."""
        self._aim(objective, maximise=False)

    def maximize(self, objective: Any) -> None:
        """As `minimize`. The prices of broken soft constraints are then taken off."""
        self._aim(objective, maximise=True)

    minimise, maximise = minimize, maximize

    def add(
        self,
        comparison: Comparison,
        *,
        name: str | None = None,
        weight: Any = None,
        squared: bool = False,
    ) -> None:
        """Add a constraint for each cell of a comparison, named `name[index]`.

        A `weight`, one number or an array for the cells, makes them soft: each then costs its
        weight times its violation, or times the square of that if `squared`.
        """
        if not isinstance(comparison, Comparison):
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
        weights = _spread("weight", np.inf if weight is None else weight, comparison.shape)
        if (weights < 0).any():
            raise InputError(f"weight must be at least 0; got {weights.min():g}.")
        self.constraints[name] = Constraint(comparison, weights, bool(squared))

    def __getitem__(self, name: str) -> Expression:
        """The variables of that name, such as those of a model that was loaded."""
        if name not in self.variables.by_name:
            raise unknown_name("variable", name, self.variables.by_name)
        declaration = self.variables.by_name[name]
        positions, count = declaration.positions.reshape(-1, 1), len(declaration.lower)
        terms = Polynomials(np.arange(count + 1), positions, np.ones(count))
        return Expression(self.variables, declaration.shape, Formulas(terms))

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
        self,
        name: str,
        kind: str,
        shape: Shape,
        lower: Any,
        upper: Any,
        labels: tuple[str, ...] = (),
    ) -> Expression:
        shape = shape or np.shape(lower) or np.shape(upper)
        if (count := self.variables.size + prod(shape)) > MAX_VARIABLES:
            raise InputError(
                f"with {name!r} the model would have {count:,} variables; the limit is "
                f"{MAX_VARIABLES:,}. Declare only the cells that can be used."
            )
        lower = _spread(f"lower of {name!r}", -np.inf if lower is None else lower, shape)
        upper = _spread(f"upper of {name!r}", np.inf if upper is None else upper, shape)
        bounds = np.array(whole_bounds(lower, upper, np.array(kind != "real")))
        for at in np.flatnonzero((bounds[0] > bounds[1]) | (lower == np.inf) | (upper == -np.inf)):
            raise InputError(
                f"the bounds of the {kind} {name!r} run from {lower[at]:g} to {upper[at]:g}, which "
                "leaves no value. Widen them, and give the lower one first."
            )
        self.variables.declare(name, kind, shape, bounds, labels)
        return self[name]


def _shape(shape: Any) -> Shape:
    lengths = tuple(shape) if isinstance(shape, Iterable) else (shape,)
    if not all(isinstance(length, Integral) and int(length) >= 0 for length in lengths):
        raise InputError(f"shape must be a whole number or a tuple of them; got {shape!r}.")
    return tuple(map(int, lengths))


def _spread(name: str, value: Any, shape: Shape) -> np.ndarray:
    array = float_array(name, value, allow_infinite=True)
    try:
        return np.broadcast_to(array, shape).ravel()
    except ValueError:
        raise InputError(
            f"{name} must be one number, or fit the shape {shape}; got the shape {array.shape}."
        ) from None
