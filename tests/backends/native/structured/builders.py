"""Constrained models from dense arrays, and their optima by enumeration."""

import itertools

import numpy as np
from scipy import sparse

from qubo_backends import ConstrainedModel, RowKind, get_backend
from qubo_backends.program.products import Products


def build(linear, rows=None, limits=(-np.inf, np.inf), *, bounds=(0, 1), integer=True, **more):
    size = len(linear)
    rows = np.zeros((0, size)) if rows is None else np.asarray(rows, float)
    lower, upper = (np.broadcast_to(end, size).astype(float) for end in bounds)
    row_lower, row_upper = (np.broadcast_to(end, len(rows)).astype(float) for end in limits)
    integer = np.broadcast_to(integer, size).copy()
    binary = integer & (lower >= 0) & (upper <= 1)
    one_hot = ((rows == 0) | (rows == 1) & binary).all(axis=1) & (row_lower == 1) & (row_upper == 1)
    plain = "row_weights" not in more and "row_products" not in more
    quadratic = more.pop("quadratic", np.zeros((size, size)))
    return ConstrainedModel(
        lower=lower,
        upper=upper,
        integer=integer,
        linear=np.asarray(linear, float),
        quadratic=sparse.csr_array((quadratic + quadratic.T) / 2),
        rows=sparse.csr_array(rows),
        row_lower=row_lower,
        row_upper=row_upper,
        kinds=more.pop("kinds", np.where(one_hot & plain, RowKind.ONE_HOT, 0)).astype(np.int8),
        **more,
    )


def random_products(random, size, count, degrees, sums):
    variables = random.integers(size, size=(count, max(degrees)))
    variables[np.arange(max(degrees)) >= random.choice(degrees, (count, 1))] = -1
    return Products(variables, sparse.csr_array(random.integers(-3, 4, (sums, count)) * 1.0))


def permutation_model(quadratic, linear, random):
    """The couplings and costs are by cell, line after line. Variables are shuffled."""
    side = len(linear)
    order = random.permutation(side**2)
    rows = np.vstack([np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))])
    cells = np.argsort(order).reshape(side, side)[random.permutation(side)]
    return build(
        linear.ravel()[order],
        rows[:, order],
        (1, 1),
        quadratic=quadratic[np.ix_(order, order)],
        kinds=np.full(2 * side, RowKind.PERMUTATION),
        permutations=(cells.T if random.random() < 0.5 else cells,),
    )


def grid(lower, upper):
    ranges = (np.arange(low, high + 1) for low, high in zip(lower, upper, strict=True))
    return np.array(list(itertools.product(*ranges)))


def optimum(model):
    """Of a model of integers. Infinity if it is infeasible."""
    if model.permutations:
        (cells,) = model.permutations
        orders = np.array(list(itertools.permutations(range(len(cells)))))
        points = np.zeros((len(orders), model.num_variables))
        np.put_along_axis(points, cells[np.arange(len(cells)), orders], 1.0, axis=1)
    else:
        points = grid(model.lower, model.upper)
    feasible = (model.excess(points)[:, ~model.soft] < 1e-9).all(axis=1)
    return model.energies(points[feasible]).min(initial=np.inf)


def sample(model, seed=0, **options):
    return get_backend("native", **options).submit_constrained(model, seed).result()


def lowest(model, **options):
    """The least energy, after a check of every sample. Infinity if they are infeasible."""
    samples = sample(model, **options)
    points = samples.record.sample
    assert ((model.lower <= points) & (points <= model.upper)).all()
    assert (points == points.round())[:, model.integer].all()
    feasible = (model.excess(points)[:, ~model.soft] < 1e-6).all(axis=1)
    assert feasible.all() or not feasible.any()
    return samples.first.energy if feasible.any() else np.inf
