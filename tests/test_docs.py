"""The manual's snippets and the examples run as written, and its links lead somewhere."""

import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_compiler.report import plots
from tests.fakes import FakeDWave

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- needs an account -->\n+)?```(python|sh)\n(.*?)```", re.DOTALL)
# A text block straight after a snippet is what it prints. These pages show all that is printed.
SHOW_OUTPUT = ("README.md", "tutorial.md", "migration.md")
OUTPUT = re.compile(r"\n+```text\n(.*?)```", re.DOTALL)

# What each example must print.
EXAMPLES = {
    "black_box.py": r"\n\d\d measurements: (0\.\d+)\nall 2,002 measurements: \1",
    "regression.py": r"objective +6\.250\d+e\+10.*suburb +-633\.277.*Least squares reaches 6\.250",
    "published_pairs.py": r"2 shared bits: 9\d variables, test error 0\.8",
    "device_rounds.py": r"round 20 +RSS +960\.7\d\nleast squares +960\.73",
    "integer_program.py": r"objective +376\.2[45].*milp reaches 376\.25",
    "sparse_regression.py": r"best subset +(\[0, 3, 6\])\nexhaustive search \1",
    "portfolio.py": r"objective +0\.000565",
    "svm.py": r"held-out accuracy 9\d",
    "max_cut.py": r"7[56] of 108 edges",
    "knapsack.py": r"value (\d+),.*milp reaches \1",
    "colouring.py": r"^0 of 80 edges",
    "tour.py": r"length 47\d",
    "quadratic_assignment.py": r"158 in alphabetical order, 116 as solved",
    "roster.py": r"feasible: True; cost 9:",
    "job_shop.py": r"feasible: True; makespan 27",
    "unit_commitment.py": r"feasible: True; cost 128270",
    "vehicle_routing.py": r"feasible: True; length 395",
    "grid_search.py": r"max_features': 2",
}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def dwave(monkeypatch):
    with FakeDWave() as fake:
        for variable, value in fake.environment.items():
            monkeypatch.setenv(variable, value)
        yield fake


def reaches_only_dwave(language, code):
    return language == "python" and '"dwave"' in code and not re.search("annealer|cmos|leap", code)


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name_of)
def test_snippets_run(page, checkout, capsys, dwave):
    names, text = {"__name__": __name__}, page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        needs_account, language, code = block.groups()
        if needs_account and not reaches_only_dwave(language, code):
            continue
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        printed = capsys.readouterr().out
        for line in re.findall(r"^qubo-compiler (.*)", code.replace("\\\n", ""), re.MULTILINE):
            command = f"{shlex.quote(sys.executable)} -m qubo_compiler {line}"
            done = subprocess.run(command, shell=True, capture_output=True, text=True)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            printed += done.stdout
        shown = OUTPUT.match(text, block.end())
        if shown or page.name in SHOW_OUTPUT:
            assert is_shown_by(shown[1] if shown else "", printed), printed


def is_shown_by(shown, printed):
    """Spacing is free, and an ellipsis stands for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("…"))
    return re.fullmatch(pattern, " ".join(printed.split()))


def test_the_readme_reaches_dwave_as_written(checkout, dwave):
    blocks = BLOCK.findall(PAGES[0].read_text(encoding="utf-8"))
    names = {}
    exec("".join(code for _, language, code in blocks if language == "python"), names)
    assert dwave.submissions == 1
    houses = pd.get_dummies(pd.read_csv("examples/houses.csv"), drop_first=True, dtype=float)
    prices = houses.pop("price")
    least = np.linalg.lstsq(houses.assign(intercept=1.0), prices)[1][0]
    assert names["solution"].backend == "dwave"
    assert least <= names["solution"].objective < 1.01 * least


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=name_of)
def test_examples_run_without_a_warning(path, capsys, recwarn, checkout):
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(EXAMPLES[path.name], capsys.readouterr().out, re.DOTALL)
    assert not [found for found in recwarn if issubclass(found.category, qc.QuboWarning)]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_reference_names_the_whole_api():
    reference = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in qc.__all__ if f"`{name}" not in reference] == []


def test_the_gallery_holds_every_example_as_it_is():
    """If not, list the example in docs/figures/gallery.py, and run that."""
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert gallery == runpy.run_path(str(ROOT / "docs" / "figures" / "gallery.py"))["page"]()
    assert [name for name in EXAMPLES if f"`examples/{name}`" not in gallery] == []


def test_every_public_function_has_an_example():
    code = [
        snippet
        for page in PAGES
        for needs_account, language, snippet in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not needs_account or reaches_only_dwave(language, snippet)
    ]
    code += [path.read_text(encoding="utf-8") for path in (ROOT / "examples").glob("*.py")]
    code = [re.sub(" # .*", "", snippet) for snippet in code]
    calls = [f"qc.{name}(" for name in qc.__all__ if inspect.isfunction(getattr(qc, name))]
    calls += [f"plots.{name}(" for name in plots.__all__ if name.islower()]
    # Of the methods, those that the reference lists.
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    calls += sorted(set(re.findall(r"`\w*(\.\w+\()", reference)))
    assert [call for call in calls if not any(call in snippet for snippet in code)] == []
