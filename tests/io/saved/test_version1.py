"""Files of the first format version. They stay as they are for good: never write them again."""

import json
from pathlib import Path

import pandas as pd
import pytest

import qubo_compiler as qc
from tests.fakes import FakeDigitalAnnealer

FILES = Path(__file__).parent / "version1"
# What one bit string meant when each model was saved.
DECODED = json.loads((FILES / "decoded.json").read_text())


@pytest.mark.filterwarnings("ignore::qubo_compiler.RangeWarning")
@pytest.mark.parametrize("kind", DECODED)
def test_a_model_decodes_the_same_bits_to_the_same_values_and_still_solves(kind):
    compiled, then = qc.load(FILES / f"{kind}.qcz"), DECODED[kind]
    now = compiled.solution_from([int(bit) for bit in then["bits"]])
    assert now.values.tolist() == pytest.approx(then["values"], rel=1e-12)
    assert (now.objective, now.energy) == pytest.approx((then["objective"], then["energy"]))
    first, refined = (compiled.solve("neal", rounds=n, num_reads=9, num_sweeps=99) for n in (1, 3))
    assert first.energy <= then["energy"] + 1e-9 and refined.history[0] == first.history[0]


def test_a_solution_predicts():
    solution = qc.load(FILES / "solution.qcz")
    assert solution.as_dict() == {"intercept": 1, "x": 2, "town=Bath": 4}
    assert solution.predict(pd.DataFrame({"town": ["Bath"], "x": [10]})).tolist() == [25]


def test_a_job_asks_its_service_for_its_id():
    with FakeDigitalAnnealer() as fake:
        submission = qc.load(FILES / "job.qcz", **fake.options)
        fake.jobs[submission.id] = {"status": "Running", "settings": {}}
        assert submission.status() == "running"
