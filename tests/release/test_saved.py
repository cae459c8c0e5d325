"""The files that release 0.2 saved mean today what they meant then."""

import json
from pathlib import Path

import pytest

import qubo_compiler as qc
from tests.fakes import FakeDigitalAnnealer

FILES = Path(__file__).parent / "v0_2" / "saved"
EXPECTED = json.loads((FILES / "expected.json").read_text())


@pytest.mark.filterwarnings("ignore::qubo_compiler.RangeWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_decodes_the_same_bits_to_the_same_values(name):
    then = EXPECTED[name]
    now = qc.load(FILES / f"{name}.qcz").solution_from([then["bits"]])
    assert now.values.tolist() == pytest.approx(then["values"], rel=1e-9)
    assert now.objective == pytest.approx(then["objective"])


def test_a_written_model_has_the_optimum_of_its_solution():
    solution = qc.load(FILES / "solution.qcz")
    again = qc.compile(qc.load(FILES / "written.qcz")).solve("exact")
    assert solution.objective == again.objective == 16 and solution.names == again.names


def test_a_job_asks_its_service_for_its_id():
    with FakeDigitalAnnealer() as fake:
        submission = qc.load(FILES / "job.qcz", **fake.options)
        fake.jobs[submission.id] = {"status": "Running", "settings": {}}
        assert submission.status() == "running"
