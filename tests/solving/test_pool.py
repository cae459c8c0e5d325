"""A pool holds the best feasible solutions whose discrete choices differ."""

import itertools

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from tests.oracles import random_data
from tests.solving.problems import Counting


def seeded(seed):
    """A model of at most 16 bits, and the objectives of all its feasible points, best first."""
    random, model = np.random.default_rng(seed), qc.Model()
    tops = [[1] * 16, [1] * 10 + [7, 3], [3] * 6, [1] * 12][seed % 4]
    size = len(tops)
    x = model.integer("x", 0, tops, shape=size)
    square = random.integers(-9, 10, (size, size)) * (seed % 3 > 0)
    slope, weights = random.integers(-30, 30, size), random.integers(1, 9, size)
    model.maximize(x @ square @ x + slope @ x)
    points = np.array(list(itertools.product(*(range(top + 1) for top in tops))))
    model.add(weights @ x <= (room := int(weights @ tops) // 2))
    allowed = points @ weights <= room
    if seed % 4 == 3:
        model.add(x.reshape(3, 4).sum(axis=1) == 1)
        allowed &= (points.reshape(-1, 3, 4).sum(axis=2) == 1).all(axis=1)
    objectives = ((points @ square + slope) * points).sum(axis=1)[allowed]
    return model, dict(zip(map(tuple, points[allowed].tolist()), objectives.tolist(), strict=True))


def checked_objectives(solution, feasible):
    """Each member is feasible, differs from the others and has its true objective."""
    points = [tuple(member.values.astype(int).tolist()) for member in solution.pool]
    objectives = [member.objective for member in solution.pool]
    assert len(set(points)) == len(points) and objectives == [feasible[point] for point in points]
    assert (solution.pool[0].values == solution.values).all()
    return objectives


@pytest.mark.parametrize("seed", range(6))
def test_native_gives_the_ten_best_in_order(seed):
    model, feasible = seeded(seed)
    solution = qc.solve(model, pool=10)
    assert checked_objectives(solution, feasible) == sorted(feasible.values(), reverse=True)[:10]


def test_a_bqm_gives_its_lowest_states():
    bqm = dimod.generators.gnp_random_bqm(12, 0.5, "SPIN", random_state=1)
    lowest = np.sort(dimod.ExactSolver().sample(bqm).record.energy)[:10]
    assert [member.objective for member in qc.solve(bqm, pool=10).pool] == pytest.approx(lowest)


@pytest.mark.parametrize("seed", range(2))
def test_a_sampler_gives_distinct_feasible_members_in_no_more_rounds(seed):
    model, feasible = seeded(seed)
    solution = qc.solve(model, sampler := Counting(), rounds=8, pool=10)
    objectives = checked_objectives(solution, feasible)
    assert len(objectives) > 1 and objectives == sorted(objectives, reverse=True)
    assert sampler.calls <= 8


def test_a_pool_is_no_larger_than_the_feasible_set_and_is_saved(tmp_path):
    model = qc.Model()
    bits = model.binary("bits", shape=3)
    model.minimize(bits @ [1, 2, 4])
    model.add(bits.sum() == 1)
    model.add(bits[2] <= 0, name="wish", weight=10)
    qc.save(tmp_path / "pool.qcz", solution := qc.solve(model, pool=5))
    loaded = qc.load(tmp_path / "pool.qcz")
    assert loaded.seconds == solution.seconds > 0
    assert [(it.objective, it.prices) for it in loaded.pool] == [
        (1, {}),
        (2, {}),
        (14, {"wish": 10}),
    ]
    assert "1, 2, 14" in repr(loaded)


def test_members_differ_in_their_features_and_not_only_in_their_weights():
    problem = qc.Regression(*random_data(0, features=6), max_features=2)
    pool = qc.solve(problem, Counting(), rounds=4, pool=4).pool
    assert len({tuple(member.values != 0) for member in pool}) == len(pool) > 1


def test_without_a_pool_it_is_the_answer_alone_if_that_is_feasible():
    problem = qc.QuadraticProgram(None, [1], bounds=(0, 1), constraints=([1], 2, 3), integrality=1)
    assert qc.solve(problem, pool=3).pool == ()
    assert len(qc.solve(seeded(0)[0], Counting(), rounds=2).pool) == 1
    with pytest.raises(qc.InputError, match="pool"):
        qc.solve(problem, pool=0)


def test_an_exact_solver_fills_the_whole_pool():
    model = qc.Model()
    x = model.binary("x", shape=4)
    model.add(x @ [5, 4, 3, 2] <= 8)
    model.maximize(x @ [8, 4, 2, 1])
    assert [each.objective for each in qc.solve(model, "highs", pool=5).pool] == [10, 9, 8, 6, 5]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_pool_is_filled_where_an_integer_has_no_bound():
    model = qc.Model()
    n, k = model.integer("n"), model.integer("k", 0, 2)
    model.add((n != k) | (k == 2))
    model.minimize(abs(10 * n - 3) + 100 * k)
    assert [each.objective for each in qc.solve(model, pool=3).pool] == [7, 13, 17]


@pytest.mark.parametrize("seed", range(4))
def test_an_answer_that_ties_with_the_first_point_is_in_the_pool_once(seed):
    model = qc.Model()
    x = model.binary("x", shape=6)
    model.add(x.sum() >= 3)
    model.minimize(x.sum())
    pool = qc.solve(model, Counting(), rounds=2, pool=20, seed=seed).pool
    assert len({tuple(each.values) for each in pool}) == len(pool) > 1
