import csv
import gzip
import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc

HOUSES = "houses.csv --target price"
IMPOSSIBLE = "Minimize\n a + b\nSubject To\n need_three: a + b >= 3\nBinary\n a b\nEnd\n"


def least_squares(intercept=True, columns=("area", "rooms", "age", "distance", "district")):
    frame = pd.read_csv("houses.csv")
    X = pd.get_dummies(frame[list(columns)], drop_first=True).to_numpy(float)
    return np.linalg.lstsq(np.c_[np.ones((len(X), int(intercept))), X], frame["price"])[1][0]


def test_the_result_is_on_stdout_and_the_notes_on_stderr(run):
    done = run(f"solve {HOUSES} --json")
    assert done.json["objective"] == pytest.approx(least_squares(), rel=0.01)
    assert (done.json["backend"], done.json["emulated"]) == ("native", False)
    assert list(done.json["values"])[:2] == ["intercept", "area"]
    assert done.err.startswith("note: ") and "'district'" in done.err


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--bits 3 --sharing none --pilot none", {"bits": 3, "sharing": None, "pilot": None}),
        (
            "--max-variables 17 --sharing tree --seed 5",
            {"max_variables": 17, "sharing": "tree", "seed": 5},
        ),
        ("--device cmos --pilot analytic", {"device": "cmos", "pilot": "analytic"}),
        ("--basis -4,2,1", {"basis": [-4, 2, 1]}),
    ],
)
def test_compile_options_and_backend_options_mean_what_they_do_in_python(run, flags, keywords):
    found = run(
        f"solve {HOUSES} {flags} -b neal --num-reads 2 -o num-sweeps=9 --rounds 2 --json"
    ).json
    compiled = qc.compile(qc.read_regression("houses.csv", "price"), **keywords)
    with warnings.catch_warnings(action="ignore"):
        wanted = compiled.solve(
            "neal", seed=keywords.get("seed", 0), rounds=2, num_reads=2, num_sweeps=9
        )
    assert found["values"] == wanted.as_dict() and len(found["rounds"]) == len(wanted.history)


def test_columns_and_no_intercept(run):
    found = run(f"solve {HOUSES} --features 1-3 --drop rooms --no-intercept --json").json
    assert list(found["values"]) == ["area", "age"]
    assert found["objective"] == pytest.approx(least_squares(False, ["area", "age"]), rel=0.01)


def test_bounds_for_all_and_by_name(run):
    bounds = "--bounds 0: --bounds area=:2000 --bounds district=harbour=5,5"
    values = run(f"solve {HOUSES} {bounds} --rounds 5 --json").json["values"]
    assert values["area"] <= 2000 and values["district=harbour"] == 5
    assert min(values["age"], values["distance"]) >= 0


def test_penalties_and_the_limit_on_features_reach_the_problem(run):
    found = run(f"solve {HOUSES} --l2 3 --l1 1e4 --max-features 2 --rounds 4 --json").json
    problem = qc.read_regression("houses.csv", "price", l2=3, l1=1e4)
    values = np.array(list(found["values"].values()))
    assert np.count_nonzero(values[1:]) <= 2
    assert found["objective"] == pytest.approx(problem.objective(values), rel=1e-12)


def test_an_lp_file_is_solved_in_its_own_sense(run):
    loads = itertools.product((0, 1), (0, 1), (0, 1), (0, 1), (1, 2, 3, 4))
    fitting = [x for x in loads if np.dot(x, [32, 11, 4, 18, 15]) <= 95 and x[2] <= x[1]]
    found = run("solve knapsack.lp --backend exact --relaxation --json").json
    assert found["objective"] == max(np.dot(x, [9, 6, 2, 5, 3]) for x in fitting)
    assert found["relaxation"] >= found["objective"]


def test_penalty_by_row(run):
    plan = run("compile knapsack.lp --penalty weight=7 --json").json
    assert plan["penalty_weights"]["weight"] == 7
    assert set(run("compile knapsack.lp --penalty 9 --json").json["penalty_weights"].values()) == {
        9
    }


def test_an_infeasible_answer_names_its_rows_and_fails_unless_within_the_tolerance(run):
    done = run("solve - --json", stdin=IMPOSSIBLE.encode(), status=3)
    assert not done.json["feasible"] and list(done.json["violations"]) == ["need_three"]
    assert "infeasible" in done.err and "'need_three'" in done.err
    assert run("solve - --json --tolerance 3.5", stdin=IMPOSSIBLE.encode()).json["feasible"]


@pytest.mark.parametrize("name", ["houses.csv", "knapsack.lp", "saved.qcz"])
def test_standard_input_gives_what_the_path_does(run, name):
    run("compile knapsack.lp --save saved.qcz")
    flags, data = "--json -t price" if name.endswith("csv") else "--json", Path(name).read_bytes()
    packed = data if name.endswith("qcz") else gzip.compress(data)
    assert untimed(run(f"solve - {flags}", stdin=packed)) == untimed(run(f"solve {name} {flags}"))


def untimed(outcome):
    return [line for line in outcome.out.splitlines() if "second" not in line]


def test_a_saved_model_and_a_saved_solution_give_the_same_answer(run):
    assert "variables" in run(f"compile {HOUSES} --bits 4 --save model.qcz").out
    direct = run(f"solve {HOUSES} --bits 4 --rounds 3 --json")
    saved = run("solve model.qcz --rounds 3 --json --save fit.qcz")
    assert untimed(saved) == untimed(direct) and run("show fit.qcz --json").out == saved.out


def test_an_emulated_result_says_so(run):
    line = "solve knapsack.lp --backend digital-annealer-emulator:gen2"
    assert "emulated" in run(line).out and run(line, "--json").json["emulated"]


def test_a_warning_is_one_plain_line(run):
    done = run(f"solve {HOUSES} --pilot metropolis --bits 2 --rounds 1")
    assert "\nwarning: the answer sits on the edge" in done.err and ".py" not in done.err


def test_names_are_never_markup_formulas_or_terminal_codes(run):
    names = ["[bold]x[/red]", "=1+1", "<script>alert(1)</script>", "\x1b[2Jgone"]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 5)), columns=[*names, "@y"])
    frame.to_csv("odd.csv", index=False)
    done = run("solve odd.csv -t @y --values values.csv --save fit.qcz")
    assert all(name in done.out for name in names[:3]) and "\x1b" not in done.out
    written = [row[0] for row in csv.reader(Path("values.csv").read_text().splitlines())]
    assert written[2:4] == ["[bold]x[/red]", "'=1+1"]
    assert next(csv.reader(run("predict fit.qcz odd.csv").out.splitlines())) == ["row", "'@y"]
    refused = run("solve odd.csv -t [/nothing]", status=2)
    assert "[/nothing]" in refused.err and "\x1b" not in refused.err


def test_a_report_shows_the_fit_even_from_standard_input(run):
    done = run("solve - -t price --bits 3 --report fit.html", stdin=Path("houses.csv").read_bytes())
    page = Path("fit.html").read_text()
    assert "district=harbour" in page and ">Fit<" in page
    assert done.err.count("'district'") == 1


def test_a_file_that_cannot_be_written_after_all_does_not_lose_the_answer(run, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    done = run("solve knapsack.lp --json --save fit.qcz", status=2)
    assert done.json["feasible"] and "No space left" in done.err


@pytest.mark.parametrize(("flag", "best"), [("--maximize", 28), ("--minimize", 3)])
def test_either_spelling_sets_the_sense(run, flag, best):
    assert run(f"solve knapsack.lp -b exact --json {flag}").json["objective"] == best


def test_every_printed_digit_of_a_weight_is_that_of_least_squares(run):
    frame = pd.read_csv("houses.csv")
    X = pd.get_dummies(frame.drop(columns="price"), drop_first=True).to_numpy(float)
    weights = np.linalg.lstsq(np.c_[np.ones(len(X)), X], frame["price"])[0]
    lines = run(f"solve {HOUSES}").out.splitlines()[-len(weights) :]
    assert [line.split()[-1] for line in lines] == [f"{weight:.6g}" for weight in weights]
