"""Models for the backend tests, and their ground states by brute force."""

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pytest

from qubo_backends import BinaryModel, get_backend


def mixed_bqm(vartype="BINARY"):
    """Fields, couplings, an offset, an uncoupled variable and odd labels; needs chains."""
    labels = ["a", ("b", 1), 7, "d", frozenset([2]), 0]
    bqm = on_graph(nx.relabel_nodes(nx.complete_graph(6), dict(enumerate(labels))), seed=3)
    bqm.add_linear("alone", -0.75)
    bqm.offset = 12.5
    return bqm.change_vartype(vartype, inplace=False)


def on_graph(graph, seed=0):
    rng = np.random.default_rng(seed)
    fields = dict(zip(graph, rng.normal(size=len(graph)), strict=True))
    couplings = dict(zip(graph.edges, rng.normal(size=graph.number_of_edges()), strict=True))
    return dimod.BQM(fields, couplings, 0.0, "SPIN")


def clique(size):
    rng = np.random.default_rng(size)
    return dimod.BQM(rng.normal(size=size), np.triu(rng.normal(size=(size, size)), 1), 0, "SPIN")


def path(size):
    steps, rng = np.arange(size - 1), np.random.default_rng(0)
    couplings = (steps, steps + 1, rng.normal(size=size - 1))
    return dimod.BQM.from_numpy_vectors(rng.normal(size=size), couplings, 0, "SPIN")


def numbers(targets, weights, bits):
    """Σ weight·(number − target)², with a clique of `bits` variables for each number."""
    bqm = dimod.BQM("BINARY")
    for index, (target, weight) in enumerate(zip(targets, weights, strict=True)):
        digits = [(index * bits + bit, 2**bit) for bit in range(bits)]
        bqm.add_linear_equality_constraint(digits, weight, -target)
    return bqm


def solve(backend, bqm, seed=0, **options):
    return get_backend(backend, **options).submit(BinaryModel(bqm), seed).result()


def check(backend, bqm, **options):
    return get_backend(backend, **options).check(BinaryModel(bqm))


def assert_ground_state(sampleset, bqm):
    lowest = dimod.ExactSolver().sample(bqm).first.energy
    assert bqm.energy(sampleset.first.sample) == pytest.approx(lowest)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)
