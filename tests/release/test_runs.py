"""The job files of release 0.2 hold bare samples. They give their answer, or say who can."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

import qubo_compiler as qc
from qubo_compiler.solving.journal import Entry
from tests.fakes import FakeDigitalAnnealer

FILES = Path(__file__).parent / "v0_2" / "runs"
EXPECTED = json.loads((FILES / "expected.json").read_text())
ALWAYS_REBUILT = ("whole", "direct", "refine")

pytestmark = pytest.mark.filterwarnings("ignore::qubo_compiler.RangeWarning")


def answers(run, path, strategy, then):
    """Whether it gave the recorded answer, as against a refusal that leaves the file alone."""
    before = path.read_bytes()
    try:
        solution = run.result()
    except qc.InputError as error:
        assert strategy not in ALWAYS_REBUILT, error
        assert "04bfda2" in str(error) and path.read_bytes() == before
        return False
    assert solution.values.tolist() == pytest.approx(then["values"], abs=1e-6)
    assert solution.objective == pytest.approx(then["objective"])
    return True


@pytest.mark.parametrize("name", EXPECTED)
def test_a_finished_run(name, tmp_path):
    then, path = EXPECTED[name], Path(shutil.copy(FILES / f"{name}.qcz", tmp_path))
    run = qc.load(path)
    assert len(run.samplesets) == then["finished"]["rounds"]
    answers(run, path, then["strategy"], then["finished"])
    assert path.read_bytes() == (FILES / path.name).read_bytes()


@pytest.mark.parametrize("name", EXPECTED)
def test_a_run_that_waits_for_its_last_job(name, tmp_path):
    then, path = EXPECTED[name], Path(shutil.copy(FILES / f"{name}-pending.qcz", tmp_path))
    reads = [
        {"configuration": {str(at): bit == "1" for at, bit in enumerate(bits)}}
        for bits in then["pending"]["reads"]
    ]
    job = {"status": "Done", "settings": {}}
    job["constrained"] = SimpleNamespace(solutions=lambda count: reads)
    with FakeDigitalAnnealer() as fake:
        fake.jobs[then["pending"]["job"]] = job
        run = qc.load(path, **fake.options, poll_interval=0.001)
        if answers(run, path, then["strategy"], then["pending"]):
            assert answers(qc.load(path, **fake.options), path, "whole", then["pending"])
        else:
            assert fake.jobs
    assert fake.submissions == 0


def test_rounds_that_cannot_be_rebuilt_name_the_release_that_can(tmp_path, monkeypatch):
    monkeypatch.setattr(Entry, "is_like", lambda *_: False)
    path = Path(shutil.copy(FILES / "moves-pending.qcz", tmp_path))
    with FakeDigitalAnnealer() as fake:
        assert not answers(qc.load(path, **fake.options), path, "moves", None)
    assert fake.submissions == 0
