"""The vendors' backends as a user reaches them, through `compile`."""

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends import device_profiles, get_backend
from tests.backends.models import assert_ground_state, mixed_bqm, path
from tests.fakes import FAKES, FakeDWave


def regression(features):
    """The problem, and its least residual sum of squares."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, features)) @ (np.eye(features) + rng.random((features, features)))
    y = X @ rng.normal(size=features) + rng.normal(size=200)
    return qc.Regression(X, y), np.linalg.lstsq(np.c_[np.ones(200), X], y)[1][0]


@pytest.mark.parametrize("name", FAKES)
def test_a_bqm_comes_back_at_its_ground_state_now_or_later(name, start_fake):
    fake, compiled = start_fake(name), qc.compile(mixed_bqm())
    solution = compiled.solve(name, **fake.quick)
    assert_ground_state(solution.sampleset, mixed_bqm())
    assert (fake.submissions, solution.emulated) == (1, False)
    if name != "cmos":
        job_id = compiled.submit(name, **fake.quick).id
        later = qc.compile(mixed_bqm()).attach(name, job_id, **fake.quick).result()
        assert later.objective == pytest.approx(solution.objective)
        assert fake.submissions == 2


@pytest.mark.parametrize("name", ["leap-cqm", "digital-annealer"])
def test_solve_sends_a_cqm_with_its_constraints(name, start_fake):
    fake, cqm = start_fake(name), dimod.generators.knapsack([4, 5, 7, 3], [3, 4, 6, 2], 8)
    solution = qc.solve(cqm, name, **fake.quick)
    assert (solution.objective, solution.feasible, fake.submissions) == (-10, True, 1)
    assert solution.num_variables == 4


def test_a_regression_on_a_full_size_chip_with_credentials_from_the_environment(monkeypatch):
    problem, best = regression(9)
    with FakeDWave() as fake:
        for name, value in fake.environment.items():
            monkeypatch.setenv(name, value)
        solution = qc.compile(problem).solve(backend="dwave")
    assert fake.submissions == 1
    assert solution.objective - best < 0.1 * (solution.start_objective - best)


@pytest.mark.parametrize(
    ("name", "profile"),
    [("dwave", None), ("digital-annealer", None), ("cmos", "type4"), ("cmos", "type5")],
)
def test_rounds_converge_on_every_emulator_with_30_variables_and_no_pilot(name, profile):
    problem, best = regression(9)
    compiled = qc.compile(problem, bits=3, pilot=None)
    solution = compiled.solve(f"{name}-emulator", profile=profile, rounds=30)
    assert (solution.num_variables, solution.emulated) == (30, True)
    assert solution.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("name", "profile"), device_profiles())
def test_compiling_for_a_device_fits_it(name, profile):
    device = get_backend(name, profile=profile)
    assert qc.compile(regression(60)[0], device=device).check(device).fits


def test_a_sparse_model_of_100000_variables_compiles_and_is_checked():
    compiled = qc.compile(path(100_000))
    assert [compiled.check(name).fits for name in ("dwave", "digital-annealer")] == [False, True]
