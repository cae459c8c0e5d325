import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize

import qubo_compiler as qc
from benchmarks.support import public
from tests.shared_data import shared_file


@pytest.fixture
def returns():
    random = np.random.default_rng(0)
    table = random.normal(size=(120, 6)) + random.normal(size=(120, 1)) + np.arange(6) / 10
    return pd.DataFrame(table / 50, columns=list("uvwxyz"))


def least_cost(returns, bounds, risk_aversion=3):
    mean, covariance = returns.mean().to_numpy(), returns.cov().to_numpy()
    found = minimize(
        lambda w: 1e3 * (risk_aversion * w @ covariance @ w - mean @ w),
        np.full(len(mean), 1 / len(mean)),
        bounds=[bounds] * len(mean),
        constraints=LinearConstraint(np.ones(len(mean)), 1, 1),
        tol=1e-12,
    )
    return found.fun / 1e3


@pytest.mark.parametrize("bounds", [(0, 1), (-0.2, 0.35), (None, None)])
def test_risk_aversion(returns, bounds):
    problem = qc.Portfolio.from_returns(returns, risk_aversion=3, bounds=bounds)
    assert qc.compile(problem).solve().feasible
    solution = qc.compile(problem).solve(rounds=15)
    assert solution.names == list("uvwxyz")
    assert solution.values.sum() == pytest.approx(1, abs=1e-6)
    assert solution.objective == pytest.approx(least_cost(returns, bounds), rel=1e-4)


def test_a_limit_on_the_assets_matches_exhaustive_search(returns):
    problem = qc.Portfolio.from_returns(returns, risk_aversion=30, max_assets=2, min_holding=0.1)
    solution = qc.compile(problem).solve(rounds=15)
    subsets = [list(pair) for pair in itertools.combinations(returns.columns, 2)]
    least = min(least_cost(returns[subset], (0.1, 1), 30) for subset in subsets)
    assert solution.objective == pytest.approx(least, rel=1e-4)
    assert np.count_nonzero(solution.values) == 2


def test_labels_are_matched_not_positions(returns):
    shuffled = returns[list("zyxwvu")].cov()
    assert np.allclose(qc.Portfolio(returns.mean(), shuffled).covariance, returns.cov())


def test_a_return_out_of_reach_is_reported(returns):
    solution = qc.compile(qc.Portfolio.from_returns(returns, target_return=1)).solve(rounds=4)
    assert not solution.feasible
    assert solution.lower_bound is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"risk_aversion": 1, "target_return": 0}, "not both"),
        ({"bounds": (0, 0.1)}, "between 0 and 0.6"),
        ({"bounds": (0, 0.3), "max_assets": 2}, "between 0 and 0.6"),
        ({"bounds": (-1, 1), "max_assets": 2}, "zero or more"),
    ],
)
def test_refusals(returns, keywords, message):
    with pytest.raises(qc.InputError, match=message):
        qc.Portfolio.from_returns(returns, **keywords)


@pytest.mark.parametrize("number", range(1, 6))
@pytest.mark.parametrize("point", public.FRONTIER_POINTS)
def test_published_frontiers(number, point):
    mean, covariance, frontier = public.read_assets(shared_file, number)
    target, variance = frontier[point]
    solution = qc.compile(qc.Portfolio(mean, covariance, target_return=target)).solve(rounds=20)
    held = solution.values
    assert solution.feasible
    assert (held.min(), held.sum()) == pytest.approx((0, 1), abs=1.001e-6)
    assert mean @ held > target - 1e-7
    assert held @ covariance @ held == pytest.approx(variance, rel=1e-3)
    assert solution.lower_bound == pytest.approx(variance, rel=1e-5)


def test_ten_of_thirty_one_assets():
    mean, covariance, frontier = public.read_assets(shared_file, 1)
    keywords = {"target_return": frontier[1500, 0], "max_assets": 10, "min_holding": 0.01}
    solution = qc.compile(qc.Portfolio(mean, covariance, **keywords)).solve(rounds=12)
    held = solution.values[solution.values != 0]
    assert (solution.feasible, len(held) <= 10, held.min() >= 0.01) == (True, True, True)
    assert solution.objective == pytest.approx(solution.lower_bound, rel=0.01)
