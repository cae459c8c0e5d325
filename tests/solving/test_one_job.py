"""What a single paid job holds, and what the user is told before and after it."""

import re
import warnings
from itertools import permutations

import dimod
import networkx as nx
import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends.errors import PrecisionWarning
from tests.fakes import FakeDWave
from tests.fakes.qpu import Qpu

MATRICES = np.random.default_rng(1).integers(0, 10, (2, 8, 8))


def assignment(size=8):
    flow, distance = MATRICES[:, :size, :size]
    model = qc.Model()
    x = model.permutation("x", size)
    model.minimize((flow @ x * (x @ distance)).sum())
    return model


def independent_set():
    model = qc.Model()
    x = model.binary("x", shape=30)
    for u, v in nx.random_regular_graph(3, 30, seed=0).edges:
        model.add(x[u] + x[v] <= 1)
    model.maximize(x.sum())
    return model


@pytest.mark.parametrize(
    ("model", "backend", "options", "strategy"),
    [
        (assignment, "neal", {}, "moves"),
        (assignment, "neal", {"penalty": 1000}, "refine"),
        (assignment, "cmos-emulator", {"temperature_step_length": 5}, "moves"),
        (independent_set, "neal", {}, "refine"),
        (independent_set, "dwave-emulator", {"num_reads": 10}, "moves"),
    ],
)
def test_one_job_is_the_whole_qubo_only_if_its_penalties_are_gentle(
    model, backend, options, strategy
):
    solution = qc.solve(model(), backend, rounds=1, **options)
    assert solution.feasible and solution.strategy == strategy


def test_a_drowned_objective_is_warned_of_and_the_advice_works():
    problem = assignment()
    compiled = qc.compile(problem)
    report = compiled.check("dwave-emulator")
    assert report.fits and report.warning in str(report)
    assert qc.check(compiled, "dwave").warning and not qc.check(problem, "dwave").warning
    with pytest.warns(PrecisionWarning, match="under the noise") as caught:
        drowned = compiled.solve("dwave-emulator", num_reads=10)
    assert "more rounds may" not in str(drowned)
    name, rounds = re.search(
        r'solve\(problem, "(.+?)", rounds=(\d+)', str(caught[0].message)
    ).groups()
    advised = qc.solve(problem, name, rounds=int(rounds), num_reads=10, annealing_time=4)
    flow, distance = MATRICES
    orders = np.array(list(permutations(range(8))))
    least = (flow * distance[orders[:, :, None], orders[:, None]]).sum(axis=(1, 2)).min()
    assert advised.feasible and advised.objective <= 1.02 * least
    assert not drowned.feasible or advised.objective < drowned.objective


def test_an_objective_that_survives_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        assert qc.compile(independent_set()).solve("dwave-emulator", num_reads=20).feasible
    assert qc.compile(assignment()).check("digital-annealer").warning is None


def test_an_emulated_solution_says_what_the_device_would_get(tmp_path):
    options = {"num_reads": 4, "annealing_time": 1, "max_variables": 20}
    unasked = qc.solve(assignment(5), "dwave-emulator", **options)
    assert unasked.device_jobs == 1 < len(unasked.history)
    assert f"1 job; for a run like this one, give rounds={len(unasked.history)}" in str(unasked)
    qc.save(tmp_path / "solution.qcz", unasked)
    assert qc.load(tmp_path / "solution.qcz").device_jobs == 1
    assert qc.solve(assignment(5), "dwave-emulator", rounds=2, **options).device_jobs == 2
    assert qc.solve(assignment(5), "neal", rounds=1).device_jobs is None


@pytest.mark.parametrize("problem", ["assignment", "sparse"])
def test_jobs_are_sized_for_the_chip_that_they_go_to(problem, monkeypatch):
    sparse = dimod.generators.ran_r(1, nx.random_regular_graph(4, 1600, seed=0), seed=0)
    with FakeDWave(qpus=[Qpu("zephyr", 2, "Small", dead=0.05)]) as fake:
        for name, value in fake.environment.items():
            monkeypatch.setenv(name, value)
        options = fake.options | {"solver": "Small", "poll_interval": 0.001, "num_reads": 5}
        model = sparse if problem == "sparse" else assignment()
        solution = qc.solve(model, "dwave", rounds=2, profile="advantage", **options)
    assert len(solution.history) == fake.submissions == 2
    assert solution.feasible and solution.num_variables <= len(fake.qpus[0].graph)
