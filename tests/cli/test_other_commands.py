import io
import json
from pathlib import Path

import dimod
import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_compiler import experiment
from qubo_compiler.cli import messages
from qubo_compiler.cli.printing import print_json

NEW = (
    "district;age;area;rooms;distance\nharbour;10;80;3;1,5\nsuburb;?;90;3;2,0\ncentre;5;60;2;0,5\n"
)


def test_predict_matches_columns_by_name_and_numbers_the_rows(run):
    weights = run("solve houses.csv -t price --json --save fit.qcz").json["values"]
    wanted = np.array([[1, 80, 3, 10, 1.5, 1, 0], [1, 60, 2, 5, 0.5, 0, 0]]) @ [*weights.values()]
    done = run("predict fit.qcz -", stdin=NEW.encode())
    found = pd.read_csv(io.StringIO(done.out))
    assert found["row"].tolist() == [2, 4] and "missing" in done.err
    assert found["price"].tolist() == pytest.approx(wanted, rel=1e-12)
    again = run("predict fit.qcz - --json --output new.csv", stdin=NEW.encode())
    assert again.json["predictions"] == pytest.approx(wanted, rel=1e-12)
    assert Path("new.csv").read_text() == done.out
    assert (
        "'docks'"
        in run("predict fit.qcz -", stdin=NEW.replace("harbour", "docks").encode(), status=2).err
    )


def test_predict_gives_the_classes_of_an_svm_as_inert_text(run):
    X = pd.DataFrame({"x": [-2.0, -1, 1, 2]})
    qc.save("fit.qcz", qc.compile(qc.SVM(X, ["=low", "=low", "up", "up"]), bits=3).solve("exact"))
    printed = run("predict fit.qcz -", stdin=b"x\n-1.5\n1.5\n").out
    assert pd.read_csv(io.StringIO(printed))["class"].tolist() == ["'=low", "up"]


def test_export_solve_elsewhere_and_decode(run):
    run("export knapsack.lp out.bqm --save model.qcz")
    found = dimod.ExactSolver().sample(dimod.BQM.from_file(Path("out.bqm").read_bytes()))
    Path("samples.json").write_text(json.dumps(found.truncate(1).to_serializable()))
    for source in ("model.qcz", "knapsack.lp"):
        decoded = run(f"decode {source} samples.json --json").json
        assert (decoded["objective"], decoded["backend"]) == (28, "external")


@pytest.mark.parametrize("format", ["qbsolv", "lp", "ising", "bqp", "gset"])
def test_an_export_can_be_piped_into_solve(run, format):
    exported = run(f"export knapsack.lp - --to {format}").out.encode()
    assert run("solve - -b exact --json", stdin=exported).json["objective"] == pytest.approx(-28)


def test_reproduce_prints_draws_and_reports_progress(run, monkeypatch):
    monkeypatch.setattr(experiment, "QUICK_ITERATIONS", 20)
    monkeypatch.setattr(experiment, "NUM_FOLDS", 2)
    monkeypatch.setattr(messages, "SECONDS_BETWEEN_LINES", 0)
    done = run("reproduce --quick --seed 3 --json --figure result.svg")
    assert (done.json["quick"], done.json["seed"], len(done.json["rows"])) == (True, 3, 11)
    assert "Annealing: 100%" in done.err and "<svg" in Path("result.svg").read_text()


def test_json_is_strict_and_keeps_labels_apart(capsys):
    print_json({"values": {1: np.nan, "1": np.float64("inf"), (2, 3): np.int8(4)}})
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert printed["values"] == {"1": None, "'1'": None, "(2, 3)": 4}
