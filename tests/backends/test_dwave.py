"""The D-Wave clients, through Ocean, against the fake."""

import json

import dimod
import networkx as nx
import pytest

from qubo_backends import BackendError, BinaryModel, DeviceLimitError, InputError, get_backend
from qubo_backends.embedding.search import find_embedding
from tests.backends.models import assert_ground_state, check, clique, mixed_bqm, on_graph, solve
from tests.fakes.qpu import Qpu


def test_a_run_reports_its_chains_and_time_and_has_every_read(start_fake):
    fake = start_fake("dwave")
    sampleset = solve("dwave", mixed_bqm(), num_reads=30, annealing_time=50, **fake.quick)
    assert_ground_state(sampleset, mixed_bqm())
    assert len(sampleset) == 30
    assert fake.bodies[0][0]["params"]["annealing_time"] == 50
    assert sampleset.info["device"] == "Fake_pegasus"
    assert sampleset.info["qpu_access_time"] == 18_000
    assert sampleset.info["chain_break_fraction"] == 0
    assert sampleset.info["physical_qubits"] > 7


def test_a_sparse_model_larger_than_any_clique_of_the_chip(start_fake):
    tree = on_graph(nx.random_labeled_tree(60, seed=0))
    tree.add_linear_from((variable, -bias) for variable, bias in list(tree.linear.items()))
    sampleset = solve("dwave", tree, **start_fake("dwave").quick)
    # With no fields, every coupling of a tree can be satisfied.
    assert sampleset.first.energy == pytest.approx(-sum(map(abs, tree.quadratic.values())))


def test_the_live_graph_decides_what_fits(start_fake):
    fake = start_fake("dwave")
    assert check("dwave", clique(36)).fits
    with pytest.raises(DeviceLimitError, match=r"Fake_pegasus\) embeds at most 3[0-5]") as caught:
        solve("dwave", clique(36), **fake.quick)
    assert fake.submissions == 0
    fitting = int(str(caught.value).split("max_variables=")[1].split(")")[0])
    assert len(solve("dwave", clique(fitting), num_reads=1, **fake.quick).variables) == fitting


def test_the_live_ranges_decide_the_scale_and_the_reads(start_fake):
    narrow = {"h_range": [-0.1, 0.2], "per_qubit_coupling_range": [-0.3, 0.1]}
    fake = start_fake("dwave", qpus=[Qpu("pegasus", 4, num_reads_range=[1, 200], **narrow)])
    assert_ground_state(solve("dwave", mixed_bqm(), **fake.quick), mixed_bqm())
    with pytest.raises(InputError, match="from 1 to 200"):
        solve("dwave", mixed_bqm(), num_reads=201, **fake.quick)
    assert fake.submissions == 1


def test_a_solver_that_states_only_its_graph(start_fake):
    bare = Qpu("pegasus", 3)
    del bare.properties["topology"]
    fake = start_fake("dwave", qpus=[bare])
    assert_ground_state(solve("dwave", mixed_bqm(), **fake.quick), mixed_bqm())


@pytest.mark.parametrize("topology", [{"type": "pegasus"}, {"type": "new", "shape": [2]}])
def test_an_unknown_topology_is_searched_and_promises_no_clique(start_fake, topology):
    bare = Qpu("pegasus", 2)
    bare.properties["topology"] = topology
    fake = start_fake("dwave", qpus=[bare])
    assert_ground_state(solve("dwave", mixed_bqm(), **fake.quick), mixed_bqm())
    with pytest.raises(DeviceLimitError, match="states no topology that we know"):
        solve("dwave", clique(45), **fake.quick)
    assert fake.submissions == 1


def test_the_profile_or_a_name_chooses_the_solver(start_fake):
    fake = start_fake("dwave", qpus=[Qpu("pegasus", 4), Qpu("zephyr", 2)])
    for options, device in [
        ({}, "Fake_pegasus"),
        ({"profile": "advantage2"}, "Fake_zephyr"),
        ({"solver": "Fake_zephyr"}, "Fake_zephyr"),
    ]:
        sampleset = solve("dwave", mixed_bqm(), **options, **fake.quick)
        assert sampleset.info["device"] == device
        assert_ground_state(sampleset, mixed_bqm())
    with pytest.raises(BackendError, match="no matching solver"):
        solve("dwave", mixed_bqm(), solver="Retired", **fake.quick)


@pytest.mark.parametrize("name", ["dwave", "leap-hybrid"])
def test_an_answer_in_the_submissions_reply_needs_no_polling(name, start_fake):
    fake = start_fake(name, instant=True)
    assert_ground_state(solve(name, mixed_bqm(), **fake.quick), mixed_bqm())
    assert fake.requests[-1].method == "POST"


def test_a_second_run_takes_its_embedding_from_the_cache(start_fake):
    fake = start_fake("dwave")
    solve("dwave", on_graph(nx.petersen_graph(), seed=1), **fake.quick)
    searches = find_embedding.cache_info().misses
    solve("dwave", on_graph(nx.petersen_graph(), seed=2), **fake.quick)
    assert find_embedding.cache_info().misses == searches


def test_a_ticket_with_damaged_chains(start_fake):
    backend = get_backend("dwave", **start_fake("dwave").quick)
    with pytest.raises(InputError, match="damaged"):
        backend.attach(BinaryModel(mixed_bqm()), {"id": "job", "chains": [["x"], 3]})


def test_the_payload_is_what_ocean_then_posts(start_fake):
    fake, model = start_fake("dwave"), BinaryModel(mixed_bqm())
    backend = get_backend("dwave", **fake.quick)
    payload = backend.payload(model)
    assert fake.submissions == 0
    backend.submit(model)
    assert fake.bodies == [json.loads(json.dumps(payload))]


def test_without_a_token_the_payload_is_for_an_ideal_chip(start_fake):
    fake, model = start_fake("dwave"), BinaryModel(mixed_bqm())
    payload = get_backend("dwave", endpoint=fake.endpoint).payload(model)
    assert payload == get_backend("dwave-emulator").payload(model)
    assert payload[0]["solver"]["name"] == "ideal Advantage"
    assert fake.requests == []


def test_oceans_configuration_file_is_read_and_a_broken_one_is_not_quoted(
    start_fake, tmp_path, monkeypatch
):
    fake, config = start_fake("dwave"), tmp_path / "dwave.conf"
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(config))
    config.write_text(f"[defaults]\ntoken = {fake.token}\n")
    assert_ground_state(solve("dwave", mixed_bqm(), endpoint=fake.endpoint), mixed_bqm())
    config.write_text(f"token = {fake.token}\n")
    with pytest.raises(BackendError, match="configuration cannot be used") as caught:
        solve("dwave", mixed_bqm(), endpoint=fake.endpoint)
    assert fake.token not in str(caught.value)


def test_the_hybrid_payload_is_what_is_uploaded_and_posted(start_fake):
    fake, model = start_fake("leap-hybrid"), BinaryModel(mixed_bqm())
    backend = get_backend("leap-hybrid", **fake.quick)
    payload = json.loads(json.dumps(backend.payload(model)))
    job = fake.jobs[backend.submit(model).id]
    assert dimod.BQM.from_serializable(payload["upload"]) == job["bqm"]
    assert payload["job"] == {"type": "bqm", "params": {"time_limit": 3.0}}
    assert payload["job"].items() <= job["sent"].items()


def test_the_hybrid_solvers_own_limits_are_kept_before_any_upload(start_fake):
    fake = start_fake("leap-hybrid")
    with pytest.raises(InputError, match=r"time_limit must be .* from 3"):
        solve("leap-hybrid", mixed_bqm(), time_limit=1, **fake.quick)
    fake.hybrid.properties["maximum_number_of_variables"] = 6
    with pytest.raises(DeviceLimitError, match="at most 6"):
        solve("leap-hybrid", mixed_bqm(), **fake.quick)
    assert (fake.submissions, fake.uploads) == (0, {})


def test_an_endpoint_without_its_path_is_told_so(start_fake):
    fake = start_fake("dwave")
    with pytest.raises(BackendError, match="Leap's ends in /sapi/"):
        solve("dwave", mixed_bqm(), **fake.quick | {"endpoint": fake.endpoint.split("/sapi")[0]})
