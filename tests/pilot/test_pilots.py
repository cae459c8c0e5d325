import numpy as np
import pytest

import qubo_compiler as qc
from benchmarks.support.public import least_rss
from tests.oracles import parabola, random_data


def test_the_chain_samples_the_boltzmann_distribution():
    quadratic = np.array([[1, -0.6], [-0.6, 1]])
    pilot = qc.sample_pilot(qc.QuadraticProgram(quadratic, [0, 0]), num_samples=6000, interval=10)
    np.testing.assert_allclose(pilot.covariance, 0.05 * np.linalg.inv(quadratic), rtol=0.12)
    assert pilot.correlation[0, 1] == pytest.approx(0.6, abs=0.05)


def test_the_chain_keeps_within_the_bounds():
    assert 0.8 < qc.sample_pilot(parabola(9, bounds=(0, 1))).mean[0] <= 1


def test_a_given_pilot_is_taken_at_its_word():
    pilot = qc.Pilot([1, 2], [[2, 1], [1, 3]])
    one, other = (qc.compile(parabola(at), pilot=pilot).encoding for at in ([0, 0], [50, -70]))
    assert np.array_equal(one.offset, other.offset)
    assert np.array_equal(one.matrix.toarray(), other.matrix.toarray())


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (np.eye(3), "2 × 2"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([[1, 2], [2, 1]], "positive semidefinite"),
        ([[1, 0], [0, np.nan]], r"covariance\[1, 1\]"),
    ],
)
def test_a_bad_pilot_is_refused(covariance, message):
    with pytest.raises(qc.InputError, match=message):
        qc.Pilot([0, 0], covariance)


def awkward(kind):
    X, y = random_data(0, features=5)
    if kind == "huge means":
        return X + 1e9, y + 1e9
    if kind == "tiny":
        return X * 1e-12, y * 1e-15
    if kind == "mixed scales":
        return X * [1e-9, 1, 1e9, 1e4, 1e-4], y * 1e8
    if kind == "nearly collinear":
        return np.column_stack([X, X[:, 0] + 1e-7 * np.cos(np.arange(40))]), y
    whole = np.round(X)
    return np.column_stack([whole, whole[:, 0] + 2 * whole[:, 1], whole[:, 2]]), y


@pytest.mark.parametrize(
    "kind", ["huge means", "tiny", "mixed scales", "nearly collinear", "collinear"]
)
@pytest.mark.parametrize("backend", ["native", "neal"])
def test_the_default_pilot_copes_and_leaves_work_for_the_annealer(kind, backend):
    X, y = awkward(kind)
    solution, least = qc.compile(qc.Regression(X, y)).solve(backend), least_rss(X, y)
    assert np.square(solution.predict(X) - y).sum() == pytest.approx(least, rel=1e-3, abs=0)
    assert 1.002 * least < solution.start_objective < 1.1 * least


def test_more_columns_than_rows_fit_exactly():
    X, y = random_data(0, rows=10, features=30)
    np.testing.assert_allclose(qc.compile(qc.Regression(X, y)).solve().predict(X), y, atol=1e-6)


def test_a_thousand_columns_compile():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(1300, 1100)), random.normal(size=1300)
    assert qc.compile(qc.Regression(X, y), bits=2).num_variables == 2202


def test_the_analytic_pilot_is_the_posterior():
    X, y = random_data(0)
    design = np.column_stack([np.ones(40), X])
    pilot, inverse = (
        qc.compile(qc.Regression(X, y), pilot="analytic").pilot,
        np.linalg.inv(design.T @ design),
    )
    np.testing.assert_allclose(pilot.mean, np.linalg.lstsq(design, y)[0])
    np.testing.assert_allclose(
        pilot.correlation, qc.Pilot(pilot.mean, inverse).correlation, atol=1e-9
    )


def test_hopeless_conditioning_warns():
    x = np.linspace(3, 9, 80)
    with pytest.warns(qc.PrecisionWarning, match="ill-conditioned"):
        qc.compile(qc.Regression(x[:, None] ** np.arange(1, 15), np.sin(x)))
