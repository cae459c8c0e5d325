"""Synthetic regressions whose optima are drawn from a known pilot."""

from collections.abc import Iterator

import numpy as np

import qubo_compiler as qc

FAMILIES = ("chain", "blocks", "factors", "independent")


def make_pilot(family: str, size: int, random: np.random.Generator) -> qc.Pilot:
    """Strong correlations of the named shape, with mixed signs and scales."""
    index = np.arange(size)
    if family == "chain":
        correlation = 0.99 ** np.abs(index - index[:, None])
    elif family == "blocks":
        correlation = np.where(index // 5 == index[:, None] // 5, 0.995, 0.0)
    elif family == "factors":
        loadings = random.normal(size=(size, 3))
        loadings /= np.linalg.norm(loadings, axis=1)[:, None]
        correlation = 0.995 * loadings @ loadings.T
    else:
        correlation = np.zeros((size, size))
    np.fill_diagonal(correlation, 1.0)
    scales = random.choice([-1, 1], size) * np.exp(random.uniform(-1, 1, size))
    return qc.Pilot(random.normal(size=size), correlation * np.outer(scales, scales))


def draw_problems(
    X: np.ndarray, pilot: qc.Pilot, count: int, random: np.random.Generator
) -> Iterator[qc.Regression]:
    """Exact fits, so that a solution's objective is its excess cost."""
    for weights in random.multivariate_normal(pilot.mean, pilot.covariance, size=count):
        yield qc.Regression(X, X @ weights, fit_intercept=False)
