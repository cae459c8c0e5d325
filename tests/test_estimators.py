import numpy as np
import pytest
from sklearn.datasets import make_blobs, make_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from qubo_compiler.estimators import QuboClassifier, QuboRegressor
from tests.fakes import FakeCmos


@parametrize_with_checks([QuboRegressor(), QuboClassifier()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("backend", ["native", "neal"])
def test_regressor_matches_ridge(backend):
    X, y = make_regression(60, 4, noise=5, bias=3, random_state=0)
    fitted, ridge = QuboRegressor(l2=2, backend=backend).fit(X, y), Ridge(2).fit(X, y)
    assert fitted.solution_.backend == backend
    np.testing.assert_allclose(fitted.coef_, ridge.coef_, rtol=1e-4)
    assert fitted.intercept_ == pytest.approx(ridge.intercept_, rel=1e-4)


def test_classifier_matches_svc():
    X, y = make_blobs(80, centers=2, cluster_std=3, random_state=1)
    ours, theirs = QuboClassifier().fit(X, y), SVC(tol=1e-8).fit(X, y)
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-2)


def test_grid_search_finds_the_number_of_features():
    X, y = make_regression(90, 5, n_informative=2, noise=1, random_state=0)
    pipeline = make_pipeline(StandardScaler(), QuboRegressor(rounds=4))
    search = GridSearchCV(pipeline, {"quboregressor__max_features": [1, 2]}, cv=3).fit(X, y)
    assert search.best_params_ == {"quboregressor__max_features": 2}
    assert np.count_nonzero(search.best_estimator_[-1].coef_) == 2


def test_a_paid_backend_is_sent_one_job_unless_asked():
    X, y = make_regression(30, 2, noise=1, random_state=0)
    with FakeCmos() as fake:
        QuboRegressor(backend="cmos", backend_options=fake.options, bits=3).fit(X, y)
        assert fake.submissions == 1


def test_a_random_state_object_seeds_the_fit():
    X = np.arange(8.0)[:, None]
    model = QuboRegressor(random_state=np.random.RandomState(1)).fit(X, 2 * X[:, 0])
    assert model.coef_ == pytest.approx([2])
