import numpy as np
import pytest
from sklearn.datasets import make_moons
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

import qubo_compiler as qc
from benchmarks.support import public
from tests.shared_data import shared_file


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_the_dual_and_the_bias_match_svc(kernel):
    X, y = make_moons(60, noise=0.3, random_state=0)
    X, labels = X + 5, np.array(["no", "yes"])[y]
    problem, reference = qc.SVM(X, labels, C=2, kernel=kernel), SVC(C=2, kernel=kernel, tol=1e-9)
    solution = qc.compile(problem).solve(rounds=20)
    scores = reference.fit(X, labels).decision_function(X)
    np.testing.assert_allclose(problem.decision_function(solution.values, X), scores, atol=1e-2)
    assert (solution.predict(X) == reference.predict(X)).all()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 1, 2], "exactly two classes"),
        ([0, 0, 0], "exactly two classes"),
        ([0, 1], "one label for each of 3 rows"),
        ([0, 1, np.nan], r"y\[2\] is missing"),
        (np.zeros(9000), "the limit is 5,001"),
    ],
)
def test_refusals(labels, message):
    with pytest.raises(qc.InputError, match=message):
        qc.SVM(np.eye(3), labels)


@pytest.mark.parametrize("name", public.CLASSIFICATION_TABLES)
@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_held_out_accuracy_on_public_tables(name, kernel):
    X, held_X, y, held_y = train_test_split(*public.read_xy(shared_file, name), random_state=1)
    solution = qc.compile(qc.SVM(X, y, kernel=kernel)).solve(rounds=3)
    theirs = SVC(kernel=kernel).fit(X, y).score(held_X, held_y)
    assert (solution.predict(held_X) == held_y).mean() == pytest.approx(theirs, abs=0.02)
