import re

import dimod
import numpy as np
import pytest
from sklearn.metrics import r2_score, root_mean_squared_error

import qubo_compiler as qc
from qubo_compiler.explain.measures import undetermined
from qubo_compiler.explain.text import solution_facts, value_rows
from tests.report.cases import table


def with_bits(bits):
    compiled = qc.compile(dimod.BQM(dict.fromkeys(range(len(bits)), 1), {}, 0, "BINARY"))
    return compiled.solution_from(np.array(bits))


def any_answer(problem):
    compiled = qc.compile(problem, bits=3)
    return compiled.solution_from(np.arange(compiled.num_variables) % 2)


def test_values_that_are_not_zero_come_first_and_many_zeros_take_one_line():
    assert value_rows(with_bits([0, 1, 0])) == [(1, "1"), (0, "0"), (2, "0")]
    assert value_rows(with_bits([0] * 60 + [1])) == [(60, "1"), ("… the other 60", "0")]
    assert value_rows(with_bits([0] * 60)) == [("all 60", "0")]
    assert re.search(r"\n42 +1\n… 5 more\n… the other 3 +0$", str(with_bits([0] * 3 + [1] * 45)))


@pytest.mark.parametrize("keywords", [{}, {"fit_intercept": False}, {"l2": 50}])
def test_a_regression_shows_its_fit_without_its_penalties(keywords):
    (X, y), weights = table(), np.arange(120) % 3 + 1.0
    solution = any_answer(qc.Regression(X, y + 3, sample_weight=weights, **keywords))
    facts, pair = dict(solution_facts(solution)), (y + 3, solution.predict(X))
    assert float(facts["R²"]) == pytest.approx(r2_score(*pair, sample_weight=weights), abs=1e-4)
    error = root_mean_squared_error(*pair, sample_weight=weights)
    assert float(facts["RMSE"]) == pytest.approx(error, rel=1e-5) and "not unique" not in facts


def test_weights_that_are_not_unique_are_named():
    X, y = table()
    X["e"] = 1e6 * X["a"] - 2e6 * X["c"] + 7
    solution = any_answer(qc.Regression(X, y))
    assert undetermined(solution) == ["a", "c", "e"] and "a, c, e are collinear" in str(solution)
    assert not undetermined(any_answer(qc.Regression(X, y, l2=1)))
    assert not undetermined(any_answer(qc.Regression(X, y, fit_intercept=False)))
    assert len(undetermined(any_answer(qc.Regression(table()[0][:3], y[:3])))) == 5
