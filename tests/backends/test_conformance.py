"""What every registered backend must do. The remote ones run against their fakes."""

import json

import dimod
import numpy as np
import pytest
from scipy import sparse

from qubo_backends import (
    BinaryModel,
    DeviceLimitError,
    Factors,
    InputError,
    Status,
    backend_names,
    get_backend,
)
from tests.backends.constrained_models import assert_optimal, constrained
from tests.backends.models import assert_ground_state, mixed_bqm, solve
from tests.fakes import FAKES

MODELS = {
    "binary": mixed_bqm("BINARY"),
    "spin": mixed_bqm("SPIN"),
    "one variable": dimod.BQM({"x": 2.0}, {}, -1.0, "SPIN"),
    "no couplings": dimod.BQM({0: 1.0, 1: -2.0, 2: 0.0}, {}, 0.5, "BINARY"),
    "all zero": dimod.BQM({"x": 0.0, "y": 0.0}, {("x", "y"): 0.0}, 3.0, "BINARY"),
    "round-off": dimod.BQM({0: 1e-16, 1: 1, 2: -1}, {(0, 1): -1, (1, 2): 2, (0, 2): 1e-16}, "SPIN"),
    "float32": dimod.BQM(mixed_bqm(), dtype=np.float32),
}


@pytest.fixture(params=backend_names())
def backend(request, start_fake):
    options = start_fake(request.param).quick if request.param in FAKES else {}
    return get_backend(request.param, **options)


@pytest.mark.parametrize("name", MODELS)
def test_returns_the_ground_state_scored_on_the_true_model(backend, name):
    bqm = MODELS[name].copy()
    sampleset = solve(backend, bqm)
    best = dimod.ExactSolver().sample(bqm).first.energy
    assert sampleset.first.energy == pytest.approx(best)
    assert sampleset.record.energy == pytest.approx(bqm.energies(sampleset))
    assert sampleset.vartype is bqm.vartype
    assert list(sampleset.variables) == list(bqm.variables)
    assert bqm == MODELS[name]


def test_solves_a_factored_model(backend):
    weights = sparse.csr_array(np.array([[1.0, 2, 0, 0], [0, 0, 1, 2]]))
    factors = Factors(np.array([[2.0, 0.5], [0.5, 1]]), np.array([-9.0, -4]), 7.0, weights)
    assert_ground_state(backend.submit(BinaryModel(factors), 0).result(), factors.to_bqm())


def test_an_empty_model_is_its_offset(backend):
    assert solve(backend, dimod.BQM({}, {}, 1.5, "BINARY")).first.energy == 1.5


def test_a_job_describes_itself(backend):
    job = backend.submit(BinaryModel(mixed_bqm()), seed=2**70)
    sampleset = job.result()
    assert isinstance(job.id, str)
    assert job.status() is Status.DONE
    assert job.cancel() is False
    assert job.result() is sampleset
    kept = []
    assert job.collect(kept.append) is kept[0] is sampleset
    assert sampleset.info.get("emulated", False) is backend.emulated
    if backend.remote or backend.emulated:
        assert json.loads(json.dumps(sampleset.info))["device"]
        assert sampleset.info.get("job_id") == (job.id if backend.remote else None)


def test_a_seed_fixes_the_result(backend):
    first, second = (solve(backend, mixed_bqm(), seed=5).record.sample for _ in range(2))
    assert np.array_equal(first, second)


def test_a_model_past_the_limit_is_refused_unbuilt(backend):
    bits = backend.limits.max_variables + 1
    weights = sparse.csr_array(np.ones((1, bits)))
    model = BinaryModel(Factors(np.ones((1, 1)), np.ones(1), 0.0, weights))
    assert not backend.check(model).fits
    with pytest.raises(DeviceLimitError, match=f"{bits:,} .*Nothing was sent. Use compile"):
        backend.submit(model)
    assert "bqm" not in vars(model)


def test_a_misspelt_option_is_an_error_with_the_nearest_name(backend):
    right = "time_limit" if backend.name.startswith(("leap-", "highs")) else "num_reads"
    with pytest.raises(InputError, match=f"Did you mean '{right}'"):
        get_backend(backend.name, **{right[:-1]: 5})
    with pytest.raises(InputError, match=f"{right} must be"):
        get_backend(backend.name, **{right: 0})


def test_a_backend_takes_constraints_exactly_if_it_says_so(backend):
    model = constrained([-3, -2, -2], [([2, 1, 1], -np.inf, 2), ([0, 1, -1], 0, 0)])
    declared = model.needs <= backend.takes
    assert backend.accepts(model) is backend.check_constrained(model).fits is declared
    if declared:
        assert_optimal(backend.submit_constrained(model).result(), model)
    else:
        with pytest.raises(InputError, match="only a QUBO"):
            backend.submit_constrained(model)
