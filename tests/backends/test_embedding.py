"""Chains, judged by Ocean's verifier, and physical models, judged by brute force."""

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import verify_embedding

from qubo_backends import PROFILES, BinaryModel, get_backend
from qubo_backends.embedding.chains import Chains
from qubo_backends.embedding.chips import Chip
from qubo_backends.embedding.kings import KingsGraph, weave
from qubo_backends.embedding.search import Graph, find_embedding
from qubo_backends.terms import Terms
from tests.backends.models import clique, mixed_bqm, numbers, on_graph, path
from tests.fakes.qpu import working_graph

SIDE = 40
GRAPHS = {
    "blocks": nx.disjoint_union_all([nx.complete_graph(size) for size in range(1, 10)]),
    "dense": nx.complete_graph(30),
    "two dense": nx.disjoint_union(nx.complete_graph(26), nx.complete_graph(12)),
    "ring": nx.cycle_graph(60),
    "path": nx.path_graph(90),
    "cubic and a loner": nx.disjoint_union(nx.random_regular_graph(3, 24, 0), nx.empty_graph(1)),
}


def kings_graph(side):
    return nx.strong_product(nx.path_graph(side), nx.path_graph(side))


@pytest.fixture(scope="module", params=["king", "pegasus", "zephyr"])
def device(request):
    """A lattice, and its graph from another source."""
    if request.param == "king":
        numbered = nx.relabel_nodes(kings_graph(SIDE), lambda site: site[1] * SIDE + site[0])
        return KingsGraph(SIDE), numbered
    graph = working_graph(request.param, {"pegasus": 6, "zephyr": 4}[request.param])
    return Chip(graph), graph


def embed(bqm, lattice):
    return find_embedding(Graph(Terms.of(BinaryModel(bqm), dimod.SPIN)), lattice, 8, 60.0)


@pytest.mark.parametrize("size", [3, 4, 5, 6, 7, 12, 33])
def test_the_weave_is_a_clique_in_the_smallest_corner(size):
    verify_embedding(dict(enumerate(weave(size))), nx.complete_graph(size), kings_graph(size - 1))


@pytest.mark.parametrize("name", GRAPHS)
def test_every_variable_gets_a_valid_chain(device, name):
    lattice, target = device
    bqm = on_graph(GRAPHS[name])
    chains = embed(bqm, lattice).chains.to_lists()
    verify_embedding(dict(zip(bqm.variables, chains, strict=True)), GRAPHS[name], target)


@pytest.mark.parametrize(("bits", "longest"), [(2, 1), (4, 1), (6, 3), (8, 5)])
def test_blocks_get_short_chains(device, bits, longest):
    embedding = embed(numbers(np.ones(10), np.ones(10), bits), device[0])
    assert embedding.chains.lengths.max() <= longest


def test_the_same_graph_is_embedded_once_and_always_alike(device):
    first = embed(on_graph(GRAPHS["cubic and a loner"], seed=1), device[0])
    again = on_graph(GRAPHS["cubic and a loner"], seed=2)
    assert embed(again, device[0]) is first
    find_embedding.cache_clear()
    assert embed(again, device[0]).chains.to_lists() == first.chains.to_lists()


@pytest.mark.parametrize("name", ["cmos", "dwave"])
def test_a_model_written_on_the_devices_own_graph_stays_where_it_is(name):
    backend = get_backend(name)
    graph = kings_graph(30) if name == "cmos" else working_graph("pegasus", 16)
    qubits = backend.embed(BinaryModel(bqm := on_graph(graph))).chains.qubits
    places = map(tuple, backend.lattice.sites(qubits).tolist()) if name == "cmos" else qubits
    assert list(places) == list(bqm.variables)


def test_a_grid_with_shuffled_labels_gets_short_chains():
    grid = nx.grid_2d_graph(20, 20)
    labels = np.random.default_rng(0).permutation(len(grid)).tolist()
    grid = nx.relabel_nodes(grid, dict(zip(grid, labels, strict=True)))
    bqm = on_graph(grid)
    for name, mean_length in [("dwave", 2), ("cmos", 3)]:
        backend = get_backend(name, embedding_timeout=600)
        chains = backend.embed(BinaryModel(bqm)).chains
        couplers = chains.qubits[backend.lattice.links(chains.qubits)].T.tolist()
        found = dict(zip(bqm.variables, chains.to_lists(), strict=True))
        verify_embedding(found, grid, nx.Graph(couplers))
        assert chains.lengths.mean() < mean_length


def test_labels_that_only_look_like_sites_are_embedded():
    far_apart = on_graph(nx.complete_graph([(0, 0), (0, 1), (5, 5)]))
    assert len(get_backend("cmos").embed(BinaryModel(far_apart)).physical.quadratic) == 3


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["dwave-emulator", "cmos-emulator"])
def test_the_physical_ground_state_is_the_models_with_no_chain_broken(name, seed):
    bqm = on_graph(nx.complete_graph(6), seed).change_vartype("BINARY")
    model = BinaryModel(bqm)
    embedded = get_backend(name).embed(model)
    ground = dimod.ExactSolver().sample(embedded.physical.to_bqm(dimod.SPIN)).first.sample
    spins = np.array([[ground[position] for position in range(len(ground))]], dtype=np.int8)
    sampleset = embedded.chains.unembed(model, spins, {})
    assert len(ground) > len(bqm)
    assert sampleset.info["chain_break_fraction"] == 0
    assert sampleset.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


@pytest.mark.parametrize("profile", PROFILES["cmos"])
def test_chains_are_the_same_for_either_vartype_and_never_slack(profile):
    faint = clique(7)
    for other in range(6):
        faint.set_quadratic(6, other, 1e-12)
    backend = get_backend("cmos", profile=profile)
    spin = backend.embed(BinaryModel(faint))
    binary = backend.embed(BinaryModel(faint.change_vartype("BINARY", inplace=False)))
    assert binary.physical.coefficients == pytest.approx(spin.physical.coefficients, abs=1e-9)
    owners, physical = spin.chains.owners, spin.physical
    bonds = physical.quadratic[owners[physical.rows] == owners[physical.columns]]
    assert len(bonds) >= len(owners) - 7
    assert bonds.max() < 0


def test_a_chain_strength_of_ones_own_is_in_the_models_units():
    bqm = dimod.generators.ran_r(1, 6, seed=0)
    physical = get_backend("cmos", chain_strength=50).embed(BinaryModel(bqm)).physical
    assert physical.quadratic.min() == pytest.approx(-1)
    assert np.abs(physical.quadratic[physical.quadratic > -0.5]).sum() == pytest.approx(15 / 50)


def test_broken_chains_are_put_to_the_vote_and_counted():
    chains = Chains.from_lists([[10, 11, 12], [20, 21]])
    spins = np.array([[-1, 1, 1, -1, 1], [-1, -1, -1, 1, 1]], dtype=np.int8)
    sampleset = chains.unembed(BinaryModel(path(2)), spins, {})
    assert sorted(sampleset.record.sample.tolist()) == [[-1, 1], [1, -1]]
    assert sampleset.info["chain_break_fraction"] == 0.5


def test_each_part_gets_its_best_read_and_no_read_is_invented():
    bqm = mixed_bqm("SPIN")
    reads = np.random.default_rng(0).choice(np.array([-1, 1], dtype=np.int8), (12, 7))
    gathered = Terms.of(BinaryModel(bqm), dimod.SPIN).gather_best(reads)
    pairings = [[*one[:6], other[6]] for one in reads for other in reads]
    best = bqm.energies((pairings, bqm.variables)).min()
    assert bqm.energies((gathered, bqm.variables))[0] == pytest.approx(best)
    assert sorted(gathered[:, :6].tolist()) == sorted(reads[:, :6].tolist())
