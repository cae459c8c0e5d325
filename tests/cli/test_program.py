import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import pytest

import qubo_compiler as qc
from qubo_compiler.cli.app import command_group
from qubo_compiler.cli.wording import as_flags
from qubo_compiler.io.tables import TableOptions

ROOT = Path(__file__).parents[2]
COMMANDS = command_group().commands


def flags_of(command):
    return {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qubo_compiler", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "solve" in done.stdout and "typer" in loaded
    assert not loaded & {"dwave", "numba", "numpy", "dimod", "pandas", "qubo_backends"}


def test_version(run):
    assert run("--version").out == f"qubo-compiler {qc.__version__}\n"


def test_every_public_name_resolves_and_is_declared_for_type_checkers():
    declared = re.findall(r"import (\w+) as \1", Path(qc.__file__).read_text())
    assert sorted(declared) == qc.__all__
    assert all(getattr(qc, name).__name__ == name for name in qc.__all__)
    assert not hasattr(qc, "nothing")


def test_every_table_option_has_a_flag():
    wanted = {"--" + field.name.replace("_", "-") for field in dataclasses.fields(TableOptions)}
    assert wanted <= flags_of(COMMANDS["solve"])


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_and_is_in_the_reference_with_all_its_flags(run, name):
    shown = run(f"{name} --help").out
    assert "Usage" in shown and not re.search(r"<(bool|str|int|float|list)", shown)
    reference = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"(?<![\w-])--?[\w-]+", reference))
    assert f"`{name} " in reference or f"`{name}`" in reference
    assert {flag for flag in flags_of(COMMANDS[name]) if flag.startswith("-")} <= documented


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        (
            'Use compile(problem, device="dwave") or backend="cmos".',
            "Use --device dwave or --backend cmos.",
        ),
        ("Use compile(problem, max_variables=24).", "Use --max-variables 24."),
        (
            "Give sep=';' (--sep ';') or header=False (--no-header).",
            "Give --sep ';' or --no-header.",
        ),
        ("Give maximise=True or maximise=False.", "Give --maximise or --minimise."),
        ("pass token= or raise max_variables", "pass --token or raise --max-variables"),
        (
            "Pass missing_values=['a b','c'] (--missing-values 'a b' --missing-values c).",
            "Pass --missing-values 'a b' --missing-values c.",
        ),
        (
            'Use qubo_compiler.solve(problem, "cmos"), or name a new job_file.',
            "Use the solve command with --backend cmos, or name a new --job-file.",
        ),
        ("column 'device=phone' is empty", "column 'device=phone' is empty"),
    ],
)
def test_advice_names_flags_and_not_keywords(python, flags):
    assert as_flags(python) == flags


def test_a_terminal_gets_a_progress_bar_and_the_result_stays_clean(run, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    done = run("solve houses.csv -t price -b neal --rounds 2 --json")
    assert "Annealing" in done.err and "100%" in done.err and "\x1b[" in done.err
    assert done.json["backend"] == "neal"


def test_a_closed_standard_error_does_not_cost_the_result(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        done = run("solve houses.csv -t price -b neal --json")
        sys.stderr.close()
    assert done.json["backend"] == "neal"
