import base64
import importlib
import sys
from dataclasses import replace

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from qubo_compiler import report
from qubo_compiler.report import write_report
from tests.report.cases import CountingSampler, Page, spin_model, table


@pytest.fixture
def written(tmp_path):
    def write(solution, **options):
        write_report(tmp_path / "report.html", solution, **options)
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return write


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "qubo_compiler.report.plots", raising=False)
    monkeypatch.delattr(report, "plots", raising=False)


@pytest.fixture
def with_matplotlib():
    pytest.importorskip("matplotlib")


def test_a_full_page_has_every_picture_and_needs_nothing_else(
    written, paired, solved, with_matplotlib
):
    X, y = table()
    check = paired.check("dwave", profile="advantage2")
    page = written(solved, compiled=paired, X=X, y=y, check=check)
    assert page.pictures == [
        "Predicted against observed",
        "Progress over the rounds",
        "Which variables move together",
        "Which bits move which variables",
        "What the binary variables buy",
        "The binary model's coefficients",
        "The embedding on Advantage2",
    ]
    for tag, attributes in page.tags:
        assert tag not in ("script", "link", "iframe", "object", "a")
        if tag == "img":
            data = attributes["src"].removeprefix("data:image/png;base64,")
            assert base64.b64decode(data, validate=True).startswith(b"\x89PNG")
    assert not any("url(" in text or "@import" in text for text in page.texts)


def test_without_matplotlib_the_tables_remain(written, paired, solved, no_matplotlib, caplog):
    X, y = table()
    page = written(solved, compiled=paired, X=X, y=y, check="cmos")
    assert not page.pictures and "The report has no pictures" in caplog.text
    assert any('pip install "matplotlib>=3.9"' in text for text in page.texts)
    assert ["mean absolute error", f"{np.abs(solved.predict(X) - y).mean():.6g}"] in page.rows
    assert ["sharing", "pairs"] in page.rows
    assert ["physical qubits", f"{paired.check('cmos').physical_qubits:,}"] in page.rows


def test_without_matplotlib_the_pictures_say_what_to_install(no_matplotlib):
    with pytest.raises(qc.QuboError, match=r"pip install .matplotlib") as caught:
        importlib.import_module("qubo_compiler.report.plots")
    assert isinstance(caught.value, ImportError)


def test_writing_submits_nothing(written, with_matplotlib, monkeypatch):
    compiled = qc.compile(qc.QuadraticProgram([[1]], [-1]), pilot=qc.Pilot([0], [[1]]))
    sampler = CountingSampler()
    solution = compiled.solve(sampler)
    monkeypatch.delattr(qc.Compiled, "solve")
    page = written(solution, compiled=compiled, check=sampler)
    assert "What the binary variables buy" in page.pictures
    assert sampler.calls == 1


def test_an_infeasible_result_says_so_first(written, infeasible, with_matplotlib):
    compiled, solution = infeasible
    page = written(solution, compiled=compiled)
    assert page.texts.index("Infeasible.") < page.texts.index("Result")
    assert page.pictures == ["Which bits move which variables", "The binary model's coefficients"]


def test_an_emulated_bqm_is_checked_against_the_profile_that_ran(written, with_matplotlib):
    compiled = spin_model()
    page = written(compiled.solve("cmos-emulator", type=5), compiled=compiled)
    assert page.texts.index("Emulated.") < page.texts.index("Result")
    assert ["backend", "cmos-emulator (Hitachi type 5, CMOS)"] in page.rows
    assert page.pictures[1:] == ["The embedding on Hitachi type 5, CMOS"]


def test_a_check_that_fails_gives_its_reason(written, paired, solved, no_matplotlib):
    check = qc.compile(dimod.generators.ran_r(1, 200, seed=0)).check("dwave")
    page = written(solved, check=check)
    assert ["verdict", "does not fit"] in page.rows
    assert any(check.reason in text and check.advice in text for text in page.texts)


def test_a_solution_from_elsewhere_has_no_check(written, paired, solved, no_matplotlib):
    page = written(replace(solved, backend="<i>mine</i>"), compiled=paired)
    assert "Plan" in page.texts
    assert "Device check" not in page.texts
    assert not page.named("i")


def test_an_empty_model(written):
    compiled = qc.compile(dimod.BQM({}, {}, 2.5, "BINARY"))
    page = written(compiled.solve("cmos-emulator"), compiled=compiled)
    assert ["objective", "2.5"] in page.rows
    assert not page.pictures


def test_bad_arguments_leave_the_old_file_whole(tmp_path, paired, solved):
    path, (X, y) = tmp_path / "report.html", table()
    path.write_text("old")
    for solution, options, message in (
        (paired, {}, "got Compiled"),
        (solved, {"compiled": spin_model()}, "the model that was solved"),
        (solved, {"X": X}, "both X and y"),
        (solved, {"X": X, "y": y[1:]}, "each of the 120 rows"),
        (solved, {"check": "dwave"}, "pass compiled"),
    ):
        with pytest.raises(qc.InputError, match=message):
            write_report(path, solution, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(qc.InputError, match="cannot write"):
        write_report(tmp_path / "absent" / "report.html", solved)


def test_the_heading_names_the_file_and_the_target(written, no_matplotlib):
    X, _ = table()
    problem = qc.Regression(X.drop(columns="e"), X["e"])
    page = written(qc.solve(problem, "neal", rounds=1), source="<b>sales.csv")
    assert page.texts.count("Regression of e, from <b>sales.csv") == 2
    assert "120 rows and 4 features. Solved on neal." in page.texts


def test_a_constrained_model_lists_its_rows_by_how_they_stand(written, no_matplotlib):
    model = qc.Model()
    a, b, s = model.integer("a", 0, 7), model.integer("b", 0, 7), model.spin("s")
    model.add(a - b == 1, name="even")
    model.add(a + 2 * b <= 20, name="loose")
    model.add(a * b <= 12, name="area")
    model.add(a + s <= 3, name="wish", weight=0.25)
    model.maximize(a + b + s)
    solution = qc.solve(model)
    assert solution.values.tolist() == [4, 3, 1]
    rows = [row for row in written(solution).rows if len(row) == 5][1:]
    assert [(row[0], row[1], row[4]) for row in rows] == [
        ("wish", "priced", "-2"),
        ("area", "binds", "0"),
        ("loose", "has room", "10"),
        ("even", "holds", "0"),
    ]
    assert rows[2][2:4] == ["10", "≤ 20"]


def test_a_broken_row_comes_first(written, infeasible, no_matplotlib):
    page = written(infeasible[1])
    assert "1 broken. " in page.texts and "5 to 9" in page.texts


def test_a_solution_with_no_rounds(written, with_matplotlib):
    model = qc.Model()
    model.add(model.binary("x", shape=2).sum() == 2, name="both")
    page = written(solution := qc.solve(model))
    assert solution.backend == "none" and not page.pictures
    assert ["both", "holds", "2", "= 2", "0"] in page.rows
    with pytest.raises(qc.InputError, match="no rounds"):
        report.plots.convergence(solution)


def test_a_constrained_run_is_drawn_by_round_against_its_bound(written, with_matplotlib):
    problem = qc.Portfolio([1, 2, 3], np.eye(3), target_return=2.5)
    page = written(solution := qc.solve(problem, "neal", rounds=3))
    (image,) = page.named("img")
    assert f"The bound, {solution.lower_bound:.10g}" in image["alt"]
    assert "Round 0" not in image["alt"] and any(row[0] == "target return" for row in page.rows)
