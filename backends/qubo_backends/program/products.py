"""Polynomial terms beyond the linear ones, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats


@dataclass(frozen=True, eq=False)
class Products:
    """Sums of products of variables: sum `i` is `Σₜ coefficients[i, t]·Πₖ x[variables[t, k]]`.

    An objective has one sum, and constraints have one for each row.
    """

    # (products, highest degree). A power repeats its variable, and −1 pads a short product.
    variables: NDArray[np.int64]
    coefficients: sparse.csr_array  # (sums, products)

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def degrees(self) -> NDArray[np.int64]:
        return (self.variables >= 0).sum(axis=1)

    def __call__(self, points: Floats) -> Floats:
        """Each sum at one point (variables,), or at each row of (points, variables)."""
        padded = np.concatenate([points, np.ones((*points.shape[:-1], 1))], axis=-1)
        values = np.ones((*points.shape[:-1], len(self)))
        for column in self.variables.T:
            values *= padded[..., column]
        return (self.coefficients @ values.T).T
