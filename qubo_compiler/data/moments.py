"""Mergeable sufficient statistics for least squares."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.data.arrays import as_matrix, as_vector, as_weights, check_finite
from qubo_compiler.data.roots import cholesky_root, short_root


@dataclass(frozen=True, eq=False)
class Moments:
    """All that least squares needs to know about the rows of [X y], with the target last.

    Attributes:
        rows: how many rows were seen.
        weight: the sum of their sample weights.
        mean: the p + 1 weighted means.
        root: R, with p + 1 columns and at most p + 1 rows, such that RᵀR is the matrix of
            weighted, centred cross-products. It need not be triangular. Keeping R rather than
            RᵀR keeps the digits that squaring would lose.
        remainder: what rounding took from `mean`, so that merging loses nothing to a large mean.
    """

    rows: int
    weight: float
    mean: np.ndarray
    root: np.ndarray
    remainder: np.ndarray | float = 0.0

    @classmethod
    def of(cls, X: Any, y: Any, sample_weight: Any = None) -> "Moments":
        """The moments of an array or sparse matrix X (n, p) and y (n,), a block at a time."""
        matrix = as_matrix(X)
        rows, predictors = matrix.shape
        target, weights = as_vector("y", y, rows), as_weights(sample_weight, rows)
        check_finite("X", matrix)
        if sparse.issparse(matrix) and (quick := _of_sparse(matrix, target, weights)):
            return quick

        def of_rows(span: slice) -> Moments:
            part = matrix[span]
            block = np.empty((part.shape[0], predictors + 1), order="F")
            block[:, :-1] = part if isinstance(part, np.ndarray) else part.toarray()
            block[:, -1] = target[span]
            return cls.of_block(block, None if weights is None else weights[span])

        return reduce(cls.merge, map(of_rows, row_blocks(rows, predictors + 1)))

    @classmethod
    def of_block(cls, block: np.ndarray, weights: np.ndarray | None = None) -> "Moments":
        """The moments of finite floats [X y], unchecked. `block` is overwritten."""
        rows, columns = block.shape
        weight = float(rows if weights is None else weights.sum())
        if weight == 0:
            return cls(rows, 0.0, np.zeros(columns), np.zeros((0, columns)))
        # Taking away one of the rows first removes a large mean, and a constant, exactly.
        origin = block[0 if weights is None else weights.argmax()].copy()
        block -= origin
        shift = block.mean(axis=0) if weights is None else (weights / weight) @ block
        block -= shift
        if weights is not None:
            block *= np.sqrt(weights)[:, None]
        mean, remainder = _exact_sum(origin, shift)
        return cls(rows, weight, mean, short_root(block), remainder)

    def merge(self, other: "Moments") -> "Moments":
        """The moments of both sets of rows together."""
        if len(self.mean) != len(other.mean):
            raise InputError(
                f"cannot merge moments of {len(self.mean) - 1} and {len(other.mean) - 1} "
                "predictors. Summarise the same columns in both."
            )
        heavy, light = (self, other) if self.weight >= other.weight else (other, self)
        rows, weight = self.rows + other.rows, self.weight + other.weight
        if light.weight == 0:
            return Moments(rows, weight, heavy.mean, heavy.root, heavy.remainder)
        share = light.weight / weight
        gap = (light.mean - heavy.mean) + (light.remainder - heavy.remainder)
        mean, remainder = _exact_sum(heavy.mean, heavy.remainder + share * gap)
        stack = np.vstack([heavy.root, light.root, np.sqrt(heavy.weight * share) * gap])
        return Moments(rows, weight, mean, short_root(stack), remainder)

    def mapped(self, matrix: sparse.sparray, shift: np.ndarray | float = 0.0) -> "Moments":
        """The moments of the columns `[X y] @ matrix + shift`."""
        remainder = np.broadcast_to(self.remainder, self.mean.shape) @ matrix
        root = short_root(self.root @ matrix)
        return Moments(self.rows, self.weight, self.mean @ matrix + shift, root, remainder)


def row_blocks(rows: int, columns: int, cells: int = 2**18) -> list[slice]:
    """At least one span of rows: of about `cells` entries, yet tall enough to repay a merge."""
    step = max(cells // columns, min(8 * columns, 2**25 // columns))
    return [slice(start, start + step) for start in range(0, max(rows, 1), step)]


def _exact_sum(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rounded sum and its rounding error (Knuth's two-sum)."""
    total = first + second
    reached = total - first
    return total, (first - (total - reached)) + (second - reached)


def _of_sparse(X: sparse.csr_array, y: np.ndarray, weights: np.ndarray | None) -> Moments | None:
    """The moments from sparse products alone, or None if dense blocks are quicker or safer."""
    rows, predictors = X.shape
    weights = np.ones(rows) if weights is None else weights
    weight = float(weights.sum())
    if rows <= predictors or weight == 0 or X.nnz > 0.05 * rows * predictors:
        return None
    centre = np.append(np.zeros(predictors), y[weights.argmax()])
    both = sparse.hstack([X, sparse.csr_array(y[:, None] - centre[-1])], format="csr")
    gram = (both.T @ both.multiply(weights[:, None])).toarray()
    shift = (weights / weight) @ both
    root = cholesky_root(gram - weight * np.outer(shift, shift), gram.diagonal())
    return None if root is None else Moments(rows, weight, centre + shift, root)
