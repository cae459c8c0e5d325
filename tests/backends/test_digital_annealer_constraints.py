"""Groups, inequalities and starting values: in the payload, at the fake and in the emulator."""

import itertools
import json
from dataclasses import replace

import dimod
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import qubo_compiler as qc
from qubo_backends import BinaryModel, DeviceLimitError, InputError, get_backend
from qubo_backends.expanded import with_fixed
from tests.backends.constrained_models import (
    assert_optimal,
    assignment,
    best_energy,
    constrained,
    every_point,
    is_feasible,
    mixed,
    one_hot,
)
from tests.backends.models import assert_ground_state, clique, mixed_bqm
from tests.fakes.polynomials import Polynomials

NAME, EMULATOR = "digital-annealer", "digital-annealer-emulator"


def emulate(model, seed=0, **options):
    return get_backend(EMULATOR, **options).submit_constrained(model, seed).result()


def test_the_payload_of_a_small_model():
    rows = [one_hot([1, 3], 4), ([0.5, 0, 1, 1.5], 1.5, np.inf), ([1, 1, 1, 1], 0, 4)]
    model = constrained([30, -20, 0, 70], rows, start=np.array([1.0, 0, 0, 1]))
    body = get_backend(NAME).payload_constrained(model)
    settings, (inequality,) = body["fujitsuDA3"], body["inequalities"]
    assert settings["one_way_one_hot_groups"] == {"numbers": [2]}
    assert settings["guidance_config"] == {"0": False, "1": True, "2": True, "3": False}
    assert [term["c"] for term in body["binary_polynomial"]["terms"]] == [-20, 70, 30, 0]
    assert [(t["c"], t["p"]) for t in inequality["terms"]] == [
        (-3, [1]),
        (-1, [2]),
        (-2, [3]),
        (3, []),
    ]
    assert "penalty_binary_polynomial" not in body
    cold = get_backend(NAME, warm_start=False).payload_constrained(model)
    assert "guidance_config" not in cold["fujitsuDA3"]


@pytest.mark.parametrize("seed", range(24))
def test_the_payload_has_the_models_feasible_points_and_objective(seed):
    model, backend = mixed(seed), get_backend(NAME)
    sent = Polynomials(backend.payload_constrained(model))
    bits = sent.states()
    energy, penalty = sent.energies(bits)
    points = with_fixed(model, backend.request(model).groups.variables, bits)[penalty == 0]
    everything = every_point(model)
    assert sorted(points.tolist()) == everything[is_feasible(model, everything)].tolist()
    assert penalty.min() == 0
    # The objective differs only by a constant and a power of two.
    true, energy = model.energies(points), energy[penalty == 0]
    if len(points) > 1:
        scale = 2.0 ** round(np.log2(np.ptp(energy) / np.ptp(true)))
        assert (energy - energy[0]) / scale == pytest.approx(
            true - true[0], abs=1e-6 * np.ptp(true)
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_service_gets_the_payload_and_its_answer_is_renumbered(seed, start_fake):
    fake, model = start_fake(NAME), mixed(seed)
    backend = get_backend(NAME, num_reads=3, parameters={"num_group": 2}, **fake.quick)
    assert backend.accepts(model)
    ticket = backend.submit_constrained(model).ticket()
    assert_optimal(backend.attach_constrained(model, ticket).result(), model)
    assert (fake.bodies, fake.jobs) == ([backend.payload_constrained(model)], {})
    assert_optimal(backend.submit_constrained(model).result(), model)


@pytest.mark.parametrize("seed", range(12))
def test_the_emulator_finds_the_optimum(seed):
    sampleset = emulate(mixed(seed), num_reads=4)
    assert_optimal(sampleset, mixed(seed))
    assert sampleset.info["emulated"] is True
    assert "not Fujitsu's search" in sampleset.info["note"]


def test_the_emulator_finds_the_shortest_tour_and_a_seed_fixes_it():
    places = np.random.default_rng(0).random((8, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    model = assignment(np.roll(np.eye(8), 1, axis=1), distances)
    first, second = (emulate(model, seed=2**70, num_reads=1).record.sample for _ in range(2))
    assert best_energy(model, first) == pytest.approx(
        distances[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()
    )
    assert np.array_equal(first, second)


def test_the_emulator_comes_near_the_best_knapsack_and_keeps_a_better_start():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (3, 30))
    profits, room = weights.mean(axis=0) + 500 * rng.random(30), weights.sum(axis=1) // 3
    best = milp(
        -profits, constraints=LinearConstraint(weights, ub=room), integrality=1, bounds=(0, 1)
    )
    model = constrained(
        -profits, [(row, -np.inf, most) for row, most in zip(weights, room, strict=True)]
    )
    assert best_energy(model, emulate(model, num_reads=3).record.sample) <= 0.99 * best.fun
    # With so weak a penalty, the start is the only good feasible state that is ever seen.
    weak = {"num_reads": 1, "parameters": {"penalty_auto_mode": 0, "penalty_coef": 1}}
    assert emulate(replace(model, start=best.x.round()), **weak).first.energy == pytest.approx(
        best.fun
    )
    assert emulate(model, **weak).first.energy != pytest.approx(best.fun)


@pytest.mark.parametrize("name", [NAME, EMULATOR])
def test_odd_models(name, start_fake):
    backend = get_backend(name, **(start_fake(NAME).quick if name == NAME else {}))
    for model in [
        constrained([1, -1]),
        constrained([0, 0, 0], [([1, 2, 3], 4, 4)]),
        constrained([1, 2], [([1, 1], 1, 9)], lower=np.array([3.0, 1]), upper=np.array([3.0, 1])),
    ]:
        assert_optimal(backend.submit_constrained(model).result(), model)
    impossible = constrained([1, 1], [([2, 2], 1, 1)])
    assert not is_feasible(
        impossible, backend.submit_constrained(impossible).result().record.sample
    ).any()
    with pytest.raises(InputError, match="not finite"):
        backend.submit_constrained(constrained([1, np.nan]))


def test_what_the_service_does_not_take_is_refused_unsent(start_fake):
    fake = start_fake(NAME)
    wide = sparse.csr_array(np.ones((1, 10_000))), np.ones(1)
    unbuilt = {"quadratic": sparse.csr_array((10_000, 10_000)), "squares": wide}
    big = replace(
        constrained([0]),
        lower=np.zeros(10_000),
        upper=np.ones(10_000),
        integer=np.ones(10_000, bool),
        rows=sparse.csr_array((0, 10_000)),
        **unbuilt,
    )
    for model, options, words in [
        (constrained([1], upper=np.array([5.0])), {}, "integer variables"),
        (mixed(0), {"profile": "gen2"}, "other than a QUBO"),
        (big, {}, "49,995,000 couplings"),
    ]:
        backend = get_backend(NAME, **options, **fake.quick)
        assert not backend.accepts(model)
        with pytest.raises(DeviceLimitError, match=f"{words}.*Nothing was sent"):
            backend.submit_constrained(model)
    assert fake.requests == []


def test_a_qubos_start_is_sent_only_when_asked_for(start_fake):
    fake, bqm = start_fake(NAME), mixed_bqm("SPIN")
    model = BinaryModel(bqm, start=np.array([1, -1, -1, 1, 1, -1, 1], np.int8))
    for warm_start in (None, True):
        backend = get_backend(NAME, warm_start=warm_start, **fake.quick)
        assert_ground_state(backend.submit(model).result(), bqm)
    cold, warm = (body["fujitsuDA3"].get("guidance_config") for body in fake.bodies)
    assert (cold, list(warm.values())) == (None, (model.start > 0).tolist())


def test_the_emulator_begins_a_qubo_at_its_start():
    # All up and all down are equally good, and far apart.
    bqm = dimod.BQM({}, dict.fromkeys(clique(40).quadratic, -1.0), 0, "SPIN")
    model = BinaryModel(bqm, start=np.ones(40, np.int8))
    warm, cold = (
        get_backend(EMULATOR, warm_start=each).submit(model).result() for each in (True, False)
    )
    assert warm.record.sample.min() == 1 > cold.record.sample.min()


def test_an_integer_and_a_cubic_term_leave_an_assignments_groups(start_fake):
    fake, model = start_fake(NAME), qc.Model()
    x, extra = model.binary("x", shape=(3, 3)), model.integer("extra", 0, 3)
    model.add(x.sum(axis=0) == 1)
    model.add(x.sum(axis=1) == 1)
    model.add(x[0] @ [3, 0, 1] <= extra)
    model.minimize((extra - 1) ** 2 + x.trace() - 9 * x[0, 0] * x[1, 1] * x[2, 2])
    assert qc.solve(model, get_backend(NAME, **fake.quick)).objective == 4 + 3 - 9
    assert fake.bodies[0]["fujitsuDA3"]["two_way_one_hot_groups"] == {"numbers": [9]}


def test_a_ticket_keeps_the_numbering_of_the_release_that_sent_it(start_fake, monkeypatch):
    fake, model = start_fake(NAME), mixed(1)
    backend = get_backend(NAME, **fake.quick)
    ticket = json.loads(json.dumps(backend.submit_constrained(model).ticket()))
    assert ticket["variables"] != sorted(ticket["variables"])
    monkeypatch.setattr("qubo_backends.digital_annealer.groups._disjoint_one_hot", lambda _: [])
    monkeypatch.setattr("qubo_backends.digital_annealer.groups._open", lambda _, cells: cells[:0])
    for wrong in (ticket["variables"][1:], [model.size], "0 1"):
        with pytest.raises(InputError, match="other variables"):
            backend.attach_constrained(model, {**ticket, "variables": wrong})
    assert_optimal(backend.attach_constrained(model, ticket).result(), model)
