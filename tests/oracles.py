"""Brute force, and the random problems that are checked against it."""

import itertools

import numpy as np

import qubo_compiler as qc


def all_bit_strings(size):
    return (np.arange(2**size)[:, None] >> np.arange(size)) & 1


def enumerate_model(compiled):
    """The decoded values and the BQM's energy of every bit string."""
    bits = all_bit_strings(compiled.num_variables)
    return compiled.decode(bits), compiled.bqm.energies((bits, list(compiled.bqm.variables)))


def integer_points(lower, upper):
    ranges = [range(int(low), int(high) + 1) for low, high in zip(lower, upper, strict=True)]
    return np.array(list(itertools.product(*ranges)), float)


def random_data(seed, rows=40, features=4):
    """Correlated columns on different scales, with a noisy target."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(rows, features)) @ (
        np.eye(features) + random.normal(size=(features,) * 2)
    )
    scales = 10 ** random.uniform(-1, 2, features)
    y = X @ random.normal(size=features) + 3 + random.normal(size=rows)
    return X * scales + scales, y


def rss(X, y, values):
    """For values with the intercept first, one vector or a row for each."""
    return np.square(values[..., 1:] @ X.T + values[..., :1] - y).sum(axis=-1)


def parabola(target, **keywords):
    """Minimise ‖x − target‖²."""
    target = np.atleast_1d(np.array(target, float))
    return qc.QuadraticProgram(np.eye(len(target)), -2 * target, target @ target, **keywords)
