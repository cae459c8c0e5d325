import numpy as np
import pytest
from scipy.optimize import lsq_linear

import qubo_compiler as qc


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_is_bounded_least_squares_on_any_scale(seed):
    random = np.random.default_rng(seed)
    rows = (5, 40)[seed % 2]
    X = random.normal(size=(rows, 6)) * 10.0 ** random.integers(-3, 4, 6)
    y = X @ random.normal(size=6) + random.normal(size=rows)
    limits = np.array([np.inf, *np.ones(6)])
    fit = lsq_linear(np.column_stack([np.ones(rows), X]), y, (-limits, limits), "bvls", 1e-14)
    bound = qc.Regression(X, y, bounds=(-1, 1)).lower_bound
    assert bound == pytest.approx(2 * fit.cost, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_free_variable_may_cancel_all_the_curvature(seed):
    a, b = np.random.default_rng(seed).normal(size=2)
    quadratic = np.outer([a, b], [a, b])
    problem = qc.QuadraticProgram(quadratic, [0, -1], bounds=([None, 0], [None, 3]))
    assert problem.lower_bound == pytest.approx(-3)


def test_a_valley_that_falls_for_ever_has_no_bound():
    valley = [[1, -1], [-1, 1]]
    assert qc.QuadraticProgram(valley, [1, 1], bounds=(0, None)).lower_bound == pytest.approx(0)
    falling = qc.QuadraticProgram(valley, [-1, -1], bounds=(0, None))
    assert falling.lower_bound is None
    with pytest.raises(qc.InputError, match="unbounded"):
        qc.compile(falling)
