"""Random models, each written once as a function that takes either variables or numbers."""

import itertools
from dataclasses import dataclass

import numpy as np

import qubo_compiler as qc


@dataclass
class Case:
    model: qc.Model
    # Every assignment that the declarations allow, with its cost and whether it is feasible.
    points: np.ndarray
    costs: np.ndarray
    feasible: np.ndarray
    sign: float


def declare(model, name, random):
    """The new variables, flat, and every value that they can take together."""
    kind = random.choice(
        ["binary", "spin", "integer", "choice", "permutation"], p=[0.3, 0.2, 0.3, 0.15, 0.05]
    )
    if kind == "integer":
        lower = int(random.integers(-3, 3))
        values = range(lower, lower + int(random.integers(1, 5)))
        return model.integer(name, values[0], values[-1], shape=1), [[value] for value in values]
    if kind == "choice":
        count = int(random.integers(1, 5))
        return model.choice(name, count), np.eye(count)
    if kind == "permutation":
        return model.permutation(name, 2).ravel(), [[1, 0, 0, 1], [0, 1, 1, 0]]
    values = (0, 1) if kind == "binary" else (-1, 1)
    return getattr(model, kind)(name, shape=2), list(itertools.product(values, repeat=2))


def polynomial(random, size, degree, terms):
    scale = random.choice([1, 1, 0.5, 0.1])
    factors = [random.integers(size, size=random.integers(1, degree + 1)) for _ in range(terms)]
    coefficients = random.choice([-3, -2, -1, 1, 2, 3], terms) * scale
    return lambda x: sum(
        c * x[..., f].prod(axis=-1) for c, f in zip(coefficients, factors, strict=True)
    )


def random_case(seed):
    random, model = np.random.default_rng(seed), qc.Model()
    arrays, domains = zip(
        *(declare(model, name, random) for name in "abc"[: random.integers(2, 4)]), strict=True
    )
    x = np.concatenate(arrays)
    points = np.array([np.concatenate(parts) for parts in itertools.product(*domains)], float)
    main, base = (
        polynomial(random, x.size, random.integers(1, 5), 4),
        polynomial(random, x.size, 1, 2),
    )
    square, sign = random.integers(-1, 2), random.choice([-1.0, 1.0])
    (model.minimize if sign > 0 else model.maximize)(main(x) + square * (base(x) - 1) ** 2)
    costs = sign * (main(points) + square * (base(points) - 1) ** 2)
    feasible, witness = np.ones(len(points), bool), random.integers(len(points))
    for _ in range(random.integers(3)):
        side = polynomial(random, x.size, random.choice([1, 1, 2, 3]), random.integers(1, 5))
        weight, sense = random.choice([None, None, 0.75, 3]), random.integers(3)
        limit = side(points[witness]) + (random.choice([0, 0.5, -1]) if weight else 0)
        excess = side(points) - limit
        miss = [excess.clip(min=0), -excess.clip(max=0), np.abs(excess)][sense]
        squared = bool(weight and random.integers(2))
        comparison = [side(x) <= limit, side(x) >= limit, side(x) == limit][sense]
        model.add(comparison, weight=weight, squared=squared)
        if weight:
            costs = costs + weight * miss ** (1 + squared)
        else:
            feasible &= miss < 1e-9
    return Case(model, points, costs, feasible, sign)


def all_energies(bqm):
    """By doubling, for variables 0, 1, 2, …: bit `k` of an entry's position is variable `k`."""
    linear, (rows, columns, biases), offset = bqm.to_numpy_vectors(range(len(bqm)))
    couplings = np.zeros((len(linear),) * 2)
    couplings[np.maximum(rows, columns), np.minimum(rows, columns)] = biases
    energies = np.array([offset], float)
    for at, bias in enumerate(linear):
        rises = np.array([bias])
        for coupling in couplings[at, :at]:
            rises = np.append(rises, rises + coupling)
        energies = np.append(energies, energies + rises)
    return energies


def ground_states(compiled):
    """The least energy, and the solution for each of the first few states that have it."""
    energies = all_energies(compiled.bqm)
    states = np.flatnonzero(energies <= energies.min() + 1e-7)
    states = states[np.unique(np.linspace(0, len(states) - 1, 4).astype(int))]
    bits = (states[:, None] >> np.arange(compiled.num_variables)) & 1
    return energies.min(), [compiled.solution_from(each[None]) for each in bits]
