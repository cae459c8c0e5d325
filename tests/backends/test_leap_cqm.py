"""Leap's CQM solver, through Ocean, against the fake."""

import base64
from dataclasses import replace

import dimod
import numpy as np
import pytest
from scipy import sparse

from qubo_backends import BackendError, DeviceLimitError, InputError, Products, get_backend
from qubo_backends.dwave.cqm_model import CqmSize
from tests.backends.constrained_models import (
    assert_optimal,
    best_energy,
    constrained,
    every_point,
    is_feasible,
    mixed,
)

NAME = "leap-cqm"


def with_integers(seed):
    """Integers, a fixed variable within products, a quadratic row and two soft ones."""
    rng = np.random.default_rng(seed)
    rows = [
        ([1, 1, 0, 0, 1], 2, 6),
        ([0, 1, 1, 0, 0], -np.inf, 5),
        ([1, 0, 0, 1, 0], 2, 2),
        ([0, 0, 1, 1, 0], 2, 2),
    ]
    products = sparse.csr_array([[0, 0, 0], [1.0, -0.5, 1], [0, 0, 0], [0, 0, 0]])
    return constrained(
        rng.normal(size=5),
        rows,
        rng.normal(size=(5, 5)),
        lower=np.array([-2.0, 0, 0, 0, 2]),
        upper=np.array([3.0, 4, 1, 1, 2]),
        row_products=Products(np.array([[0, 1], [1, 4], [0, 0]]), products),
        row_weights=np.array([np.inf, np.inf, 0.7, 1.5]),
        squared=np.array([False, False, False, True]),
    )


MODELS = [mixed(0), mixed(7), with_integers(0), with_integers(1)]


def uploaded(model):
    payload = get_backend(NAME).payload_constrained(model)
    return dimod.CQM.from_file(base64.b64decode(payload["upload"]))


@pytest.mark.parametrize("model", MODELS)
def test_the_upload_has_the_models_energy_and_feasible_points(model):
    cqm, points = uploaded(model), every_point(model)
    values = points[:, model.lower < model.upper]
    scored = dimod.SampleSet.from_samples_cqm((values, cqm.variables), cqm).record
    assert scored.energy == pytest.approx(model.energies(points))
    assert np.array_equal(scored.is_feasible, is_feasible(model, points))
    size = CqmSize.of(model)
    assert size.constraints == len(cqm.constraints)
    assert cqm.num_biases() <= size.biases <= 2 * cqm.num_biases()


def test_disjoint_one_hot_rows_are_marked_discrete():
    assert len(uploaded(mixed(2)).discrete) == 2


@pytest.mark.parametrize("model", MODELS[1:3])
def test_a_model_goes_whole_and_can_be_fetched_by_its_id(model, start_fake):
    fake = start_fake(NAME)
    backend = get_backend(NAME, **fake.quick)
    assert backend.accepts(model)
    job = backend.submit_constrained(model)
    assert_optimal(backend.attach_constrained(model, {"id": job.id}).result(), model)
    assert fake.submissions == 1
    assert fake.jobs[job.id]["bqm"].is_equal(uploaded(model))
    assert backend.payload_constrained(model)["job"].items() <= fake.jobs[job.id]["sent"].items()


def test_real_variables_with_no_upper_bound(start_fake):
    rows = [([2, 1, -4], -np.inf, 1.5)]
    kinds = {"integer": np.array([False, False, True]), "upper": np.array([np.inf, 2.5, 1])}
    model = constrained([-3, -2, 1], rows, **kinds)
    backend = get_backend(NAME, **start_fake(NAME).quick)
    job = backend.submit_constrained(model)
    assert best_energy(model, job.result().record.sample) == pytest.approx(-8.5)
    with pytest.raises(BackendError, match="not one that its variable in this model can take"):
        backend.attach_constrained(constrained([1, 1, 1]), job.ticket()).result()


def test_what_the_solver_does_not_take_is_refused_before_any_upload(start_fake):
    fake = start_fake(NAME)
    fake.cqm.properties["maximum_number_of_constraints"] = 3
    cubic = Products(np.array([[0, 1, 2]]), sparse.csr_array([[1.0]]))
    for model, words in [
        (constrained([1], quadratic=np.eye(1), integer=np.array([False])), "products with real"),
        (constrained([1, 1, 1], higher=cubic), "higher-order"),
        (replace(with_integers(0), squared=np.ones(4, bool)), "squared soft"),
        (with_integers(0), "5 constraints.*at most 3"),
    ]:
        with pytest.raises(DeviceLimitError, match=f"{words}.*Nothing was sent"):
            get_backend(NAME, **fake.quick).submit_constrained(model)
    assert (fake.submissions, fake.uploads) == (0, {})


def test_the_least_time_follows_the_solvers_own_formula(start_fake):
    fake, model = start_fake(NAME), mixed(0)
    fake.cqm.properties["num_biases_multiplier"] = 0.1
    with pytest.raises(InputError, match="time_limit must be"):
        get_backend(NAME, time_limit=5, **fake.quick).submit_constrained(model)
    job = get_backend(NAME, **fake.quick).submit_constrained(model)
    assert 10 < fake.jobs[job.id]["sent"]["params"]["time_limit"] < 15
