import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import qubo_compiler as qc
from benchmarks.support import public
from tests.oracles import random_data
from tests.shared_data import shared_file


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("l2", [0, 30])
def test_weights_and_ridge_match_scikit_learn(fit_intercept, l2):
    (X, y), weights = random_data(0), np.arange(40) % 4
    keywords = {"fit_intercept": fit_intercept, "l2": l2, "sample_weight": weights}
    solution = qc.compile(qc.Regression(X, y, **keywords)).solve(rounds=10)
    ridge = Ridge(l2, fit_intercept=fit_intercept).fit(X, y, weights)
    least = weights @ np.square(ridge.predict(X) - y) + l2 * ridge.coef_ @ ridge.coef_
    np.testing.assert_allclose(solution.predict(X), ridge.predict(X), atol=1e-4)
    assert solution.objective == pytest.approx(least) == solution.lower_bound


def test_a_frame_gives_names_and_dummies():
    frame = pd.DataFrame(
        {"size": [1.0, 2, 3, 4, 6], "kind": list("ababa"), "intercept": [0, 0, 1, 5, 2]}
    )
    y = 1 + 2 * frame["size"] + 3 * (frame["kind"] == "b")
    solution = qc.compile(qc.Regression(frame, y)).solve()
    assert solution.names == ["(intercept)", "size", "kind=b", "intercept"]
    np.testing.assert_allclose(solution.values, [1, 2, 3, 0], atol=1e-6)
    np.testing.assert_allclose(solution.predict(frame[["kind", "intercept", "size"]]), y)


def test_the_rows_are_not_kept():
    assert len(pickle.dumps(qc.Regression(*random_data(0, rows=20_000)))) < 5_000


def test_bounds_leave_the_intercept_alone():
    X = np.arange(8.0)[:, None]
    solution = qc.compile(qc.Regression(X, 100 + 5 * X[:, 0], bounds=(0, 1))).solve()
    np.testing.assert_allclose(solution.values, [114, 1], rtol=1e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"l2": -1}, "l2 must be"),
        ({"l1": np.nan}, "l1 must be"),
        ({"max_features": 1.5}, "max_features must be"),
        ({"bounds": (1, 0)}, "lower one first"),
        ({"bounds": ([0, 0], 1)}, "one number or 4"),
        ({"bounds": 3}, r"\(lower, upper\)"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(qc.InputError, match=message):
        qc.Regression(*random_data(0), **keywords)


@pytest.mark.parametrize("name", public.TABLES)
def test_public_tables_with_defaults_and_neal(name):
    X, y = public.read_xy(shared_file, name)
    solution = qc.compile(qc.Regression(X, y)).solve("neal")
    assert np.square(solution.predict(X) - y).sum() < 1.01 * public.least_rss(X, y)


def test_values_too_small_to_square_are_refused():
    X, y = random_data(0)
    with pytest.raises(qc.InputError, match="too small to square"):
        qc.Regression(X, y * 1e-170)
