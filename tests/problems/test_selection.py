import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from benchmarks.support import public
from tests.oracles import random_data
from tests.shared_data import shared_file


def selected(solution):
    return tuple(np.flatnonzero(solution.values[1:]))


@pytest.mark.parametrize("seed", range(6))
def test_best_subset_is_that_of_exhaustive_search(seed):
    (X, y), size = random_data(seed, features=6), 1 + seed % 4
    solution = qc.compile(qc.Regression(X, y, max_features=size)).solve(rounds=10)
    subset = public.best_subset(X, y, size)
    assert (solution.feasible, selected(solution)) == (True, subset)
    assert solution.objective == pytest.approx(public.least_rss(X[:, subset], y))
    assert solution.lower_bound == pytest.approx(public.least_rss(X, y), rel=1e-5)


@pytest.mark.parametrize("name", public.SUBSET_TABLES)
@pytest.mark.parametrize("size", range(1, 9))
def test_best_subsets_of_public_tables(name, size):
    X, y = public.read_xy(shared_file, name)
    solution = qc.compile(qc.Regression(X, y, max_features=size)).solve(rounds=10)
    assert selected(solution) == public.best_subset(X, y, size)


def test_best_subset_runs_through_an_emulator():
    random = np.random.default_rng(0)
    X = random.normal(size=(60, 5))
    y = X @ [3, 0.2, -2, 0, 0.3] + random.normal(size=60)
    compiled = qc.compile(qc.Regression(X, y, max_features=2), bits=3)
    solution = compiled.solve("digital-annealer-emulator", rounds=10)
    assert (solution.emulated, solution.feasible, selected(solution)) == (True, True, (0, 2))
    assert solution.objective < 1.01 * public.least_rss(X[:, [0, 2]], y)


def test_no_features_leaves_the_mean():
    X, y = random_data(0)
    solution = qc.compile(qc.Regression(X, y, max_features=0)).solve(rounds=5)
    np.testing.assert_allclose(solution.values, [y.mean(), 0, 0, 0, 0], rtol=1e-5)


def test_bounds_can_force_a_feature_in():
    X, y = random_data(0)
    bounds = ([1e-3, None, None, None], None)
    assert selected(qc.compile(qc.Regression(X, y, max_features=1, bounds=bounds)).solve()) == (0,)
    with pytest.raises(qc.InputError, match="keep 4 weights away from zero"):
        qc.compile(qc.Regression(X, y, max_features=1, bounds=(1, 2)))


def assert_matches_lasso(X, y, strength):
    l1, weights, least = public.lasso(X, y, strength)
    solution = qc.compile(qc.Regression(X, y, l1=l1)).solve(rounds=15)
    assert solution.objective == pytest.approx(least, rel=1e-5)
    assert selected(solution) == tuple(np.flatnonzero(weights))


@pytest.mark.parametrize("strength", [1.1, 0.3, 0.01])
@pytest.mark.parametrize(("rows", "features"), [(40, 6), (10, 15)])
def test_lasso(strength, rows, features):
    assert_matches_lasso(*random_data(0, rows, features), strength)


@pytest.mark.parametrize("name", public.SUBSET_TABLES)
@pytest.mark.parametrize("strength", [0.1, 1e-3])
def test_lasso_on_public_tables(name, strength):
    assert_matches_lasso(*public.read_xy(shared_file, name), strength)


@pytest.mark.parametrize("seed", range(10))
def test_round_off_takes_no_weight_past_its_bound(seed):
    problem = qc.Regression(*random_data(seed), l1=0.1, bounds=(0.1, np.inf))
    compiled = qc.compile(problem)
    assert compiled.decode(np.zeros(compiled.num_variables))[1:].min() >= 0.1


def test_no_tolerance_lets_an_extra_feature_in():
    compiled = qc.compile(qc.Regression(*random_data(0), max_features=1), bits=24)
    for bit in range(0, compiled.num_variables, 8):
        bits = np.eye(compiled.num_variables)[bit]
        solution = compiled.solution_from(bits, tolerance=1e-3)
        # A lone bit cannot both move a weight and turn its switch on.
        assert solution.feasible == (selected(solution) == ())


def test_bounds_in_a_series_are_matched_by_label():
    X, y = random_data(0, features=2)
    problem = qc.Regression(
        pd.DataFrame(X, columns=["a", "b"]), y, bounds=(0, pd.Series({"b": 2, "a": 1}))
    )
    assert problem.bounds[1].tolist() == [1, 2]
