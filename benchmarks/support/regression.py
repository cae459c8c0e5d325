"""Generated regressions, on fixed bases."""

import numpy as np

import qubo_compiler as qc
from qubo_backends.model import Floats

# Two's complement: 1,024 values from −8 up, in steps of 1/64.
BINARY_BASIS = (*(2.0**power for power in range(-6, 3)), -8.0)


def correlated_data(num_weights: int, correlation: float, seed: int = 0) -> tuple[Floats, Floats]:
    """Five rows a weight, one correlation between all features, weights in ±6, unit noise."""
    random, rows = np.random.default_rng(seed), 5 * num_weights
    X = random.normal(scale=np.sqrt(1 - correlation), size=(rows, num_weights))
    X += random.normal(scale=np.sqrt(correlation), size=(rows, 1))
    return X, X @ random.uniform(-6, 6, num_weights) + random.normal(size=rows)


def compile_on_basis(X: Floats, y: Floats, basis: tuple[float, ...] = BINARY_BASIS) -> qc.Compiled:
    """With no pilot and no sharing, so that the annealer does all the work."""
    problem = qc.Regression(X, y, fit_intercept=False)
    return qc.compile(problem, basis=basis, pilot=None, sharing=None)
