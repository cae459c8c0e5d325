import numpy as np
import pytest

import qubo_compiler as qc
from qubo_compiler.experiment import BASIS, published_data
from tests.oracles import parabola


@pytest.mark.parametrize(
    ("shared", "matrix"),
    [
        (0, [[1, 2, 4, 0, 0, 0], [0, 0, 0, 1, 2, 4]]),
        (1, [[1, 2, 0, 0, 4], [0, 0, 1, 2, 4]]),
        (2, [[1, 0, 2, 4], [0, 1, 2, 4]]),
    ],
)
@pytest.mark.parametrize("basis", [[1, 2, 4], [4, 1, 2]])
def test_the_worked_matrices(shared, matrix, basis):
    plan = qc.SharingPlan.from_pairs([(0, 1)], shared_bits=shared)
    compiled = qc.compile(parabola([1, 1]), basis=basis, sharing=plan)
    assert compiled.encoding.matrix.toarray().tolist() == matrix
    assert compiled.encoding.offset.tolist() == [0, 0]
    assert compiled.plan.variables_saved == shared


def folds():
    X, y = published_data()
    for fold in range(10):
        train = np.arange(1000) // 100 == fold
        yield fold, qc.Regression(X[train], y[train]), X[~train], y[~train]


def test_correlated_pairs_cost_little_and_random_pairs_much():
    counts, errors = [], []
    for fold, problem, X, y in folds():
        correlation = qc.sample_pilot(problem, seed=fold).correlation
        plan = qc.SharingPlan.from_correlation(correlation, shared_bits=2)
        shuffled = np.random.default_rng(fold).permutation(10)[: 2 * len(plan.pairs)]
        control = qc.SharingPlan.from_pairs(shuffled.reshape(-1, 2), shared_bits=2)
        fits = [qc.compile(problem, basis=BASIS, sharing=p).solve("neal") for p in (plan, control)]
        counts.append(len(plan.pairs))
        errors.append([np.abs(fit.predict(X) - y).mean() for fit in fits])
    correlated, random = np.mean(errors, axis=0)
    assert 3 <= np.mean(counts) <= 4.5
    assert correlated < 1.2
    assert random > 2


@pytest.mark.parametrize("budget", [100, 99, 90, 77, 65])
def test_a_basis_shares_only_what_the_budget_demands(budget):
    problem = next(folds())[1]
    compiled = qc.compile(problem, basis=BASIS, max_variables=budget)
    assert budget - 5 < compiled.num_variables <= budget
    assert compiled.sharing_plan.bits_saved == 100 - compiled.num_variables


def test_too_small_a_budget_names_the_least_size():
    pilot = qc.Pilot(np.zeros(3), 0.9 + 0.1 * np.eye(3))
    keywords = {"basis": [1, 2, 4], "pilot": pilot}
    assert qc.compile(parabola([1, 1, 1]), max_variables=6, **keywords).num_variables == 6
    with pytest.raises(qc.InputError, match="at least 6 variables; the limit is 5"):
        qc.compile(parabola([1, 1, 1]), max_variables=5, **keywords)


def test_no_pair_is_made_of_a_negative_correlation():
    pilot = qc.Pilot([0, 0], [[1, -0.99], [-0.99, 1]])
    with pytest.raises(qc.InputError, match="at least 4 variables"):
        qc.compile(parabola([1, 1]), basis=[1, 2], pilot=pilot, max_variables=3)


def test_analytic_correlations_pair_opposed_columns():
    random = np.random.default_rng(0)
    X = random.normal(size=(50, 3))
    X[:, 2] = -X[:, 0] + 0.1 * X[:, 2]
    problem = qc.Regression(X, X[:, 1], fit_intercept=False)
    compiled = qc.compile(problem, basis=[1, 2], pilot="analytic", max_variables=5)
    assert compiled.sharing_plan.pairs == ((0, 2),)


def test_integers_keep_their_exact_encoding_beside_a_basis():
    problem = parabola([2.2, 1.4], bounds=([1, -9], [5, 9]), integrality=[1, 0])
    assert qc.compile(problem, basis=[0.5, 1]).solve("exact").values.tolist() == [2, 1.5]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"basis": [1, 2, 4]}, "past the bounds of variable 0"),
        ({"basis": []}, "at least one number"),
        ({"basis": [1], "bits": 2}, "not both"),
        ({"basis": [1], "sharing": "tree"}, "Leave out basis"),
        ({"basis": [1], "sharing": qc.SharingPlan(((0, 2),), 1)}, "positions run from 0 to 1"),
        ({"basis": [1], "sharing": qc.SharingPlan(((0, 1),), 2)}, "only 1 bits"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(qc.InputError, match=message):
        qc.compile(parabola([1, 1], bounds=(0, 5)), **keywords)
