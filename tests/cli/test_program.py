import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import pytest

import qubo_compiler as qc
from qubo_compiler.cli.app import command_group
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
    ("line", "advice"),
    [
        ("compile knapsack.lp --max-variables 2", "Raise --max-variables, "),
        ("compile knapsack.lp --max-variables 2", "use the solve command,"),
        ("solve knapsack.lp --num-reads 0", "--num-reads must be"),
        ("solve houses.csv -t price --basis 1,2 --bits 3", "give --basis or --bits"),
        ("solve houses.csv -t price --basis 1,2 --sharing tree", "or use --sharing pairs"),
        ("export knapsack.lp out.unknown", "or give --to."),
        # A user's own words are not ours to rewrite.
        ("solve houses.csv -t time_limit", "'time_limit'"),
    ],
)
def test_advice_names_flags_and_not_keywords(run, line, advice):
    assert advice in run(line, status=None).err


def test_python_names_keywords_again_after_a_command(run):
    run("solve knapsack.lp --num-reads 0", status=2)
    with pytest.raises(qc.InputError, match=r"^num_reads must be"):
        qc.get_backend("native", num_reads=0)


@pytest.mark.parametrize(
    ("twice", "flag"),
    [
        ("-b neal -b tabu", "--backend"),
        ("-bneal --backend=tabu", "--backend"),
        ("--seed 1 --seed 1", "--seed"),
        ("--values a.csv --values b.csv", "--values"),
    ],
)
def test_a_flag_with_one_value_is_refused_the_second_time(run, twice, flag):
    assert f"{flag} takes one value" in run(f"solve knapsack.lp {twice}", status=2).err


def test_a_repeatable_flag_and_a_switch_may_come_twice(run):
    assert run("solve knapsack.lp -b neal -o num_sweeps=50 -o num_reads=5 --json --json").json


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
