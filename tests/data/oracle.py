"""Least squares from the rows and from the moments, to compare."""

import numpy as np


def fit_rows(X, y, weights=None):
    """The weights, intercept first, and the RSS, by lstsq on the rows."""
    scale = np.ones(len(y)) if weights is None else np.sqrt(np.asarray(weights, dtype=float))
    design = np.column_stack([np.ones(len(y)), np.asarray(X, dtype=float)]) * scale[:, None]
    target = np.asarray(y, dtype=float) * scale
    found = np.linalg.lstsq(design, target)[0]
    return found, np.sum((design @ found - target) ** 2)


def fit_moments(moments):
    design, target = moments.root[:, :-1], moments.root[:, -1]
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    found = np.linalg.lstsq(design / norms, target, rcond=1e-12)[0] / norms
    intercept = moments.mean[-1] - moments.mean[:-1] @ found
    return np.append(intercept, found), np.sum((design @ found - target) ** 2)


def assert_describes(moments, X, y, weights=None):
    both = np.column_stack([np.asarray(X, dtype=float), np.asarray(y, dtype=float)])
    weights = np.ones(len(both)) if weights is None else np.asarray(weights, dtype=float)
    mean = np.average(both, axis=0, weights=weights)
    products = (both - mean).T * weights @ (both - mean)
    norms = np.sqrt(products.diagonal()) + 1e-3
    assert moments.rows == len(both)
    assert len(moments.root) <= both.shape[1]
    np.testing.assert_allclose(moments.weight, weights.sum())
    np.testing.assert_allclose(moments.mean, mean, rtol=1e-10, atol=1e-12)
    error = (moments.root.T @ moments.root - products) / np.outer(norms, norms)
    assert np.abs(error).max() < 1e-10
