"""The two controls, and what a backend declares about itself."""

from dataclasses import dataclass

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends import BinaryModel, backend_names, get_backend
from qubo_backends.local.controls import BlindBackend, controls_for
from tests.backends.models import solve


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_no_flip_improves_a_read_of_descent(vartype):
    bqm = dimod.generators.gnp_random_bqm(list("zyxwvutsrqp"), 0.6, "SPIN", random_state=3)
    bqm.change_vartype(vartype)
    for sample, energy in solve("descent", bqm).data(["sample", "energy"]):
        for label, value in sample.items():
            assert bqm.energy({**sample, label: sum(bqm.vartype.value) - value}) >= energy - 1e-9


def test_the_blind_control_turns_a_tenth_of_the_bits_on_whatever_the_model():
    models = (dimod.BQM(dict.fromkeys(range(300), sign), {}, 0, "BINARY") for sign in (-1, 1))
    first, second = (BlindBackend().submit(BinaryModel(m), 5).result().record for m in models)
    assert np.array_equal(first.sample, second.sample)
    assert first.sample.mean() == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("name", ["dwave", "cmos", "tabu"])
def test_controls_have_the_shape_of_their_backend_and_need_no_account(name):
    like, bqm = get_backend(name), dimod.generators.ran_r(1, 30, seed=0)
    for control in controls_for(name):
        assert (control.limits, control.room_for(14)) == (like.limits, like.room_for(14))
        assert len(control.submit(BinaryModel(bqm)).result()) == like.num_reads


def test_only_what_runs_on_this_machine_is_free():
    for backend in map(get_backend, backend_names()):
        assert backend.free != backend.remote
    assert not get_backend(dimod.RandomSampler()).free


@pytest.mark.parametrize("declared", [False, True])
def test_a_backend_of_ones_own_gets_rounds_unasked_only_if_it_says_that_it_is_free(declared):
    @dataclass(frozen=True, kw_only=True)
    class Own(BlindBackend):
        free = declared

    solution = qc.solve(dimod.generators.ran_r(1, 30, seed=0), Own())
    assert (len(solution.history) > 1) == declared
