"""The kernel for plain BQMs, through the dimod sampler."""

import unittest
from functools import partial

import dimod
import dimod.testing
import numpy as np
import pytest
from dwave.samplers import TreeDecompositionSolver

from benchmarks.support import instances
from qubo_backends import BinaryModel, InputError
from qubo_backends.native import NativeSampler
from qubo_backends.native.choice import choose_kernel
from qubo_backends.native.graph import lay_out
from qubo_backends.native.relaxation import RelaxationKernel
from qubo_backends.native.vectors import vectors_of
from tests.backends.native.models import spin_glass
from tests.shared_data import shared_file


@dimod.testing.load_sampler_bqm_tests(NativeSampler)
class TestConformance(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(NativeSampler())


def rounded(bqm, scale):
    linear, (rows, columns, biases), offset = bqm.to_numpy_vectors()
    quadratic = rows, columns, np.round(scale * biases)
    return dimod.BQM.from_numpy_vectors(np.round(scale * linear), quadratic, offset, bqm.vartype)


LAYOUTS = {
    "sparse": (spin_glass(70, 110), np.float64),
    "dense": (spin_glass(18, 120), np.float64),
    "whole": (rounded(spin_glass(18, 120), 20), np.int16),
    "too-large-for-16-bits": (rounded(spin_glass(18, 120), 1000), np.int32),
}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_finds_the_ground_state(layout, vartype):
    bqm, kind = LAYOUTS[layout]
    bqm = bqm.change_vartype(vartype, inplace=False)
    bqm.relabel_variables({0: "last", 5: ("a", 1), 7: 0})
    fields = lay_out(model := BinaryModel(bqm), vectors_of(model))[0].linear
    assert (len(fields) == len(bqm), fields.dtype) == (layout == "sparse", kind)
    lowest = TreeDecompositionSolver().sample(bqm).first.energy
    # With temperatures given, a sparse model too gets single flips.
    sample = partial(NativeSampler().sample, schedule=(3, 0.05) if layout == "sparse" else "auto")
    found = sample(bqm)
    assert found.record.energy == pytest.approx(bqm.energies(found), rel=1e-14)
    assert list(found.variables) == list(bqm.variables) and found.variables is not bqm.variables
    assert found.first.energy == pytest.approx(lowest)
    # The target is judged by the kernel's own sums, so this checks them too.
    reached = sample(bqm, target_energy=lowest)
    assert reached.record.energy.tolist() == pytest.approx([lowest])
    assert len(sample(bqm, target_energy=lowest - 1e-3, num_reads=4)) == 4


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_sample_is_a_local_minimum(layout):
    bqm = LAYOUTS[layout][0]
    found = NativeSampler().sample(bqm, num_reads=5, num_sweeps=2)
    for sample, energy in zip(found.record.sample, found.record.energy, strict=True):
        assert bqm.energies(sample * (1 - 2 * np.eye(len(sample)))).min() >= energy - 1e-9


def test_a_long_chain_of_spins_lines_up():
    size = 3000
    bqm = dimod.BQM.from_ising({}, {(spin, spin + 1): -1 for spin in range(size - 1)})
    # Random spins break half of the bonds, and a mere descent leaves a sixth broken.
    broken = (NativeSampler().sample(bqm, num_reads=1).first.energy + size - 1) / 2
    assert broken < size / 50


def test_round_off_among_the_biases_changes_nothing():
    bqm = spin_glass(70, 110)
    lowest = TreeDecompositionSolver().sample(bqm).first.energy
    bqm.add_linear("speck", 1e-16)
    assert NativeSampler().sample(bqm).first.energy == pytest.approx(lowest)


@pytest.mark.parametrize(
    ("name", "read", "best"),
    [
        ("bqp250-1.sparse", lambda: instances.read_bqp(250, 1), -45607),
        ("bqp500-3.sparse", lambda: instances.read_bqp(500, 3), -130812),
        ("bqp1000-2.sparse", lambda: instances.read_bqp(1000, 2), -354932),
        ("G1.txt", lambda: instances.read_graph("G1"), -11624),
    ],
)
def test_reaches_the_best_known_value(name, read, best):
    shared_file(f"qubo/{name}")
    assert NativeSampler().sample(read(), target_energy=best, num_reads=200).first.energy == best


@pytest.mark.parametrize("schedule", ["auto", "published"])
@pytest.mark.parametrize(
    ("bqm", "where"),
    [
        (dimod.BQM({"a": np.nan, "b": 1}, {}, 0, "SPIN"), "bias of 'a'"),
        (dimod.BQM({}, {"ab": np.inf, "bc": 1}, 0, "BINARY"), "coupling .*'a'"),
        (dimod.BQM({"a": 1}, {}, np.nan, "BINARY"), "offset"),
    ],
)
def test_a_coefficient_that_is_not_finite_is_named(bqm, where, schedule):
    with pytest.raises(InputError, match=where):
        NativeSampler().sample(bqm, schedule=schedule)


def test_the_sampler_refuses_what_it_does_not_know():
    with pytest.raises(InputError, match="Did you mean 'num_reads'"):
        NativeSampler().sample(spin_glass(3, 2), num_read=5)
    with pytest.raises(InputError, match="BinaryQuadraticModel; got dict"):
        NativeSampler().sample({(0, 1): 1.0})


def test_no_seed_means_a_fresh_one():
    bqm = spin_glass(200, 600)
    first, second = (NativeSampler().sample(bqm, seed=None, num_sweeps=0) for _ in range(2))
    assert (first.record.sample != second.record.sample).any()


def test_a_large_dense_glass_is_relaxed_and_that_beats_flips():
    """Gaussian couplings, so the relaxation sees them rounded. Both get the same tabu search."""
    size = 400
    bqm = dimod.BQM(np.triu(np.random.default_rng(0).normal(size=(size, size)), 1), "SPIN")
    kernel = choose_kernel(BinaryModel(bqm), published=False)
    assert isinstance(kernel, RelaxationKernel)
    seen = []
    relaxed = NativeSampler().sample(bqm, num_reads=16, num_sweeps=48, on_best=seen.append)
    assert seen[-1] == pytest.approx(relaxed.first.energy)
    schedule = kernel.plan.hot, kernel.plan.cold
    flipped = NativeSampler().sample(bqm, num_reads=16, num_sweeps=6, schedule=schedule)
    assert relaxed.record.energy.mean() < flipped.record.energy.mean() - 30
    bqm.set_linear(0, 5)
    assert not isinstance(choose_kernel(BinaryModel(bqm), published=False), RelaxationKernel)
