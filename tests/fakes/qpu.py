"""The chip inside the D-Wave fake: its working graph, its ranges and its wire format."""

import base64
import random
from functools import cache

import dimod
import dwave.graphs
import numpy as np
from dwave.cloud.testing.mocks import qpu_problem_timing_data

from tests.fakes.solving import lowest_states

RANGES = {
    "pegasus": {"h_range": [-4, 4], "per_qubit_coupling_range": [-18, 15]},
    "zephyr": {"h_range": [-6, 6], "per_group_coupling_range": [-13, 10]},
}
PARAMETERS = ["num_reads", "annealing_time", "auto_scale"]
PARAMETERS += ["anneal_schedule", "initial_state", "reinitialize_state"]


@cache
def working_graph(topology, size, dead=0.01):
    """That share of the qubits is dead, the lowest-numbered among them, and some couplers too."""
    graph, chance = getattr(dwave.graphs, f"{topology}_graph")(size), random.Random(0)
    graph.remove_nodes_from([min(graph), *chance.sample(sorted(graph), int(dead * len(graph)))])
    graph.remove_edges_from(chance.sample(sorted(graph.edges), len(graph) // 500 + 1))
    return graph


class Qpu:
    def __init__(self, topology, size, name=None, load=0.0, dead=0.01, **properties):
        self.graph = working_graph(topology, size, dead)
        self.name, self.load = name or f"Fake_{topology}", load
        self.identity = {"name": self.name, "version": {"graph_id": f"{topology}{size}-{dead}"}}
        self.properties = {
            "category": "qpu",
            "supported_problem_types": ["ising", "qubo"],
            "topology": {"type": topology, "shape": [size, 4] if topology == "zephyr" else [size]},
            "num_qubits": max(self.graph) + 1,
            "qubits": sorted(self.graph),
            "couplers": sorted(map(sorted, self.graph.edges)),
            "j_range": [-1, 1],
            "extended_j_range": [-2, 1],
            "num_reads_range": [1, 10_000],
            "annealing_time_range": [0.5, 2000],
            "problem_run_duration_range": [0, 1_000_000],
            "problem_timing_data": qpu_problem_timing_data(),
            "parameters": dict.fromkeys(PARAMETERS, ""),
            **RANGES[topology],
            **properties,
        }

    def read(self, problem):
        """The submitted model; `ValueError` if the chip would refuse it."""
        stated, data, parameters = self.properties, problem["data"], problem["params"]
        if (problem["type"], data["format"]) != ("ising", "qp"):
            raise ValueError("Unsupported problem")
        fields = zip(stated["qubits"], _unpack(data["lin"]), strict=True)
        linear = {qubit: field for qubit, field in fields if not np.isnan(field)}
        couplers = [(u, v) for u, v in stated["couplers"] if u in linear and v in linear]
        quadratic = dict(zip(couplers, _unpack(data["quad"]), strict=True))
        bqm = dimod.BQM(linear, quadratic, 0, dimod.SPIN)
        if "anneal_schedule" in parameters or "initial_state" in parameters:
            self._check_reverse(bqm, parameters)
            parameters = parameters | {"annealing_time": parameters["anneal_schedule"][-1][0]}
        self._within("num_reads_range", [parameters.get("num_reads", 1)])
        self._within("annealing_time_range", [parameters.get("annealing_time", 20)])
        self._within("problem_run_duration_range", [self._run_time(len(bqm), parameters)])
        if not parameters.get("auto_scale", True):
            self._within("h_range", linear.values())
            self._within("extended_j_range", quadratic.values())
            self._check_sums(bqm)
        return bqm

    def answer(self, bqm, parameters, leave_one_out):
        found = lowest_states(bqm, parameters.get("num_reads", 1)).aggregate()
        active = sorted(bqm.variables)[leave_one_out:]
        ups = found.record.sample[:, [found.variables.index(qubit) for qubit in active]] > 0
        return {
            "format": "qp",
            "num_variables": self.properties["num_qubits"],
            "active_variables": _pack(active, "<i4"),
            "energies": _pack(found.record.energy, "<f8"),
            "solutions": _pack(np.packbits(ups, axis=1), "u1"),
            "num_occurrences": _pack(found.record.num_occurrences, "<i4"),
            "timing": {"qpu_access_time": 15_000 + 100 * parameters.get("num_reads", 1)},
        }

    def _check_reverse(self, bqm, parameters):
        times, fractions = np.transpose(parameters["anneal_schedule"])
        state, steps = np.array(parameters["initial_state"]), np.diff(times)
        valid = (
            "annealing_time" not in parameters
            and (times[0], fractions[0], fractions[-1]) == (0, 1, 1)
            and len(times) <= 13
            and np.allclose(100 * times, np.rint(100 * times), rtol=0, atol=1e-6)
            and steps.min() > 0
            and (np.abs(np.diff(fractions)) <= 2 * steps + 1e-9).all()
            and len(state) == self.properties["num_qubits"]
            and set(np.flatnonzero(state != 3)) == set(bqm.variables)
            and set(state) <= {-1, 1, 3}
        )
        if not valid:
            raise ValueError("Bad reverse anneal")

    def _run_time(self, qubits, parameters):
        timing = self.properties["problem_timing_data"]
        curve = np.reshape(timing["readout_time_model_parameters"], (2, -1))
        each = parameters.get("annealing_time", 20) + 10 ** np.interp(np.log10(qubits), *curve)
        return parameters.get("num_reads", 1) * each + timing["default_programming_thermalization"]

    def _check_sums(self, bqm):
        if "per_qubit_coupling_range" in self.properties:
            self._within("per_qubit_coupling_range", [sum(bqm.adj[q].values()) for q in bqm.adj])
            return
        from dwave.system.coupling_groups import coupling_groups

        groups = coupling_groups(self.graph)
        sums = [sum(bqm.quadratic.get(coupler, 0) for coupler in group) for group in groups]
        self._within("per_group_coupling_range", sums)

    def _within(self, name, values):
        least, most = self.properties[name]
        if not all(least <= value <= most for value in values):
            raise ValueError(f"A value is outside {name}")


def _unpack(text):
    return np.frombuffer(base64.b64decode(text), "<f8")


def _pack(values, dtype):
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()
