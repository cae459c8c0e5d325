"""The snippets, commands and examples of release 0.1 run unchanged. Never edit those in v0_1/.

What today's manual and examples still hold word for word is left to `tests/test_docs.py`.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from qubo_compiler.cli import main

RELEASED = Path(__file__).parent / "v0_1"
ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(<!-- needs an account -->\n+)?```(python|sh)\n(.*?)```", re.DOTALL)

# What each example printed, to the digits that any good solver gives.
EXAMPLES = {
    "regression.py": r"objective +6\.250\d+e\+10.*Least squares reaches 6\.250",
    "published_pairs.py": r"2 shared bits: 9\d variables, test error 0\.8",
    "device_rounds.py": r"RSS +960\.7\d\nleast squares +960\.73",
    "integer_program.py": r"objective +376\.2[45].*milp reaches 376\.25",
    "sparse_regression.py": r"best subset +(\[0, 3, 6\])\nexhaustive search \1",
    "portfolio.py": r"objective +0\.000565",
    "svm.py": r"held-out accuracy 9\d",
    "grid_search.py": r"max_features': 2",
}


def steps_of(page):
    """`(language, code)` for each snippet, and for each command of a shell block."""
    steps = []
    for needs_account, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        commands = re.findall(r"^qubo-compiler (.*)", code.replace("\\\n", ""), re.MULTILINE)
        if not needs_account:
            steps += [(language, text) for text in ([code] if language == "python" else commands)]
    return steps


def is_unchanged(name):
    today = ROOT / "examples" / name
    return today.exists() and today.read_bytes() == (RELEASED / "examples" / name).read_bytes()


def still_run():
    if not (is_unchanged("houses.csv") and is_unchanged("knapsack.lp")):
        return set()
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    return {step for page in pages for step in steps_of(page)}


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", sorted(path.name for path in (RELEASED / "manual").iterdir()))
def test_released_snippets_run(page):
    steps, covered = steps_of(RELEASED / "manual" / page), still_run()
    # A step needs the names and files of those before it, so only the last ones can be spared.
    while steps and steps[-1] in covered:
        steps.pop()
    if not steps:
        pytest.skip("today's manual holds them word for word")
    names = {"__name__": __name__}
    for language, code in steps:
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            assert main(shlex.split(code, comments=True)) == 0, code


@pytest.mark.parametrize("name", EXAMPLES)
def test_released_examples_run(name, capsys):
    if is_unchanged(name):
        pytest.skip("today's example is the same")
    runpy.run_path(f"examples/{name}", run_name="__main__")
    assert re.search(EXAMPLES[name], capsys.readouterr().out, re.DOTALL)
