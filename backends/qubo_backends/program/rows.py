"""Constraints."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import Matrix, filled_columns, row_maxima, with_entries
from qubo_backends.program.products import Products

# The one feasibility tolerance: how far a hard row may be missed. `Rows.misses` applies it.
DEFAULT_TOLERANCE = 1e-6
_BY_ROW = ("lower", "upper", "kinds", "weights", "squared", "units")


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


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower ≤ matrix·x + products(x) ≤ upper`, with a name and a kind for each row.

    A reduction may rewrite a row or add more, but each keeps its position.
    """

    matrix: sparse.csr_array  # (rows, variables), with no stored zeros
    lower: Floats
    upper: Floats
    names: tuple[Hashable, ...]
    kinds: NDArray[np.int8]  # of RowKind
    # Infinite on a hard row. A soft one costs this times its violation, or its square.
    weights: Floats
    squared: Flags
    # What one unit of each row is in the row that the user wrote.
    units: Floats
    products: Products | None = None  # of degree two or more

    @classmethod
    def of(
        cls,
        matrix: Matrix,
        lower: Any,
        upper: Any,
        names: Sequence[Hashable] | None = None,
        *,
        kinds: Any = RowKind.LINEAR,
        weights: Any = np.inf,
        squared: Any = False,
        products: Products | None = None,
    ) -> Rows:
        """From a (rows, variables) matrix. One value may stand for every row's."""
        matrix = sparse.csr_array(matrix, dtype=float)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        count = matrix.shape[0]
        return cls(
            matrix,
            np.full(count, lower, float),
            np.full(count, upper, float),
            tuple(range(count) if names is None else names),
            np.full(count, kinds, np.int8),
            np.full(count, weights, float),
            np.full(count, squared, bool),
            np.ones(count),
            products,
        )

    @classmethod
    def none(cls, variables: int) -> Rows:
        return cls.of(sparse.csr_array((0, variables)), 0, 0)

    @classmethod
    def stacked(cls, blocks: Sequence[Rows]) -> Rows:
        return cls(
            matrix=sparse.vstack([block.matrix for block in blocks], format="csr"),
            names=tuple(name for block in blocks for name in block.names),
            products=_stacked_products(blocks),
            **{field: np.concatenate([getattr(b, field) for b in blocks]) for field in _BY_ROW},
        )

    def __len__(self) -> int:
        return len(self.lower)

    def __add__(self, other: Rows) -> Rows:
        return Rows.stacked([self, other])

    @cached_property
    def soft(self) -> Flags:
        return np.isfinite(self.weights)

    @cached_property
    def has_products(self) -> Flags:
        if not self.products:
            return np.zeros(len(self), bool)
        return np.diff(self.products.coefficients.indptr) > 0

    @cached_property
    def involved(self) -> Flags:
        """The variables that have a linear term in some row."""
        return filled_columns(self.matrix)

    def selected(self, rows: Ints) -> Rows:
        products = self.products and replace(
            self.products, coefficients=self.products.coefficients[rows]
        )
        return Rows(
            matrix=self.matrix[rows],
            names=tuple(self.names[row] for row in rows),
            products=products if products and products.coefficients.nnz else None,
            **{field: getattr(self, field)[rows] for field in _BY_ROW},
        )

    def linear_and_hard(self) -> Rows:
        others = self.soft | self.has_products
        return self.selected(np.flatnonzero(~others)) if others.any() else self

    def shifted(self, origin: Floats, matrix: sparse.csr_array) -> Rows:
        """The linear rows in `u`, where `x = origin + D·u` and `matrix` is their own times `D`."""
        shift = self.matrix @ origin
        return replace(self, matrix=matrix, lower=self.lower - shift, upper=self.upper - shift)

    def reach(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row's linear part, within these bounds."""
        pulls, at = self.matrix.data, self.matrix.indices
        ends = np.sort([pulls * lower[at], pulls * upper[at]], axis=0)
        least, greatest = (with_entries(self.matrix, end).sum(axis=1) for end in ends)
        return least, greatest

    def excess(self, points: Floats, shift: Floats | float = 0.0) -> Floats:
        """How far above (+) or below (−) its limits each row is, at one point or at many."""
        if not len(self):
            return np.zeros((*points.shape[:-1], 0))
        activity = (self.matrix @ points.T).T + shift
        if self.products:
            activity = activity + self.products(points)
        return activity - np.clip(activity, self.lower, self.upper)

    def allowances(self, tolerance: Floats | float) -> Floats:
        """How far each row may be missed.

        The tolerance is absolute, and shrinks for a row whose coefficients are all below one, so
        that scaling a row down never makes it easier to satisfy.
        """
        largest = row_maxima(abs(self.matrix))
        if self.products:
            largest = np.maximum(largest, row_maxima(abs(self.products.coefficients)))
        return tolerance * np.minimum(largest, 1.0)

    def misses(self, points: Floats, tolerance: Floats | float) -> Floats:
        """The size of each excess, or zero where it is within the row's allowance.

        A row whose value is not a finite number is missed by infinity.
        """
        with np.errstate(invalid="ignore"):
            excess = np.abs(self.excess(points))
        if not excess.any():
            return excess
        round_off = 1e-14 * (abs(self.matrix) @ np.abs(points).T).T
        misses = np.where(excess > self.allowances(tolerance) + round_off, excess, 0.0)
        return np.where(np.isfinite(excess), misses, np.inf)

    def violations(self, points: Floats, tolerance: Floats | float) -> Floats:
        """The misses of the hard rows."""
        return np.where(self.soft, 0.0, self.misses(points, tolerance))

    def prices(self, points: Floats) -> Floats:
        """What each soft row costs."""
        misses = np.where(self.soft, self.misses(points, 0.0), 0.0)
        return np.where(self.squared, misses**2, misses) * np.where(self.soft, self.weights, 0.0)


def _stacked_products(blocks: Sequence[Rows]) -> Products | None:
    if not (present := [block.products for block in blocks if block.products]):
        return None
    degree = max(products.variables.shape[1] for products in present)
    padded = [
        np.pad(each.variables, [(0, 0), (0, degree - each.variables.shape[1])], constant_values=-1)
        for each in present
    ]
    parts = [
        b.products.coefficients if b.products else sparse.csr_array((len(b), 0)) for b in blocks
    ]
    return Products(np.vstack(padded), sparse.csr_array(sparse.block_diag(parts, format="csr")))
