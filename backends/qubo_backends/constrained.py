"""A model with its structure intact, for the backends that take more than a QUBO."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.products import Products


class Feature(StrEnum):
    """What a backend may declare in `takes`, beyond a plain QUBO."""

    FACTORS = "factors"
    START = "a starting point"
    ONE_HOT = "one-hot groups"
    PERMUTATIONS = "permutations"
    INEQUALITIES = "linear inequalities"
    EQUALITIES = "linear equalities"
    POLYNOMIAL_ROWS = "quadratic and higher constraints"
    SOFT_ROWS = "soft constraints"
    INTEGERS = "integer variables"
    REALS = "real variables"
    REAL_PRODUCTS = "products with real variables"
    HIGHER_ORDER = "higher-order terms"


class RowKind(IntEnum):
    """What a row is known to be. Each but the first is hard and has no products."""

    LINEAR = 0
    # Binaries that sum to one.
    ONE_HOT = 1
    # A one-hot row that is a line or a column of a permutation matrix.
    PERMUTATION = 2
    # Any other limits on how many of some binaries are on. Its coefficients are all one.
    CARDINALITY = 3
    # `Σ aᵢ·xᵢ − M·s ≤ 0`, with a, x ≥ 0 and a binary `s`: while `s` is off, every `x` is zero.
    SWITCH = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class ConstrainedModel:
    """Minimise `‖factor·x − target‖² + xᵀ·quadratic·x + linearᵀx + higher(x) + constant`,
    within bounds, such that `row_lower ≤ rows·x + row_products(x) ≤ row_upper`.

    Variables are labelled 0, 1, 2, … A variable whose bounds are equal is fixed. Integers have
    finite bounds. Every constraint is among the rows; `kinds` and `permutations` only type them.
    """

    lower: Floats  # (variables,)
    upper: Floats
    integer: NDArray[np.bool_]

    linear: Floats
    quadratic: sparse.csr_array  # (variables, variables), symmetric, with its diagonal
    constant: float = 0.0
    squares: tuple[sparse.csr_array, Floats] | None = None  # factor and target
    higher: Products | None = None  # of degree three or more

    rows: sparse.csr_array  # (rows, variables)
    row_lower: Floats
    row_upper: Floats
    kinds: NDArray[np.int8]  # (rows,) of RowKind
    row_products: Products | None = None  # of degree two or more
    # (rows,): infinite on a hard row. A soft one costs this times its violation, or its square.
    row_weights: Floats | None = None
    squared: NDArray[np.bool_] | None = None
    # Each is a (k, k) array of variables. No two share a variable.
    permutations: tuple[NDArray[np.int64], ...] = ()

    start: Floats | None = None

    @property
    def num_variables(self) -> int:
        return len(self.lower)

    @property
    def variables(self) -> range:
        return range(self.num_variables)

    @property
    def soft(self) -> NDArray[np.bool_]:
        weights = self.row_weights
        return np.zeros(len(self.kinds), bool) if weights is None else np.isfinite(weights)

    @property
    def has_objective(self) -> bool:
        terms = self.linear, self.quadratic.data, self.soft
        return bool(self.squares or self.higher or any(part.any() for part in terms))

    @cached_property
    def needs(self) -> frozenset[Feature]:
        """What a backend must take. A typed row is only an equality or an inequality here."""
        movable = self.lower < self.upper
        real, equal = movable & ~self.integer, self.row_lower == self.row_upper
        multiplied = np.diff(self.quadratic.indptr) > 0
        if self.squares:
            multiplied[self.squares[0].indices] = True
        degree = 0
        for products in filter(None, (self.higher, self.row_products)):
            multiplied[products.variables[products.variables >= 0]] = True
            degree = max(degree, products.degrees.max())
        present = {
            Feature.INEQUALITIES: (~equal).any(),
            Feature.EQUALITIES: equal.any(),
            Feature.POLYNOMIAL_ROWS: bool(self.row_products),
            Feature.SOFT_ROWS: self.soft.any(),
            Feature.INTEGERS: (movable & ~real & ((self.lower != 0) | (self.upper != 1))).any(),
            Feature.REALS: real.any(),
            Feature.REAL_PRODUCTS: (real & multiplied).any(),
            Feature.HIGHER_ORDER: degree > 2,
        }
        return frozenset(feature for feature, needed in present.items() if needed)

    def excess(self, points: Floats) -> Floats:
        """How far outside its limits each row is, for each row of (points, variables)."""
        activity = (self.rows @ points.T).T
        if self.row_products:
            activity = activity + self.row_products(points)
        return np.abs(activity - np.clip(activity, self.row_lower, self.row_upper))

    def satisfied(self, points: Floats) -> NDArray[np.bool_]:
        """Whether each row of (points, variables) keeps every hard row, to a solver's tolerance."""
        reals = np.where(self.integer, 0.0, 1.0 + np.abs(points))
        allowed = (abs(self.rows) @ (1e-7 * reals + 1e-11 * (1.0 + np.abs(points))).T).T
        return ((self.excess(points) <= allowed + 1e-9) | self.soft).all(axis=1)

    def energies(self, points: Floats) -> Floats:
        """The objective, with the price of soft rows, at each row of (points, variables)."""
        energies = (((self.quadratic @ points.T).T + self.linear) * points).sum(axis=1)
        if self.squares:
            energies += np.square((self.squares[0] @ points.T).T - self.squares[1]).sum(axis=1)
        if self.higher:
            energies += self.higher(points)[:, 0]
        if self.row_weights is not None:
            excess = self.excess(points)
            if self.squared is not None:
                excess = np.where(self.squared, excess**2, excess)
            energies += excess @ np.where(self.soft, self.row_weights, 0.0)
        return energies + self.constant

    def sampleset(
        self, samples: NDArray[Any], info: dict[str, Any] | None = None, **vectors: Any
    ) -> dimod.SampleSet:
        """Score a (reads, variables) array of values. Infeasible reads are kept."""
        points = np.asarray(samples, dtype=float)
        return dimod.SampleSet.from_samples(
            (points, self.variables),
            dimod.REAL,
            self.energies(points),
            info=info,
            sort_labels=False,
            **vectors,
        )


@dataclass(frozen=True, eq=False)
class Declaration:
    """What the penalties in a QUBO's `Factors` stand for.

    The models' variables are the first numbers, and the other numbers are slacks. Each number has
    bits of its own, with the place values 1, 2, 4, … and a remainder.
    """

    on_grid: ConstrainedModel
    # Where some numbers stand for integers and others for reals: the model with those left real.
    off_grid: ConstrainedModel | None
    has_reals: bool
    # A weight that the user chose may be so small that the ground state is infeasible.
    has_given_weights: bool
