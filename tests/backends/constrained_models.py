"""Constrained models for the vendors' backends, and their optima by brute force."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from qubo_backends import ConstrainedModel, RowKind


def constrained(linear, rows=(), quadratic=None, **fields):
    """Binary unless `fields` say otherwise. A row is (coefficients, low, high[, kind])."""
    size = len(linear)
    quadratic = np.zeros((size, size)) if quadratic is None else (quadratic + quadratic.T) / 2
    defaults = {
        "lower": np.zeros(size),
        "upper": np.ones(size),
        "integer": np.ones(size, bool),
        "linear": np.array(linear, dtype=float),
        "quadratic": sparse.csr_array(quadratic),
        "rows": sparse.csr_array(np.array([row[0] for row in rows], dtype=float).reshape(-1, size)),
        "row_lower": np.array([row[1] for row in rows], dtype=float),
        "row_upper": np.array([row[2] for row in rows], dtype=float),
        "kinds": np.array([(*row, RowKind.LINEAR)[3] for row in rows], dtype=np.int8),
    }
    return ConstrainedModel(**defaults | fields)


def one_hot(members, size, kind=RowKind.ONE_HOT):
    return np.isin(np.arange(size), members), 1, 1, kind


def permutation_rows(matrix, size):
    return [one_hot(line, size, RowKind.PERMUTATION) for line in (*matrix, *matrix.T)]


def assignment(flows, distances):
    """A quadratic assignment; a tour, if `flows` is a cycle."""
    size, cells = flows.size, np.arange(flows.size).reshape(flows.shape)
    rows = permutation_rows(cells, size)
    return constrained(np.zeros(size), rows, np.kron(flows, distances), permutations=(cells,))


def mixed(seed):
    """Twelve bits in shuffled order, with every kind of row that the Digital Annealer takes."""
    rng, size = np.random.default_rng(seed), 12
    order, point = rng.permutation(size), np.zeros(size)
    point[order[[0, 4, 8, 9]]] = 1
    rows, fields = [one_hot(order[9:], size)], {}
    if seed % 2:
        fields["permutations"] = (order[:9].reshape(3, 3),)
        rows += permutation_rows(order[:9].reshape(3, 3), size)
    else:
        rows += [one_hot(order[members], size) for members in ([0, 1, 2], [2, 3, 4])]
    decimals, reals = rng.integers(-9, 30, size) / 10, rng.normal(size=size)
    equal = (
        rng.integers(0, 2, size),
        rng.integers(-2, 3, size) / 3,
        5001 * rng.integers(0, 2, size) + 1,
    )[seed % 3]
    rows += [
        (decimals, -np.inf, decimals @ point + 0.5 * (seed % 4)),
        (reals, reals @ point - 2, reals @ point + 2 * (seed % 5)),
        (equal, equal @ point, equal @ point),
    ]
    lower, upper = np.zeros(size), np.ones(size)
    upper[order[5]], lower[order[0]] = seed % 4 > 1, seed % 8 > 5
    squares = sparse.csr_array(rng.normal(size=(2, size))), rng.normal(size=2)
    scale = 10.0 ** rng.integers(-3, 4)
    terms = scale * rng.normal(size=size), rows, scale * rng.normal(size=(size, size))
    return constrained(*terms, lower=lower, upper=upper, squares=squares, constant=2.5, **fields)


def every_point(model):
    ranges = (np.arange(low, high + 1) for low, high in zip(model.lower, model.upper, strict=True))
    return np.array(list(itertools.product(*ranges)))


def is_feasible(model, points):
    return (model.excess(points)[:, ~model.soft] < 1e-9).all(axis=1)


def best_energy(model, points):
    return model.energies(points)[is_feasible(model, points)].min()


def assert_optimal(sampleset, model):
    points = sampleset.record.sample
    assert ((model.lower <= points) & (points <= model.upper)).all()
    assert best_energy(model, points) == pytest.approx(best_energy(model, every_point(model)))
