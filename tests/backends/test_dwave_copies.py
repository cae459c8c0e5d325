"""Copies of a model in one job, their spin reversals, and reverse annealing."""

import json

import dimod
import networkx as nx
import numpy as np
import pytest

from qubo_backends import BinaryModel, InputError, get_backend
from tests.backends.models import assert_ground_state, check, clique, mixed_bqm, on_graph, solve
from tests.fakes.qpu import Qpu

EMULATOR = "dwave-emulator"


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_every_copy_comes_back_as_the_model_by_any_way(vartype, start_fake):
    fake, bqm = start_fake("dwave"), mixed_bqm(vartype)
    model, backend = BinaryModel(bqm), get_backend("dwave", copies=3, num_reads=5, **fake.quick)
    job = backend.submit(model)
    assert fake.bodies == [json.loads(json.dumps(backend.payload(model)))]
    ticket = json.loads(json.dumps(job.ticket()))
    plain = get_backend("dwave", **fake.quick)
    for each in (job, plain.attach(model, ticket), backend.attach(model, {"id": job.id})):
        sampleset = each.result()
        assert_ground_state(sampleset, bqm)
        assert (len(sampleset), sampleset.info["copies"]) == (15, 3)
        assert np.ptp(sampleset.record.energy) == 0
    with pytest.raises(InputError, match="damaged"):
        plain.attach(model, ticket | {"signs": [[1, 2]]})


@pytest.mark.parametrize("reversed_", [True, False])
def test_reversals_turn_whole_chains_and_stay_in_range(reversed_):
    # Unreversed, these couplings use the range below −1, which has no counterpart above.
    bqm = dimod.BQM({}, dict.fromkeys(clique(9).quadratic, -1.0), 0, "SPIN")
    backend = get_backend(EMULATOR, copies=6, spin_reversal=reversed_, chain_strength=0.5)
    embedded = backend.embed(BinaryModel(bqm))
    physical, owners = embedded.physical, embedded.chains.owners
    bond = owners[physical.rows] == owners[physical.columns]
    assert physical.quadratic[bond].max() < 0
    assert (physical.quadratic[~bond] > 0).any() == reversed_
    assert physical.quadratic.min() >= -2 and physical.quadratic.max() <= 1


def test_auto_follows_the_room_on_the_chip():
    counts = [check("dwave", clique(size), copies="auto").copies for size in (5, 30, 100)]
    assert counts == [32, get_backend("dwave").room_for(30), 1]
    assert check("dwave", on_graph(nx.cycle_graph(40)), copies="auto").copies == 1
    refusal = check("dwave", clique(100), copies=50)
    assert "no room was found for 50 copies" in refusal.reason
    assert 'copies="auto"' in refusal.advice


def test_auto_gives_up_copies_whose_readout_would_overrun():
    report = check("dwave", clique(8), copies="auto", num_reads=5000)
    assert report.fits
    assert 1 < report.copies < 32


def test_every_copy_on_the_emulator_solves_the_model():
    bqm = clique(7)
    sampleset = solve(EMULATOR, bqm, copies=8, num_reads=20)
    lowest = dimod.ExactSolver().sample(bqm).first.energy
    by_copy = sampleset.record.energy.reshape(20, 8).min(axis=0)
    assert by_copy == pytest.approx([lowest] * 8)


@pytest.mark.parametrize("annealing_time", [None, 1.12, 7.777])
def test_a_reverse_anneal_starts_every_copy_at_the_models_start(annealing_time, start_fake):
    fake, bqm = start_fake("dwave"), mixed_bqm()
    model = BinaryModel(bqm, start=np.array([1, 0, 0, 1, 1, 0, 1], np.int8))
    options = {"reverse_anneal": True, "copies": 2, "annealing_time": annealing_time}
    backend = get_backend("dwave", **options, **fake.quick)
    job = backend.submit(model)
    assert job.result().info["reverse_anneal"] == 0.45
    assert fake.bodies == [json.loads(json.dumps(backend.payload(model)))]
    state, ticket = np.array(fake.bodies[0][0]["params"]["initial_state"]), job.ticket()
    wanted = np.ravel(ticket["signs"] * (2 * model.start - 1))
    assert [set(state[chain]) for chain in ticket["chains"]] == [{spin} for spin in wanted]


def test_a_start_changes_nothing_unless_asked_for_and_nor_does_the_option_without_one():
    plain, started = BinaryModel(clique(6)), BinaryModel(clique(6), start=np.ones(6, np.int8))
    payload = get_backend(EMULATOR).payload(plain)
    assert payload[0]["params"] == {"num_reads": 100, "auto_scale": False}
    assert get_backend(EMULATOR).payload(started) == payload
    assert get_backend(EMULATOR, reverse_anneal=0.6).payload(plain) == payload


def test_the_emulator_remembers_the_start_unless_it_goes_far_back():
    bqm = dimod.BQM({}, dict.fromkeys(clique(10).quadratic, -1.0), 0, "SPIN")
    model = BinaryModel(bqm, start=-np.ones(10, np.int8))
    near, far = (
        get_backend(EMULATOR, reverse_anneal=turn, copies=2).submit(model).result().record.sample
        for turn in (0.8, 0.01)
    )
    assert near.max() == -1
    assert abs(far.mean()) < 0.5


def test_a_solver_that_cannot_reverse_is_sent_nothing(start_fake):
    fake = start_fake("dwave", qpus=[Qpu("pegasus", 2, parameters={"num_reads": ""})])
    model = BinaryModel(clique(3), start=np.ones(3, np.int8))
    with pytest.raises(InputError, match="cannot anneal in reverse"):
        get_backend("dwave", reverse_anneal=True, **fake.quick).submit(model)
    assert fake.submissions == 0
