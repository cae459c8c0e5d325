"""What reaches a file or the terminal."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_backends.errors import QuboWarning, unknown_name, warn

CLEARS = "\x1b[2J\x9b1m\x07"
SOLVE = "solve knapsack.lp -b neal --rounds 1"


def is_plain(text):
    return text.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("line", "path", "ending"),
    [
        (f"{SOLVE} --values", "v.XLSX", ".csv"),
        (f"{SOLVE} --values", "v.csv.gz", ".csv"),
        (f"{SOLVE} --report", "r.pdf", ".html"),
        ("predict unread.qcz houses.csv --output", "p.parquet", ".csv"),
    ],
)
def test_the_ending_of_another_format_is_refused_before_any_work(run, line, path, ending):
    done = run(line, path, status=2)
    assert f"End it in {ending}" in done.err and not done.out and not Path(path).exists()


def test_an_ending_that_names_no_format_is_accepted(run):
    run(f"{SOLVE} --values v.txt --save kept.json")
    assert list(pd.read_csv("v.txt")["name"]) == qc.load("kept.json").names


def test_no_name_drives_the_terminal(run):
    table = pd.DataFrame({f"a{CLEARS}": [1, 2, 3, 5], f"k{CLEARS}": list("uvuv")})
    table.assign(**{f"y{CLEARS}": [2, 4.1, 6, 9]}).to_csv("t.csv", index=False)
    model = qc.Model()
    x = model.binary(f"x{CLEARS}", shape=[[f"p{CLEARS}", "q"]])
    model.add(x.sum() >= 3, name=f"row{CLEARS}")
    qc.save("m.qcz", model)
    lines = [
        "solve t.csv -t 3 -b neal --rounds 1 --save f.qcz --explain --debug",
        "predict f.qcz t.csv",
        "compile t.csv -t 3",
        "compile t.csv -t missing",
        "export t.csv - -t 3 --to lp",
        "solve m.qcz -b neal --explain --debug",
        f"solve m.qcz --{CLEARS}",
    ]
    for line in lines:
        done = run(line, status=None)
        assert done.out + done.err and is_plain(done.out + done.err), line
    solution = qc.solve(model, "neal")
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn(CLEARS, QuboWarning)
    for shown in (model, x, x.sum() >= 1, solution, unknown_name("row", "r", [CLEARS])):
        assert is_plain(str(shown) + repr(shown))
    assert is_plain(str(caught[0].message))


def test_explain_and_the_debug_log_show_only_when_asked_for(run):
    told, plain = run(f"{SOLVE} --explain --debug --save s.qcz"), run(SOLVE)
    assert qc.load("s.qcz").explain() in told.out and "debug: " in told.err
    assert "structure" not in plain.out and "debug: " not in plain.err


def test_an_optimum_far_from_a_weak_bound_does_not_look_like_a_failure(run):
    Path("m.lp").write_text(
        "Maximize\n 9 a + 8 b + 7 c\nSubject To\n 6 a + 7 b + 8 c <= 12\nBinary\n a b c\nEnd\n"
    )
    text = run("solve m.lp -b exact --start random --rounds 1 --save s.qcz").out
    assert "at most" in text and "may be weak" in text and "in round 1, by" in text
    plots = pytest.importorskip("qubo_compiler.report.plots")
    [axes] = plots.convergence(solution := qc.load("s.qcz")).axes
    assert solution.objective == 9 and axes.get_ylim()[1] < solution.lower_bound


def test_the_report_and_the_json_give_the_conflict_and_the_method(run):
    model = qc.Model()
    x = model.binary("x", shape=4)
    model.add(x.sum() >= 3, name="many")
    model.add(x[:3].sum() <= 1, name="few")
    qc.save("m.qcz", model)
    fields = run("solve m.qcz -b neal --json --report r.html", status=3).json
    assert sorted(fields["conflict"]) == ["few", "many"] and "structure" in fields
    page = Path("r.html").read_text(encoding="utf-8")
    assert "cannot hold together" in page and "<h2>Method</h2>" in page
