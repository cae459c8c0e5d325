"""The program itself. Backends know it by its public name, `ConstrainedModel`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import flat
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions
from qubo_backends.program.features import Feature
from qubo_backends.program.matrices import entries, filled_columns, unit_columns
from qubo_backends.program.objective import Objective
from qubo_backends.program.products import Products
from qubo_backends.program.rows import DEFAULT_TOLERANCE, Rows


@dataclass(frozen=True, eq=False, init=False)
class Program:
    """Minimise `objective` within the bounds and the `constraints`.

    Variables are labelled 0, 1, 2, … One whose bounds are equal is fixed, and an integer's bounds
    are whole. The parts can also be given, and read, as plain arrays: minimise

        ‖factor·x − target‖² + xᵀ·quadratic·x + linearᵀx + higher(x) + constant

    such that `row_lower ≤ rows·x + row_products(x) ≤ row_upper`, where `squares` is the factor and
    the target. A row whose `row_weights` entry is finite is soft: it costs that times its
    violation, or times the square of that if it is `squared`. `kinds` only types the rows.
    """

    objective: Objective
    lower: Floats
    upper: Floats
    integer: Flags
    constraints: Rows
    # Each is a (k, k) array of binaries whose lines and columns are PERMUTATION rows.
    permutations: tuple[Ints, ...] = ()
    definitions: Definitions = NO_DEFINITIONS
    # Where a backend that takes a starting point begins.
    start: Floats | None = None

    def __init__(
        self,
        objective: Objective | None = None,
        lower: Any = None,
        upper: Any = None,
        integer: Any = None,
        constraints: Rows | None = None,
        permutations: tuple[Ints, ...] = (),
        definitions: Definitions = NO_DEFINITIONS,
        start: Floats | None = None,
        **arrays: Any,
    ) -> None:
        if unknown := arrays.keys() - flat.KEYWORDS:
            raise TypeError(f"a ConstrainedModel has no part named {unknown.pop()!r}")
        vars(self).update(
            objective=flat.objective_with(objective, len(lower), arrays),
            lower=lower,
            upper=upper,
            integer=integer,
            constraints=flat.rows_with(constraints, len(lower), arrays),
            permutations=permutations,
            definitions=definitions,
            start=start,
        )

    @classmethod
    def continuous(cls, objective: Objective, lower: Floats, upper: Floats) -> Program:
        return cls(objective, lower, upper, np.zeros(len(lower), bool), Rows.none(len(lower)))

    def with_parts(self, **parts: Any) -> Program:
        """A copy with these parts replaced, which may be given as plain arrays."""
        return replace(self, **parts)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def movable(self) -> Flags:
        return self.lower < self.upper

    @cached_property
    def defined(self) -> Flags:
        """The targets of the definitions."""
        defined = np.zeros(self.size, bool)
        defined[self.definitions.targets] = True
        return defined

    @property
    def decisions(self) -> Flags:
        """The variables that are neither fixed nor defined."""
        return self.movable & ~self.defined

    @property
    def real(self) -> Flags:
        """The continuous decisions."""
        return self.decisions & ~self.integer

    @property
    def bounded(self) -> Flags:
        """The variables with a bound on either side."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def binary(self) -> Flags:
        """The integers within zero and one, fixed or not."""
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @property
    def discrete(self) -> Flags:
        """The integer decisions."""
        return self.decisions & self.integer

    @property
    def is_quadratic(self) -> bool:
        """Whether it has a quadratic cost and hard, linear rows, as every encoding needs."""
        rows = self.constraints
        return not (self.objective.higher or rows.products or rows.soft.any() or self.definitions)

    @property
    def in_products(self) -> Flags:
        """The variables of the cost's higher-order terms, and of products in rows."""
        found = np.zeros(self.size + 1, bool)
        for products in filter(None, (self.objective.higher, self.constraints.products)):
            found[products.variables] = True
        return found[:-1]

    @property
    def nonlinear_in_cost(self) -> Flags:
        """The variables of the cost's terms of degree two or more."""
        cost = self.objective
        found = np.append(filled_columns(cost.factor), False)
        if cost.quadratic is not None:
            found[:-1] |= filled_columns(cost.quadratic)
        if cost.higher:
            found[cost.higher.variables] = True
        return found[:-1]

    @property
    def is_constrained(self) -> bool:
        """Whether presolve has left any row. One that it emptied keeps its place."""
        return bool(self.needs & {Feature.EQUALITIES, Feature.INEQUALITIES})

    @cached_property
    def needs(self) -> frozenset[Feature]:
        """What a backend must take. A typed row is only an equality or an inequality here."""
        objective, rows = self.objective, self.constraints
        equal, used = rows.lower == rows.upper, np.diff(rows.matrix.indptr) > 0
        used |= rows.has_products
        products = filter(None, (objective.higher, rows.products))
        degree = max((int(each.degrees.max()) for each in products), default=0)
        present = {
            Feature.INEQUALITIES: (~equal).any(),
            Feature.EQUALITIES: (equal & used).any(),
            Feature.POLYNOMIAL_ROWS: bool(rows.products),
            Feature.SOFT_ROWS: rows.soft.any(),
            Feature.INTEGERS: (self.discrete & ~self.binary).any(),
            Feature.OPEN_INTEGERS: np.isinf(self.upper - self.lower)[self.discrete].any(),
            Feature.REALS: self.real.any(),
            Feature.REAL_PRODUCTS: (self.real & (self.nonlinear_in_cost | self.in_products)).any(),
            Feature.HIGHER_ORDER: degree > 2,
            Feature.DEFINITIONS: bool(self.definitions),
        }
        return frozenset(feature for feature, needed in present.items() if needed)

    @property
    def non_zeros(self) -> int:
        objective, rows = self.objective, self.constraints
        parts = (objective.factor, objective.quadratic, objective.linear, rows.matrix)
        count = sum(int(np.count_nonzero(entries(part))) for part in parts if part is not None)
        count += len(self.definitions.arguments.coefficients)
        return int(count + len(objective.higher or ()) + len(rows.products or ()))

    def cost(self, points: Floats) -> Floats:
        """The objective with the price of any soft rows, at one point or at each of many."""
        cost = self.objective(points)
        return (
            cost + self.constraints.prices(points).sum(axis=-1)
            if self.constraints.soft.any()
            else cost
        )

    def restricted(self, variables: Ints, point: Floats) -> Program:
        """The program in these variables and the rows that they are in, with the rest held."""
        held = point.copy()
        held[variables] = 0.0
        rows = self.constraints.shifted(held, self.constraints.matrix[:, variables])
        rows = rows.selected(np.flatnonzero(np.diff(rows.matrix.indptr)))
        objective = self.objective.substituted(held, unit_columns(self.size, variables))
        domains = (self.lower[variables], self.upper[variables], self.integer[variables])
        return Program(objective, *domains, replace(rows, kinds=0 * rows.kinds))

    def inside(self, point: Floats) -> Flags:
        """The variables that are on neither bound."""
        return (point > self.lower) & (point < self.upper)

    def unblocked(self, point: Floats, gradient: Floats) -> Floats:
        """The gradient, without the parts that only press against a bound."""
        blocked = ((point <= self.lower) & (gradient > 0)) | (
            (point >= self.upper) & (gradient < 0)
        )
        return np.where(blocked, 0.0, gradient)

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.lower, self.upper)

    def satisfied(self, points: Floats, tolerance: float = DEFAULT_TOLERANCE) -> Flags:
        """Whether each row of (points, variables) keeps every hard constraint."""
        return np.logical_not(self.constraints.violations(points, tolerance).any(axis=-1))

    def excess(self, points: Floats) -> Floats:
        """How far outside its limits each constraint is, for each row of (points, variables)."""
        return np.abs(self.constraints.excess(points))

    energies = cost

    def sampleset(
        self, samples: NDArray[Any], info: dict[str, Any] | None = None, **vectors: Any
    ) -> dimod.SampleSet:
        """Score a (reads, variables) array of values. Infeasible reads are kept."""
        points = np.asarray(samples, dtype=float)
        return dimod.SampleSet.from_samples(
            (points, self.variables),
            dimod.REAL,
            self.cost(points),
            info=info,
            sort_labels=False,
            **vectors,
        )

    @property
    def has_objective(self) -> bool:
        terms = self.linear, self.quadratic.data, self.soft
        return bool(self.squares or self.higher or any(part.any() for part in terms))

    # The parts as plain arrays, as in the class's docstring.

    num_variables = size

    @property
    def variables(self) -> range:
        return range(self.size)

    @property
    def linear(self) -> Floats:
        return self.objective.linear

    @cached_property
    def quadratic(self) -> sparse.csr_array:
        """Symmetric, with its diagonal."""
        matrix = self.objective.quadratic
        return sparse.csr_array((self.size,) * 2 if matrix is None else matrix, dtype=float)

    @property
    def constant(self) -> float:
        return self.objective.constant

    @cached_property
    def squares(self) -> tuple[sparse.csr_array, Floats] | None:
        target = self.objective.target
        return (sparse.csr_array(self.objective.factor), target) if len(target) else None

    @property
    def higher(self) -> Products | None:
        return self.objective.higher

    @cached_property
    def rows(self) -> sparse.csr_array:
        matrix = sparse.csr_array(self.constraints.matrix)
        # The second release's manual reads the rows' types as `program.rows.kinds`.
        matrix.kinds = self.kinds
        return matrix

    @property
    def row_lower(self) -> Floats:
        return self.constraints.lower

    @property
    def row_upper(self) -> Floats:
        return self.constraints.upper

    @property
    def kinds(self) -> NDArray[np.int8]:
        return self.constraints.kinds

    @property
    def row_products(self) -> Products | None:
        return self.constraints.products

    @property
    def soft(self) -> Flags:
        return self.constraints.soft

    @property
    def row_weights(self) -> Floats | None:
        return self.constraints.weights if self.soft.any() else None

    @property
    def squared(self) -> Flags | None:
        return self.constraints.squared if self.soft.any() else None


def whole_bounds(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    """Round the bounds of integer variables inwards."""
    return (
        np.where(integer, np.ceil(lower - 1e-9) + 0.0, lower),
        np.where(integer, np.floor(upper + 1e-9), upper),
    )
