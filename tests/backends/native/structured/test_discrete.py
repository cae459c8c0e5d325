"""The general kernel, against enumeration."""

import numpy as np
import pytest
from scipy import sparse

from tests.backends.native.structured.builders import (
    build,
    lowest,
    optimum,
    random_products,
    sample,
)


def random_model(seed):
    """Integers, fixed variables, squares, powers, products in rows and soft rows, by turns."""
    random = np.random.default_rng(seed)
    size, count = 7, 3
    lower = random.integers(-2, 1, size) * (random.random(size) < 0.4)
    upper = lower + random.choice([0, 1, 1, 1, 2, 4], size)
    upper[0] = lower[0] + 1
    more = {"quadratic": random.normal(size=(size, size)) * (random.random((size, size)) < 0.4)}
    rows = random.integers(-4, 5, (count, size)) * (random.random((count, size)) < 0.6)
    inside = random.integers(lower, upper + 1) * 1.0
    activity = rows @ inside
    if seed & 1:
        more["higher"] = random_products(random, size, 5, (3, 4), 1)
    if seed & 2:
        more["row_products"] = random_products(random, size, 3, (2, 3), count)
        activity += more["row_products"](inside)
    if seed & 4:
        more["row_weights"], more["squared"] = np.array([0.7, 1.5, np.inf]), np.arange(3) == 1
        activity[:2] += 3
    if seed & 8:
        more["squares"] = sparse.csr_array(random.normal(size=(3, size))), random.normal(size=3)
    limits = (
        activity - random.choice([0, 2, np.inf], count),
        activity + random.choice([0, 3], count),
    )
    return build(random.normal(size=size), rows, limits, bounds=(lower, upper), **more)


@pytest.mark.parametrize("seed", range(48))
def test_any_small_model_is_solved(seed):
    model = random_model(seed)
    assert lowest(model) == pytest.approx(optimum(model))


@pytest.mark.parametrize("seed", range(6))
def test_groups_with_capacities_and_conflicts(seed):
    random = np.random.default_rng(seed)
    groups = np.kron(np.eye(4), np.ones(3))
    capacities = np.tile(np.eye(3), 4) * random.integers(2, 9, 12)
    pairs = np.array([random.permutation([1, random.choice([-1, 1]), *[0] * 10]) for _ in range(4)])
    lower = [1] * 4 + [-np.inf] * 7
    upper = [1] * 4 + [11] * 3 + [*(pairs.sum(axis=1) // 2)]
    rows = np.vstack([groups, capacities, pairs])
    model = build(random.normal(size=12), rows, (lower, upper), quadratic=random.random((12, 12)))
    assert lowest(model) == pytest.approx(optimum(model))


def test_a_planted_colouring_is_found_by_annealing_and_not_by_descent():
    random, size = np.random.default_rng(0), 150
    ends = np.unique(np.sort(random.integers(size, size=(900, 2))), axis=0)
    ends = ends[ends[:, 0] % 4 != ends[:, 1] % 4]
    edges = np.eye(size)[ends].sum(axis=1)
    rows = np.vstack([np.kron(np.eye(size), np.ones(4)), np.kron(edges, np.eye(4))])
    model = build(np.zeros(4 * size), rows, (np.where(np.arange(len(rows)) < size, 1, -np.inf), 1))
    assert lowest(model, target_energy=0) == 0
    assert lowest(model, num_sweeps=0) == np.inf


def test_dense_equalities_are_met():
    random = np.random.default_rng(0)
    rows = random.integers(100, size=(3, 24))
    sides = rows @ random.integers(2, size=24)
    assert lowest(build(np.zeros(24), rows, (sides, sides)), num_reads=40, target_energy=0) == 0


def test_wide_integers_reach_a_distant_optimum():
    model = build(
        [-6000, 8002], [[1, 1]], (-np.inf, 10**6), bounds=(-1e6, 1e6), quadratic=np.eye(2)
    )
    assert sample(model).first.sample == {0: 3000, 1: -4001}


def test_an_infeasible_model_gives_its_nearest_misses():
    model = build([1, 1, 1], [[2, 2, 2], [1, 0, 0]], ([3, 1], [3, 1]))
    samples = sample(model)
    assert len(samples) == 4
    assert ((model.excess(samples.record.sample) > 0).sum(axis=1) == 1).all()


def test_a_planted_set_partition_is_found():
    random, size = np.random.default_rng(0), 40
    planted = np.kron(np.eye(size // 5), np.ones(5))[:, random.permutation(size)]
    others = random.random((150, size)).argsort(axis=1) < 5
    model = build(random.random(150 + len(planted)), np.vstack([others, planted]).T, (1, 1))
    samples = sample(model, target_energy=100)
    assert model.satisfied(samples.record.sample).all()
    assert samples.info["moves_per_second"] > 0
