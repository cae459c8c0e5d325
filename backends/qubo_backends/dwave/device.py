"""What the QPU client and its emulator share: the options, the run time and the request."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dimod

from qubo_backends.arguments import real_number, whole_number
from qubo_backends.devices import DWaveProfile, choose_profile
from qubo_backends.embedding.backend import EmbeddingBackend
from qubo_backends.embedding.chips import Chip, ideal_chip
from qubo_backends.embedding.embedded import EmbeddedModel
from qubo_backends.model import BinaryModel

_DEFAULT_ANNEALING_TIME = 20.0


@dataclass(frozen=True, kw_only=True)
class DWaveDevice(EmbeddingBackend[DWaveProfile]):
    profile: str | DWaveProfile | None = None
    num_reads: int = 100
    # Microseconds. Unset, the solver's own default.
    annealing_time: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_options(self.device)

    def check_options(self, device: DWaveProfile) -> None:
        whole_number("num_reads", self.num_reads, most=device.max_reads)
        if self.annealing_time is not None:
            real_number("annealing_time", self.annealing_time, *device.annealing_time)

    @property
    def device(self) -> DWaveProfile:
        return choose_profile("dwave", self.profile, DWaveProfile)

    @property
    def lattice(self) -> Chip:
        return ideal_chip(self.device.topology, self.device.size)

    @property
    def anneal_microseconds(self) -> float:
        return float(self.annealing_time or _DEFAULT_ANNEALING_TIME)

    def objection(self, layout: EmbeddedModel, device: DWaveProfile) -> tuple[str, str] | None:
        # The whole access time is held to the limit, which is safe however the service counts.
        each = device.read_time(len(layout.physical), self.anneal_microseconds)
        most = int((device.max_run_time - device.programming_time) / each)
        if self.num_reads <= most:
            return None
        return (
            f"{self.num_reads:,} reads would overrun the {device.max_run_time / 1e6:g} s "
            f"that {device.title} allows a job",
            f"Use num_reads={most} or fewer, or a shorter annealing_time.",
        )

    def payload(self, model: BinaryModel) -> list[dict[str, Any]]:
        """The request for a chip with no defects."""
        from dwave.cloud.solver import StructuredSolver

        embedded, graph = self.embed(model), self.lattice.graph
        properties = {
            "supported_problem_types": ["ising"],
            "qubits": sorted(graph),
            "couplers": sorted(map(sorted, graph.edges)),
            "parameters": dict.fromkeys(["num_reads", "annealing_time", "auto_scale"], ""),
        }
        identity = {"name": f"ideal {self.device.title}"}
        solver = StructuredSolver(None, {"identity": identity, "properties": properties})
        return self.request(solver, embedded)

    def request(self, solver: Any, embedded: EmbeddedModel) -> list[dict[str, Any]]:
        """The body that Ocean posts for `solver.sample_bqm(on_qubits(embedded), **parameters)`."""
        from dwave.cloud.coders import encode_problem_as_qp

        bqm = on_qubits(embedded)
        linear, quadratic = dict(bqm.linear), dict(bqm.quadratic)
        data = encode_problem_as_qp(solver, linear, quadratic, 0.0, undirected_biases=True)
        identity, parameters = solver.identity.dict(), self.parameters(solver)
        return [{"solver": identity, "data": data, "type": "ising", "params": parameters}]

    def parameters(self, solver: Any) -> dict[str, Any]:
        parameters: dict[str, Any] = {"num_reads": int(self.num_reads)}
        if self.annealing_time is not None:
            parameters["annealing_time"] = float(self.annealing_time)
        if "auto_scale" in solver.parameters:
            # Every part already fills the range, and the check's figures assume this scale.
            parameters["auto_scale"] = False
        return parameters


def on_qubits(embedded: EmbeddedModel) -> dimod.BinaryQuadraticModel:
    """The physical model, labelled with the chip's own qubit numbers."""
    physical, qubits = embedded.physical, embedded.chains.qubits.tolist()
    couplings = (physical.rows, physical.columns, physical.quadratic)
    return dimod.BQM.from_numpy_vectors(
        physical.linear, couplings, 0.0, dimod.SPIN, variable_order=qubits
    )
