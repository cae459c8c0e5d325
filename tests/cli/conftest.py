import io
import json
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from qubo_compiler.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        document = json.loads(self.out, parse_constant=pytest.fail)
        assert document["format_version"] == 1
        return document


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in a folder with houses.csv and knapsack.lp."""
    for name in ("houses.csv", "knapsack.lp"):
        shutil.copy(EXAMPLES / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    # No account of the person who runs the tests may be found.
    for name in list(os.environ):
        if name.startswith(("DWAVE_", "DIGITAL_ANNEALER_", "CMOS_")):
            monkeypatch.delenv(name)
    (tmp_path / ".dwave.conf").touch()
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(tmp_path / ".dwave.conf"))

    def command(line, *more, status=0, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        outcome = Outcome(main([*line.split(), *map(str, more)]), *capsys.readouterr())
        assert status in (None, outcome.status), outcome.err
        return outcome

    return command
