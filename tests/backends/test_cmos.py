"""The CMOS client against the fake."""

from dataclasses import replace

import dimod
import networkx as nx
import pytest

from qubo_backends import PROFILES, BackendError, BinaryModel, get_backend
from qubo_backends.errors import BackendWarning
from qubo_backends.precision import Precision
from tests.backends.models import assert_ground_state, clique, mixed_bqm, on_graph, solve


@pytest.mark.parametrize("type", [3, 4, 5])
def test_the_payload_is_what_is_posted_on_every_type(type, start_fake):
    fake, model = start_fake("cmos"), BinaryModel(mixed_bqm())
    backend = get_backend("cmos", type=type, **fake.quick)
    payload = backend.payload(model)
    assert (payload["type"], fake.requests) == (type, [])
    assert_ground_state(backend.submit(model).result(), mixed_bqm())
    assert fake.bodies == [payload]


@pytest.mark.parametrize("peak", range(1, 8))
def test_small_whole_numbers_reach_type_5_undistorted(peak):
    bqm = dimod.BQM({0: 1, 1: -1, 2: 0}, {(0, 1): peak, (1, 2): -1, (0, 2): 1}, 0, "SPIN")
    rows = get_backend("cmos", type=5).payload(BinaryModel(bqm))["model"]
    sent = sorted(row[4] for row in rows)
    assert [value * peak / sent[-1] for value in sent] == [-1, -1, 0, 1, 1, peak]


@pytest.mark.parametrize("size", [3, 5, 8, 30])
def test_a_clique_keeps_to_the_smallest_corner(size):
    rows = get_backend("cmos").payload(BinaryModel(clique(size)))["model"]
    assert max(max(row[:4]) for row in rows) <= size - 2


def test_a_dense_model_is_within_the_range_of_type_5(start_fake):
    fake = start_fake("cmos")
    assert len(solve("cmos", clique(25), type=5, num_reads=1, **fake.quick).variables) == 25


def test_a_sparse_model_takes_far_fewer_sites_than_a_clique(start_fake):
    bqm = on_graph(nx.random_regular_graph(3, 16, seed=0))
    sampleset = solve("cmos", bqm, **start_fake("cmos").quick)
    assert sampleset.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    assert sampleset.info["physical_qubits"] < 15 * 15 / 3


def test_temperatures_follow_the_coefficients():
    model = BinaryModel(mixed_bqm())
    whole, real = (get_backend("cmos", type=type).payload(model)["parameters"] for type in (3, 4))
    assert 2**24 < whole["temperature_initial"] / real["temperature_initial"] < 2**28
    assert real["temperature_initial"] > real["temperature_target"] > 0


@pytest.mark.parametrize(("reads", "calls"), [(3, [3]), (10, [10]), (23, [10, 10, 3])])
def test_no_more_calls_are_made_than_the_reads_need(reads, calls, start_fake):
    fake = start_fake("cmos")
    assert len(solve("cmos", mixed_bqm(), num_reads=reads, **fake.quick)) == reads
    assert [body["num_executions"] for body in fake.bodies] == calls


def test_reads_that_were_paid_for_survive_a_later_failure(start_fake):
    fake = start_fake("cmos", calls_allowed=2)
    with pytest.warns(BackendWarning, match="hardware fault"):
        assert len(solve("cmos", mixed_bqm(), num_reads=50, **fake.quick)) == 20
    assert fake.submissions == 3


def test_a_failure_that_arrives_as_http_200(start_fake):
    fake = start_fake("cmos")
    too_wide = replace(PROFILES["cmos"]["type5"], precision=Precision.integers(100))
    with pytest.raises(BackendError, match=r"status 53.*outside the machine's range"):
        solve("cmos", mixed_bqm(), profile=too_wide, **fake.quick)
    assert fake.submissions == 1


@pytest.mark.parametrize("tail", ["", "/api", "/api/v2/", "/api/v2/solve"])
def test_the_endpoint_may_be_the_host_the_root_or_the_route(tail, start_fake):
    fake = start_fake("cmos")
    endpoint = fake.endpoint.removesuffix(fake.root) + tail
    assert_ground_state(
        solve("cmos", mixed_bqm(), endpoint=endpoint, token=fake.token), mixed_bqm()
    )
