import json
from dataclasses import replace

import numpy as np
import pytest

from qubo_compiler import InputError
from qubo_compiler.experiment import TRUE_WEIGHTS, Spread, published_data, reproduce


@pytest.fixture(scope="module")
def run():
    calls = []
    return reproduce(quick=True, progress=lambda *call: calls.append(call)), calls


def test_the_data_follows_the_paper():
    X, y = published_data(3)
    weights, rss, *_ = np.linalg.lstsq(np.column_stack([np.ones(1000), X]), y)
    assert X.shape == (1000, 9) and 0.99 < np.abs(X).max() <= 1
    np.testing.assert_allclose(weights, TRUE_WEIGHTS, atol=0.2)
    assert rss[0] / 990 == pytest.approx(1, abs=0.15)
    np.testing.assert_array_equal(y, published_data(3)[1])
    assert (y != published_data(4)[1]).all()


def test_the_quick_run_agrees_with_the_paper_and_with_least_squares(run):
    result, calls = run
    assert calls == [(done, 210) for done in range(1, 211)]
    assert [row.shared_bits for row in result.rows] == list(range(11))
    for row in result.rows:
        published = row.published_variables
        assert row.variables.mean == pytest.approx(published.mean, abs=published.deviation)
    assert result.rows[0].random_error == result.rows[0].correlated_error
    assert result.rows[0].correlated_error.mean == pytest.approx(
        result.least_squares_error.mean, abs=0.05
    )
    assert all(row.correlated_error.mean < row.random_error.mean for row in result.rows[1:])

    values = json.loads(json.dumps(result.to_dict()))
    assert values["rows"][6]["published_variables"] == {"mean": 79.0, "deviation": 4.0}
    assert [claim["held"] for claim in values["claims"][:3]] == [True] * 3
    assert "79.0 ± 4.0" in str(result) and "Quick mode" in str(result)

    # The verdicts follow the figures.
    for error, held in ((result.rows[0].correlated_error, True), (Spread(50, 0), False)):
        rows = (result.rows[0], *(row._replace(correlated_error=error) for row in result.rows[1:]))
        assert [claim.held for claim in replace(result, rows=rows).claims[3:]] == [held, held]


def test_an_interruption_abandons_the_remaining_runs():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce(quick=True, progress=interrupt)


@pytest.mark.parametrize("options", [{"seed": -1}, {"seed": 0.5}, {"progress": True}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        reproduce(**options)
