"""New rows need only the columns that have a weight."""

import json

import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_compiler.cli import main
from tests.io.tables.samples import as_csv, as_file

RNG = np.random.default_rng(3)
PLOTS = pd.DataFrame(RNG.normal(size=(30, 3)).round(2), columns=["rain", "sun", "wind"])
PLOTS.insert(0, "soil", RNG.choice(["clay", "loam", "sand"], 30))
PLOTS["crop"] = (2 + 5 * PLOTS.sun).round(2)


@pytest.fixture(scope="module")
def solution():
    problem = qc.read_regression(as_file(as_csv(PLOTS)), "crop", max_features=1)
    return qc.compile(problem).solve(rounds=10)


@pytest.mark.parametrize(
    "new",
    [
        "sun\n1\n-1\n",
        "soil,wind,Sun\npeat,,1\nclay,calm,-1\n",
        "clay,0,1,0,9\nclay,0,-1,0,9\n",
        "clay,0,1,0\nclay,0,-1,0\n",
        "1\n-1\n",
    ],
)
def test_the_command_ignores_columns_without_a_weight(new, solution, tmp_path, capsys):
    qc.save(tmp_path / "fit.qcz", solution)
    (tmp_path / "new.csv").write_text(new)
    assert main(["predict", str(tmp_path / "fit.qcz"), str(tmp_path / "new.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["predictions"] == pytest.approx([7, -3], abs=0.01)


def test_a_frame_may_lack_columns_without_a_weight(solution):
    assert solution.predict({"sun": [1, -1]}) == pytest.approx([7, -3], abs=0.01)
    with pytest.raises(qc.InputError, match="lacks 'sun', which"):
        solution.predict(PLOTS[["rain"]])


def test_a_model_of_an_array_takes_a_frame_by_position():
    problem = qc.Regression(np.eye(3), [1, 2, 3])
    frame = pd.DataFrame({"a": [1], "b": [10], "c": [100]})
    assert problem.predict(np.array([0.5, 0, 2, 0]), frame).tolist() == [20.5]
    assert problem.predict(np.array([0.5, 0, 0, 0]), frame).tolist() == [0.5]


def test_the_target_may_be_given_by_position():
    assert qc.read_table(as_file(as_csv(PLOTS)), "crop").y.tolist() == PLOTS.crop.tolist()
