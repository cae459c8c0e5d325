"""A Gaussian belief about the optimum."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import (
    covariance_matrix,
    inverse_or_one,
    require_dense_side,
    unit_scale,
    vector,
)
from qubo_backends.program.matrices import Matrix, dense, scaled


class Pilot:
    """The optimum is believed to lie near `mean` (n,), with `covariance` (n, n).

    The belief is held as a `root`, with `root·rootᵀ = covariance`, which keeps the digits of
    directions that are far narrower than the rest. The root of a large, sparse program is sparse.
    """

    def __init__(self, mean: Any, covariance: Any) -> None:
        self.mean = vector("mean", mean)
        if not len(self.mean):
            raise InputError("mean is empty; give one entry for each variable.")
        self.covariance = covariance_matrix("covariance", covariance, len(self.mean))
        scale = unit_scale(self.covariance)
        values, vectors = np.linalg.eigh(self.covariance * scale * scale[:, None])
        kept = values > 1e-15 * values[-1]
        deviations = np.sqrt(np.abs(self.covariance.diagonal()))
        self.root = vectors[:, kept] * np.sqrt(values[kept]) * deviations[:, None]

    @classmethod
    def from_root(cls, mean: Floats, root: Matrix) -> Pilot:
        pilot = cls.__new__(cls)
        pilot.mean, pilot.root = mean, root
        return pilot

    @cached_property
    def covariance(self) -> Floats:
        require_dense_side(len(self.mean))
        return dense(self.root @ self.root.T)

    @cached_property
    def deviations(self) -> Floats:
        return np.sqrt((self.root * self.root).sum(axis=1))

    @cached_property
    def correlation(self) -> Floats:
        """Pearson's. A variable that does not vary is correlated with no other."""
        require_dense_side(len(self.mean))
        unit = scaled(self.root, inverse_or_one(self.deviations))
        correlation = np.clip(dense(unit @ unit.T), -1.0, 1.0)
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def __repr__(self) -> str:
        return f"Pilot({len(self.mean)} variables)"
