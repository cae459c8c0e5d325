"""`compare` gives what `solve` gives, and spends nothing unasked."""

import json

import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends.local.controls import controls_for
from qubo_compiler.cli import main
from qubo_compiler.report import plots
from tests.fakes import FakeDWave


@pytest.fixture
def packing():
    weights, values = np.random.default_rng(1).integers(5, 40, (2, 12))
    limits = (weights, None, 100)
    return qc.QuadraticProgram(
        None, values, bounds=(0, 1), integrality=1, constraints=limits, maximise=True
    )


def test_each_row_is_the_run_that_solve_makes(packing):
    quick = {"num_reads": 2, "num_sweeps": 20}
    table = qc.compare(packing, ["neal", "descent"], seeds=2, seed=4, rounds=2, **quick)
    neal = qc.get_backend("neal", **quick)
    samplers = dict(zip(["itself", "descent", "blind"], [neal, *controls_for(neal)], strict=True))
    expected = [("neal", name, seed) for seed in (4, 5) for name in samplers]
    expected += [("descent", "itself", 4), ("descent", "itself", 5)]
    assert list(zip(table.backend, table.sampler, table.seed, strict=True)) == expected
    for row in table[table.backend == "neal"].itertuples():
        alone = qc.solve(packing, samplers[row.sampler], rounds=2, seed=row.seed)
        assert (row.objective, row.first_objective) == (alone.objective, alone.first_objective)
        assert table.attrs["values"][row.Index] == alone.values.tolist()
        moments, best = zip(*table.attrs["traces"][row.Index], strict=True)
        assert list(best) == [entry.objective for entry in alone.history]
        assert 0 < moments[0] <= moments[-1] <= row.seconds + 0.01
    first = plots.comparison(table[table.seed == 5]).axes[0].lines[0]
    assert first.get_ydata()[-1] == table.objective[3]


def test_a_paid_backend_needs_rounds_and_announces_its_total(packing, capsys):
    with FakeDWave() as fake:
        options = {"seeds": 2, "poll_interval": 0.01, **fake.options}
        with pytest.raises(qc.InputError, match="leap-hybrid may cost money, so give rounds"):
            qc.compare(packing, ["descent", "leap-hybrid"], **options)
        with pytest.raises(qc.InputError, match="several services"):
            qc.compare(packing, ["cmos", "leap-hybrid"], rounds=1, **options)
        with pytest.raises(qc.InputError, match="num_read"):
            qc.compare(packing, ["leap-hybrid"], rounds=1, num_read=3, **options)
        assert not fake.requests
        table = qc.compare(packing, ["leap-hybrid"], rounds=1, **options)
        assert "leap-hybrid will get at most 2 jobs, for about 6 s" in capsys.readouterr().err
        assert fake.submissions == 2 and table.device_seconds.sum() == 6 and len(table) == 6


def test_a_failure_keeps_the_rows_so_far(packing):
    with FakeDWave("quota") as fake, pytest.warns(qc.BackendWarning, match="with 3 rows"):
        table = qc.compare(packing, ["descent", "leap-hybrid"], rounds=1, **fake.options)
    assert fake.submissions == 1 and table.feasible.tolist() == [True] * 3


def test_the_command_prints_rows_and_draws_them(packing, tmp_path, capsys):
    qc.export(model := tmp_path / "packing.lp", packing)
    words = ["compare", str(model), "-b", "highs,descent", "--seeds", "1", "--rounds", "2"]
    assert main([*words, "--json", "--no-controls", "--figure", str(tmp_path / "runs.png")]) == 0
    exact, descent = json.loads(capsys.readouterr().out)["runs"]
    assert exact["objective"] == qc.solve(packing, "highs").objective >= descent["objective"]
    assert (tmp_path / "runs.png").read_bytes().startswith(b"\x89PNG")
    assert main(words) == 0
    assert len(capsys.readouterr().out.splitlines()) == 5
