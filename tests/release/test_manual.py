"""The snippets, commands and examples of each release run unchanged. Never edit those in v*/.

What today's manual and examples still hold word for word is left to `tests/test_docs.py`.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from qubo_compiler.cli import main

HERE = Path(__file__).parent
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


def is_unchanged(example):
    today = ROOT / "examples" / example.name
    return today.exists() and today.read_bytes() == example.read_bytes()


def still_run(release):
    data = [path for path in (release / "examples").glob("*.*") if path.suffix != ".py"]
    if not all(map(is_unchanged, data)):
        return set()
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    return {step for page in pages for step in steps_of(page)}


def each(pattern):
    paths = sorted(HERE.glob(f"v*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parents[1].name}/{p.name}")


@pytest.fixture(autouse=True)
def checkout(path, tmp_path, monkeypatch):
    shutil.copytree(path.parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@each("manual/*.md")
def test_released_snippets_run(path):
    steps, covered = steps_of(path), still_run(path.parents[1])
    # A step needs the names and files of those before it, so only the last ones can be spared.
    while steps and steps[-1] in covered:
        steps.pop()
    if not steps:
        pytest.skip("today's manual holds them word for word")
    names = {"__name__": __name__}
    for language, code in steps:
        if language == "python":
            exec(compile(code, path.name, "exec"), names)
        else:
            assert main(shlex.split(code, comments=True)) == 0, code


@each("examples/*.py")
def test_released_examples_run(path, capsys):
    if is_unchanged(path):
        pytest.skip("today's example is the same")
    runpy.run_path(f"examples/{path.name}", run_name="__main__")
    assert re.search(EXAMPLES.get(path.name, r"\S"), capsys.readouterr().out, re.DOTALL)
