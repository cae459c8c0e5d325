"""Directions along which a quadratic separates into independent unit parabolas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import inverse_or_one, unit_scale
from qubo_backends.program.matrices import dense, entries
from qubo_backends.program.objective import EPSILON, Objective

# Singular values, relative to the largest. Below the first a direction counts as flat; one that
# falls between the other two is too close to that line to call.
_FLAT = 1e-11
_DOUBTFUL = (1e-14, 1e-9)


@dataclass(frozen=True, eq=False)
class Axes:
    """Columns with `curvedᵀ·|A|·curved = I` for the quadratic term A, and its null space."""

    curved: Floats
    flat: Floats
    ill_conditioned: bool = False

    def distance(self, gradient: Floats) -> float:
        """How far off the minimum is, in units of `curved`, where the slope is `gradient`."""
        return float(np.linalg.norm(gradient @ self.curved)) / 2

    def slopes_where_flat(self, objective: Objective) -> bool:
        """Whether the objective falls for ever along a flat direction."""
        slope = np.abs(objective.linear @ self.flat)
        return bool((slope > 1e-7 * (np.abs(objective.linear) @ np.abs(self.flat))).any())


def principal_axes(objective: Objective) -> Axes:
    """Scaled to equal curvature first, so that the units of the variables do not matter."""
    if objective.quadratic is None or not entries(objective.quadratic).any():
        factor = dense(objective.factor)
        has_intercept = factor.size and factor[0, 0] and not factor[1:, 0].any()
        return _axes_with_intercept(factor) if has_intercept else _axes_of_squares(factor)
    scale = unit_scale(objective.matrix)
    values, vectors = np.linalg.eigh(dense(objective.matrix) * scale * scale[:, None])
    sizes = np.abs(values) / np.abs(values).max(initial=np.finfo(float).tiny)
    kept = sizes > 8 * EPSILON * len(values)
    vectors = vectors * scale[:, None]
    curved = vectors[:, kept] / np.sqrt(np.abs(values[kept]))
    return Axes(curved, vectors[:, ~kept], bool((sizes[kept] < 1e-13).any()))


def _axes_with_intercept(factor: Floats) -> Axes:
    """The first variable alone can cancel the first square, as an intercept cancels the means.

    Taking it out exactly keeps large means from passing for collinearity.
    """
    rest, follow = _axes_of_squares(factor[1:, 1:]), -factor[0, 1:] / factor[0, 0]
    curved = np.zeros((factor.shape[1], 1 + rest.curved.shape[1]))
    curved[0, 0] = 1 / factor[0, 0]
    curved[0, 1:], curved[1:, 1:] = follow @ rest.curved, rest.curved
    return Axes(curved, np.vstack([follow @ rest.flat, rest.flat]), rest.ill_conditioned)


def _axes_of_squares(factor: Floats) -> Axes:
    size = factor.shape[1]
    if not factor.any():
        return Axes(np.zeros((size, 0)), np.eye(size))
    scale = inverse_or_one(np.linalg.norm(factor, axis=0))
    _, values, vectors = np.linalg.svd(factor * scale, full_matrices=len(factor) < size)
    sizes = values / values[0]
    rank = int((sizes > _FLAT).sum())
    vectors = vectors.T * scale[:, None]
    curved = vectors[:, :rank] / values[:rank]
    curved[~factor.any(axis=0)] = 0.0
    doubtful = (sizes > _DOUBTFUL[0]) & (sizes < _DOUBTFUL[1])
    return Axes(curved, vectors[:, rank:], bool(doubtful.any()))
