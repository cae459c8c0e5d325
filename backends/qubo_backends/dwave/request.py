"""A QPU job in the form that Ocean posts."""

from __future__ import annotations

import math
from typing import Any

import dimod
import networkx as nx
import numpy as np

from qubo_backends.embedding.embedded import EmbeddedModel
from qubo_backends.errors import InputError
from qubo_backends.terms import States

_REVERSE = ("anneal_schedule", "initial_state", "reinitialize_state")
# In an initial state, this marks a qubit that is not in use.
_UNUSED = 3


def on_qubits(embedded: EmbeddedModel) -> dimod.BinaryQuadraticModel:
    """The physical model, labelled with the chip's own qubit numbers."""
    physical, qubits = embedded.physical, embedded.chains.qubits.tolist()
    couplings = (physical.rows, physical.columns, physical.quadratic)
    return dimod.BQM.from_numpy_vectors(
        physical.linear, couplings, 0.0, dimod.SPIN, variable_order=qubits
    )


def request(
    solver: Any, embedded: EmbeddedModel, parameters: dict[str, Any]
) -> list[dict[str, Any]]:
    """The body that Ocean posts for `solver.sample_bqm(on_qubits(embedded), **parameters)`."""
    from dwave.cloud.coders import encode_problem_as_qp

    bqm = on_qubits(embedded)
    linear, quadratic = dict(bqm.linear), dict(bqm.quadratic)
    data = encode_problem_as_qp(solver, linear, quadratic, 0.0, undirected_biases=True)
    return [{"solver": solver.identity.dict(), "data": data, "type": "ising", "params": parameters}]


def ideal_solver(graph: nx.Graph, name: str) -> Any:
    """A solver that can encode a request for this graph, and has no client to send one with."""
    from dwave.cloud.solver import StructuredSolver

    properties = {
        "supported_problem_types": ["ising"],
        "num_qubits": max(graph) + 1,
        "qubits": sorted(graph),
        "couplers": sorted(map(sorted, graph.edges)),
        "parameters": dict.fromkeys(["num_reads", "annealing_time", "auto_scale", *_REVERSE], ""),
    }
    return StructuredSolver(None, {"identity": {"name": name}, "properties": properties})


def in_reverse(
    solver: Any, embedded: EmbeddedModel, spins: States, microseconds: float, turn: float
) -> dict[str, Any]:
    """The parameters for going back from `spins` to `turn`, and pausing there for half the time."""
    if not set(_REVERSE) <= set(solver.parameters):
        raise InputError(
            f"{solver.name} cannot anneal in reverse; leave reverse_anneal out, or choose "
            "another solver. Nothing was sent."
        )
    state = np.full(solver.properties["num_qubits"], _UNUSED)
    state[embedded.chains.qubits] = spins
    # Times go in steps of 0.01.
    end = round(microseconds, 2)
    ramp = math.ceil(25 * end - 1e-9) / 100
    schedule = [[0.0, 1.0], [ramp, turn], [round(end - ramp, 2), turn], [end, 1.0]]
    return {
        "anneal_schedule": schedule,
        "initial_state": state.tolist(),
        "reinitialize_state": True,
    }
