"""Many pieces in one job."""

import networkx as nx
import numpy as np
import pytest
from dwave.embedding import verify_embedding

from qubo_backends import BinaryModel, InputError, get_backend
from qubo_backends.embedding import chips
from tests.backends.models import on_graph
from tests.fakes.qpu import working_graph


def pieces(sizes, density=1.0):
    graphs = [nx.gnp_random_graph(int(size), density, seed) for seed, size in enumerate(sizes)]
    return nx.disjoint_union_all(graphs)


def assert_embeds(backend, graph, lattice):
    chains = backend.embed(BinaryModel(bqm := on_graph(graph)), (lattice, backend.device)).chains
    couplers = chains.qubits[lattice.links(chains.qubits)].T.tolist()
    target = nx.Graph(couplers)
    target.add_nodes_from(chains.qubits.tolist())
    verify_embedding(dict(zip(bqm.variables, chains.to_lists(), strict=True)), graph, target)
    return chains


@pytest.fixture(scope="module")
def chip_with_defects():
    return chips.Chip(working_graph("pegasus", 16))


@pytest.mark.parametrize(("size", "longest"), [(12, 3), (36, 7)])
def test_the_room_holds_on_a_chip_with_dead_qubits(size, longest, chip_with_defects, monkeypatch):
    monkeypatch.delattr(chips, "_remainder")
    backend = get_backend("dwave")
    room = backend.room_for(size)
    assert room > 10
    assert assert_embeds(backend, pieces([size] * room), chip_with_defects).lengths.max() <= longest
    # Another graph with parts of the same sizes needs no search.
    searches = chips._clique_among.cache_info().misses
    assert_embeds(backend, pieces([size] * room, density=0.9), chip_with_defects)
    assert chips._clique_among.cache_info().misses == searches


@pytest.mark.parametrize("name", ["dwave", "cmos"])
def test_sparse_pieces_of_mixed_sizes_can_be_packed_with_no_search(name, monkeypatch):
    backend = get_backend(name, embedding="clique")
    sizes = np.random.default_rng(0).integers(15, 21, min(25, backend.room_for(20)))
    monkeypatch.delattr("qubo_backends.embedding.search._subgraph")
    assert_embeds(backend, pieces(sizes, density=0.15), backend.lattice)


def test_there_is_always_room_for_one():
    assert get_backend("neal").room_for(20) == get_backend("dwave").room_for(500) == 1
    with pytest.raises(InputError, match="size must be"):
        get_backend("cmos").room_for(0)
