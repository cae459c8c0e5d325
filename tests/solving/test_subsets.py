"""Real variables behind switches, at one bit a switch."""

import itertools

import numpy as np
import pytest
from scipy.optimize import lsq_linear, milp

import qubo_compiler as qc
from benchmarks.support import public
from tests.oracles import random_data
from tests.solving.problems import Counting, linear_program


@pytest.mark.parametrize("seed", range(5))
def test_the_best_subset_is_found_with_one_bit_a_feature(seed):
    X, y = random_data(seed, features=9)
    solution = qc.solve(qc.Regression(X, y, max_features=4), Counting(), rounds=12)
    best = public.best_subset(X, y, 4)
    assert (solution.strategy, solution.num_variables) == ("subsets", 9)
    assert tuple(np.flatnonzero(solution.values[1:])) == best
    assert solution.objective == pytest.approx(public.least_rss(X[:, list(best)], y), rel=1e-10)
    assert "refitting the real variables" in solution.classical_steps


@pytest.mark.parametrize("seed", range(3))
def test_the_energy_of_a_flip_or_a_swap_is_its_refitted_cost_unless_that_is_very_bad(seed):
    X, y = random_data(seed, features=6)
    chosen = np.array([1, 1, 1, 0, 0, 0])
    start, sampler = np.append(0, 1e-3 * chosen), Counting()
    solution = qc.solve(qc.Regression(X, y, max_features=3), sampler, start=start)

    swaps = [(out, into) for out in range(3) for into in range(3, 6)]
    costs = sorted(public.least_rss(X[:, [*{0, 1, 2} - {out}, into]], y) for out, into in swaps)
    pairs = np.array([np.eye(6)[list(pair)].sum(0) for pair in itertools.combinations(range(6), 2)])
    energies = sampler.models[0].energies((pairs, range(6)))
    assert sampler.models[0].offset == pytest.approx(solution.start_objective)
    assert all(np.isclose(energies, cost, rtol=1e-9).any() for cost in costs[:2])


def test_bounds_on_the_weights_hold():
    X, y = random_data(3, features=6)
    X, y = X - X.mean(axis=0), y - y.mean()
    fits = [
        lsq_linear(X[:, pair], y, (0, 0.05), "bvls") for pair in itertools.combinations(range(6), 2)
    ]
    solution = qc.solve(qc.Regression(X, y, max_features=2, bounds=(0, 0.05)), Counting(), rounds=6)
    assert solution.objective == pytest.approx(2 * min(fit.cost for fit in fits), rel=1e-6)


def test_a_portfolio_holds_the_best_few_assets():
    returns = np.random.default_rng(0).normal(0.01, 0.03, (60, 8)) @ np.triu(np.ones((8, 8)))
    covariance = np.cov(returns.T)
    least = min(
        qc.Portfolio(np.zeros(2), covariance[np.ix_(pair, pair)]).lower_bound
        for pair in itertools.combinations(range(8), 2)
    )
    solution = qc.solve(qc.Portfolio.from_returns(returns, max_assets=2), Counting(), rounds=6)
    assert solution.feasible and np.count_nonzero(solution.values) <= 2
    assert solution.objective == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_mixed_integer_programs_match_highs(seed):
    cost, keywords = linear_program(seed, integers=3)
    solution = qc.solve(qc.QuadraticProgram(None, cost, **keywords), Counting(), rounds=15)
    assert solution.feasible
    assert solution.objective == pytest.approx(milp(cost, **keywords).fun, rel=1e-4)


def test_no_submission_passes_max_variables():
    X, y = random_data(0, features=12)
    solution = qc.solve(qc.Regression(X, y, max_features=3), "exact", rounds=20, max_variables=6)
    assert solution.num_variables == 6
    assert tuple(np.flatnonzero(solution.values[1:])) == public.best_subset(X, y, 3)
