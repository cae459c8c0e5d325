"""The Digital Annealer's client against the fake."""

from dataclasses import replace

import dimod
import pytest

from qubo_backends import PROFILES, BackendError, BinaryModel, InputError, get_backend
from qubo_backends.errors import BackendWarning
from tests.backends.models import assert_ground_state, clique, mixed_bqm, solve
from tests.fakes.server import Interruption

NAME = "digital-annealer"


@pytest.mark.parametrize(("profile", "version"), [("gen3", "v3c"), ("gen4", "v4")])
def test_the_payload_is_what_is_posted_and_the_slot_is_freed(profile, version, start_fake):
    fake, model = start_fake(NAME), BinaryModel(mixed_bqm())
    backend = get_backend(NAME, profile=profile, parameters={"num_run": 4}, **fake.quick)
    payload = backend.payload(model)
    assert fake.requests == []
    sampleset = backend.submit(model).result()
    assert_ground_state(sampleset, mixed_bqm())
    assert sampleset.info["solve_seconds"] == 1.02
    assert fake.bodies == [payload]
    assert fake.requests[0].path == f"/{version}/async/qubo/solve"
    assert not fake.jobs


def test_a_ticket_leads_back_to_its_own_generation(start_fake):
    fake, model = start_fake(NAME), BinaryModel(mixed_bqm())
    ticket = get_backend(NAME, profile="gen3", **fake.quick).submit(model).ticket()
    get_backend(NAME, **fake.quick).attach(model, ticket).result()
    assert {request.path.split("/")[1] for request in fake.requests} == {"v3c"}


def test_whole_numbers_are_sent_as_they_are_with_a_term_for_every_variable():
    bqm = dimod.BQM({"a": -2, "b": 0, "c": 0}, {("a", "b"): 3}, 7, "BINARY")
    assert get_backend(NAME).payload(BinaryModel(bqm))["binary_polynomial"]["terms"] == [
        {"c": -2, "p": [0]},
        {"c": 0, "p": [1]},
        {"c": 0, "p": [2]},
        {"c": 3, "p": [0, 1]},
    ]


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e30, 1e200])
def test_any_scale_is_brought_into_range(scale, start_fake):
    bqm = mixed_bqm()
    bqm.scale(scale)
    best = solve(NAME, bqm, **start_fake(NAME).quick).first.sample
    assert best == dimod.ExactSolver().sample(mixed_bqm()).first.sample


def test_no_energy_leaves_64_bits():
    terms = get_backend(NAME).payload(BinaryModel(clique(150)))["binary_polynomial"]["terms"]
    assert 2**60 < sum(abs(term["c"]) for term in terms) < 2**63


def test_full_slots_say_how_to_free_one(start_fake):
    fake = start_fake(NAME, slots=1)
    backend = get_backend(NAME, **fake.quick)
    forgotten = backend.submit(BinaryModel(mixed_bqm()))
    with pytest.raises(BackendError, match=r"slot is taken.*\.jobs\(\).*\.delete\(id\)"):
        solve(backend, mixed_bqm())
    assert (fake.submissions, backend.jobs()) == (2, {forgotten.id: "Waiting"})
    fake.jobs[forgotten.id]["status"] = "Done"
    backend.delete(forgotten.id)
    for _ in range(2):
        assert_ground_state(solve(backend, mixed_bqm()), mixed_bqm())


def test_a_slot_that_cannot_be_freed_does_not_cost_the_result(start_fake, monkeypatch):
    fake = start_fake(NAME)
    respond = fake.respond

    def refuse_deletion(request):
        if request.method == "DELETE":
            raise Interruption(500, "no")
        return respond(request)

    monkeypatch.setattr(fake, "respond", refuse_deletion)
    with pytest.warns(BackendWarning, match="may still hold a slot"):
        assert_ground_state(solve(NAME, mixed_bqm(), **fake.quick), mixed_bqm())


def test_a_retired_generation_can_only_be_checked_and_emulated(start_fake):
    fake = start_fake(NAME)
    with pytest.raises(InputError, match="no longer offers"):
        solve(NAME, mixed_bqm(), profile="gen2", **fake.quick)
    assert fake.requests == []


@pytest.mark.parametrize("profile", ["gen3", replace(PROFILES[NAME]["gen3"], title="Ours")])
def test_a_ticket_leads_back_to_its_generations_route(start_fake, profile):
    fake, model = start_fake(NAME), BinaryModel(mixed_bqm())
    ticket = get_backend(NAME, profile=profile, **fake.quick).submit(model).ticket()
    assert_ground_state(get_backend(NAME, **fake.quick).attach(model, ticket).result(), mixed_bqm())
    assert all(request.path.startswith("/v3c/") for request in fake.requests)


@pytest.mark.parametrize("route", ["/", "/v4", "/v4/async/", "/v4/async/qubo/solve"])
def test_the_endpoint_may_go_on_into_the_route(start_fake, route):
    fake = start_fake(NAME)
    options = fake.quick | {"endpoint": fake.endpoint + route}
    assert_ground_state(solve(NAME, mixed_bqm(), **options), mixed_bqm())


def test_the_endpoint_of_another_generation_is_refused(start_fake):
    fake = start_fake(NAME)
    with pytest.raises(InputError, match='profile="gen3"'):
        solve(NAME, mixed_bqm(), **fake.quick | {"endpoint": f"{fake.endpoint}/v3c"})
    assert fake.requests == []


@pytest.mark.parametrize(
    ("fault", "words"), [("missing", "are missing"), ("no solution", "ran out of memory")]
)
def test_a_result_that_cannot_be_read_is_kept_and_can_be_asked_for_again(fault, words, start_fake):
    fake = start_fake(NAME, fault)
    job = get_backend(NAME, **fake.quick).submit(BinaryModel(mixed_bqm()))
    with pytest.raises(BackendError, match=f"{words}.*not deleted.*{job.id}"):
        job.result()
    assert list(fake.jobs) == [job.id]
    fake.fault = None
    assert_ground_state(job.result(), mixed_bqm())
    assert (fake.submissions, fake.jobs) == (1, {})


@pytest.mark.parametrize(("reads", "groups", "each"), [(16, 4, 4), (10, 4, 3), (1, 16, 1)])
def test_the_groups_share_the_reads(reads, groups, each, start_fake):
    fake = start_fake(NAME)
    options = {"num_reads": reads, "parameters": {"num_group": groups}}
    sampleset = solve(NAME, mixed_bqm(), **options, **fake.quick)
    assert fake.bodies[0]["fujitsuDA3"]["num_output_solution"] == each
    assert len(sampleset) == reads
    assert_ground_state(sampleset, mixed_bqm())
