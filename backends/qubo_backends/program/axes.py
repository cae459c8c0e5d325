"""Directions along which a quadratic separates into independent unit parabolas."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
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
# Eigenvalues this close, as a share of their size, are equal but for round-off.
_TIED = 1e-9
# A smaller decomposition runs on one thread, and so needs no help to be repeatable.
_THREADED = 32
_is_canonical = ContextVar("is_canonical", default=True)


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


@contextmanager
def canonical_bases(wanted: bool) -> Iterator[None]:
    """Without them, eigenvectors are as LAPACK gives them, as in job files of format 2."""
    token = _is_canonical.set(wanted)
    try:
        yield
    finally:
        _is_canonical.reset(token)


def canonical(values: Floats, vectors: Floats) -> Floats:
    """Eigenvectors, as columns, that do not depend on round-off or on the number of threads.

    LAPACK may give any basis of the space of equal eigenvalues, and either sign for a lone one.
    This is the basis nearest to some coordinate axes (orthogonal Procrustes). `values` are sorted,
    and any that are missing at the end are zero.
    """
    if len(vectors) < _THREADED or not _is_canonical.get():
        return vectors
    from scipy.linalg import qr

    values = np.append(values, np.zeros(vectors.shape[1] - len(values)))
    noise = 8 * EPSILON * len(values) * abs(values).max()
    ends = np.flatnonzero(abs(np.diff(values)) > _TIED * abs(values[1:]) + noise) + 1
    # Symmetric data must not leave the choice of axes to round-off.
    preference, spaces = 2 + np.cos(np.arange(len(vectors)) ** 2), []
    for space in np.split(vectors, ends, axis=1):
        nearest = qr(space.T * preference, mode="r", pivoting=True)[1][: space.shape[1]]
        left, _, right = np.linalg.svd(space[np.sort(nearest)].T)
        spaces.append(space @ (left @ right))
    return np.hstack(spaces)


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
    vectors = canonical(values, vectors) * scale[:, None]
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
    vectors = canonical(values, vectors.T) * scale[:, None]
    curved = vectors[:, :rank] / values[:rank]
    curved[~factor.any(axis=0)] = 0.0
    doubtful = (sizes > _DOUBTFUL[0]) & (sizes < _DOUBTFUL[1])
    return Axes(curved, vectors[:, rank:], bool(doubtful.any()))
