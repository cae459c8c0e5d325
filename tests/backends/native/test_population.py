"""The kernel for sparse plain models, and its parts, against brute force and planted optima."""

import dimod
import numpy as np
import pytest
from dwave.samplers import TreeDecompositionSolver

from benchmarks.support.records import record_instance
from qubo_backends import BinaryModel, clock
from qubo_backends.native.choice import choose_kernel
from qubo_backends.native.edges import Edges, graph_of
from qubo_backends.native.kernel import Read
from qubo_backends.native.pacing import Stretch, stretches
from qubo_backends.native.population.contraction import contract, find_blocks
from qubo_backends.native.population.elimination import core_of
from qubo_backends.native.population.kernel import PopulationKernel
from qubo_backends.native.population.packing import pack
from qubo_backends.native.population.replicas import cool, energies_of, random_replicas
from tests.backends.native.models import all_states, anneal, spin_glass
from tests.shared_data import shared_file


def random_graph(size, count, seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(size, size=count).astype(np.int32)
    columns = ((rows + rng.integers(1, size, count)) % size).astype(np.int32)
    return graph_of(size, Edges(rows, columns, rng.integers(-3, 4, count).astype(float)))


def energies(graph, spins):
    rows = np.repeat(np.arange(len(graph.starts) - 1), np.diff(graph.starts).astype(int))
    return (spins[..., rows] * spins[..., graph.columns]) @ graph.entries / 2


def all_spins(graph):
    return 2 * all_states(len(graph.starts) - 1) - 1


def generator():
    return np.ones(1, np.uint64)


@pytest.mark.parametrize("seed", range(12))
def test_elimination_keeps_the_least_energy_of_every_state_of_the_core(seed):
    graph = random_graph(13, 14 + 3 * seed, seed)
    core = core_of(graph)
    states = all_spins(core.graph)
    widened = np.array([core.widen(state, generator()) for state in states])
    expected = energies(core.graph, states) + core.constant
    np.testing.assert_allclose(energies(graph, widened), expected)
    assert expected.min() == pytest.approx(energies(graph, all_spins(graph)).min())


@pytest.mark.parametrize("seed", range(5))
def test_contraction_keeps_energies_and_every_parent(seed):
    graph = random_graph(14, 30, seed)
    parents = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), (14, 3))
    first = parents[:, 0].copy()
    size, blocks = find_blocks(graph, parents)
    contracted = contract(graph, first, size, blocks)
    states = all_spins(contracted)
    children = first * states[:, blocks]
    assert size < 14
    assert np.ptp(energies(graph, children) - energies(contracted, states)) == 0
    assert all((children == parent).all(axis=1).any() for parent in parents.T)


def test_replicas_follow_the_boltzmann_distribution():
    graph, temperature, random = random_graph(10, 30, 0), 2.0, generator()
    packed, replicas, seen = pack(graph), random_replicas(10, random), []
    for _ in range(1000):
        cool(packed, replicas, temperature, temperature, Stretch(3, 1.0, 1.0), random)
        seen.append(energies_of(graph, packed, replicas))
    np.testing.assert_array_equal(seen[-1], energies(graph, replicas.T))
    levels = energies(graph, all_spins(graph))
    expected = np.average(levels, weights=np.exp(-levels / temperature))
    assert np.mean(seen) == pytest.approx(expected, rel=0.04)


def lattice(width, length, vartype):
    rng = np.random.default_rng(0)
    sites = [(x, y) for x in range(length) for y in range(width)]
    bonds = [((x, y), (x, (y + 1) % width)) for x, y in sites]
    bonds += [((x - 1, y), (x, y)) for x, y in sites if x]
    fields = {site: 0.3 * rng.normal() for site in sites}
    bqm = dimod.BQM(fields, {bond: rng.normal() for bond in bonds}, 7.0, "SPIN")
    return bqm.change_vartype(vartype, inplace=False), sites


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_long_cylinder_reaches_its_ground_state_where_single_flips_do_not(vartype):
    bqm, order = lattice(8, 150, vartype)
    lowest = TreeDecompositionSolver().sample(bqm, elimination_order=order).first.energy
    seen = []
    found = anneal(bqm, num_reads=2, on_best=seen.append)
    assert [found.first.energy, seen[-1]] == pytest.approx([lowest, lowest])
    assert anneal(bqm, num_reads=2, schedule=(2, 0.1)).first.energy > lowest + 1


@pytest.mark.parametrize("num_sweeps", [20, 400])
def test_a_planted_state_is_found_by_mean_fields_and_by_flips(num_sweeps):
    size, rng = 1000, np.random.default_rng(0)
    planted = rng.choice([-1, 1], size)
    linear, (rows, columns, biases), _ = spin_glass(size, 6000).to_numpy_vectors()
    couplings = rows, columns, -np.abs(biases) * planted[rows] * planted[columns]
    bqm = dimod.BQM.from_numpy_vectors(-0.1 * np.abs(linear) * planted, couplings, 0, "SPIN")
    found = anneal(bqm, num_reads=1, num_sweeps=num_sweeps)
    np.testing.assert_array_equal(found.record.sample[0], planted)


def test_stiff_penalties_keep_their_precision():
    bqm = spin_glass(200, 700)
    assert isinstance(choose_kernel(BinaryModel(bqm), published=False), PopulationKernel)
    bqm = bqm.change_vartype("BINARY", inplace=False)
    bqm.add_quadratic_from((u, v, 1e6) for u, v in list(bqm.quadratic)[::2])
    assert not isinstance(choose_kernel(BinaryModel(bqm), published=False), PopulationKernel)


def test_penalties_do_not_mislead_a_short_anneal():
    """An independent set, whose fields would pin every mean spin to one end."""
    pairs = dict.fromkeys(spin_glass(400, 3000).quadratic, 2.0)
    bqm = dimod.BQM(dict.fromkeys(range(400), -1.0), pairs, 0, "BINARY")
    assert isinstance(choose_kernel(BinaryModel(bqm), published=False), PopulationKernel)
    replicas, descents = (anneal(bqm, num_reads=4, num_sweeps=count) for count in (30, 0))
    assert replicas.record.energy.max() < descents.first.energy - 5


@pytest.mark.parametrize("scale", [1e-100, 1e-12, 1e12, 1e100])
def test_the_scale_of_the_energies_does_not_matter(scale):
    bqm = spin_glass(100, 300)
    lowest = anneal(bqm).first.energy
    bqm.scale(scale)
    assert anneal(bqm).first.energy / scale == pytest.approx(lowest)


def test_an_anneal_that_would_be_late_cools_by_the_clock(monkeypatch):
    seconds, ends = 0.0, []
    monkeypatch.setattr(clock, "now", lambda: seconds)
    read = Read(None, None, 10**12, 1, 1, 0, np.zeros(1, np.uint8), deadline=1.0)
    # Sweeps take ten times as long as foreseen.
    for stretch in stretches(read, 1e-3):
        seconds += 1e-2 * stretch.num_sweeps
        ends.append((seconds, stretch.end))
    assert ends[-1][1] == 1
    np.testing.assert_allclose(*np.transpose(ends), atol=0.06)


@pytest.mark.parametrize("name", ["G32", "G70"])
def test_comes_close_to_the_record(name):
    shared_file(f"gset/{name}.txt")
    bqm, record = record_instance(name)
    assert record <= anneal(bqm).first.energy <= 0.999 * record
