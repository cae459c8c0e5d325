"""What the CMOS client and its emulator share: the options and the request."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import dimod
import numpy as np

from qubo_backends.arguments import positive_number, whole_number
from qubo_backends.devices import CmosProfile, choose_profile
from qubo_backends.embedding.backend import EmbeddingBackend
from qubo_backends.embedding.embedded import EmbeddedModel
from qubo_backends.embedding.kings import KingsGraph
from qubo_backends.errors import InputError, parameter
from qubo_backends.limits import FitReport
from qubo_backends.local.temperatures import beta_range
from qubo_backends.model import BinaryModel
from qubo_backends.placer import Placer

# A slip of the keyboard should not start thousands of calls.
_MAX_READS = 1000
# Pieces are planned for this many sites, a request of 5 MB. The service states no limit.
_PLANNED_SITES = 40_000


@dataclass(frozen=True, kw_only=True)
class CmosDevice(EmbeddingBackend[CmosProfile]):
    profile: str | CmosProfile | None = None
    # The service's own name for a profile: 3, 4 or 5.
    type: int | None = None
    # One call gives ten.
    num_reads: int = 10
    temperature_num_steps: int = 100
    temperature_step_length: int = 100
    # In the units of the payload's coefficients. Unset, they follow those coefficients.
    temperature_initial: float | None = None
    temperature_target: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.type is not None:
            whole_number("type", self.type, least=3, most=5)
            if self.type != self.device.type:
                raise InputError(
                    f"{parameter('type', self.type)} contradicts the profile; give only one."
                )
        whole_number("num_reads", self.num_reads, most=_MAX_READS)
        steps, length = self.temperature_num_steps, self.temperature_step_length
        whole_number("temperature_num_steps", steps, most=self.device.max_steps)
        whole_number("temperature_step_length", length, most=self.device.max_step_length)
        for name in ("temperature_initial", "temperature_target"):
            if getattr(self, name) is not None:
                positive_number(name, getattr(self, name))

    @property
    def reads_per_job(self) -> int:
        return self.num_reads

    @property
    def device(self) -> CmosProfile:
        by_type = None if self.type is None else f"type{self.type}"
        return choose_profile("cmos", self.profile or by_type, CmosProfile)

    @property
    def lattice(self) -> KingsGraph:
        return KingsGraph(self.device.size)

    def placer(self) -> Placer | None:
        side = min(self.device.size, math.isqrt(_PLANNED_SITES))
        return Placer(self.lattice.neighbours(side)) if self.embedding == "auto" else None

    def chain_options(self, chains: list[list[int]]) -> dict[str, Any]:
        sites = ([divmod(qubit, self.device.size)[::-1] for qubit in chain] for chain in chains)
        return {"embedding": dict(enumerate(sites))}

    def check(self, model: BinaryModel) -> FitReport:
        calls = math.ceil(self.num_reads / self.device.max_reads)
        return replace(super().check(model), submissions=calls)

    def room_for(self, size: int) -> int:
        return min(super().room_for(size), max(1, _PLANNED_SITES // size**2))

    def payload(self, model: BinaryModel) -> dict[str, Any] | list[dict[str, Any]]:
        """The request's body, or a list of them if `num_reads` takes several calls."""
        bodies = self.requests(self.embed(model))
        return bodies if len(bodies) > 1 else bodies[0]

    def requests(self, embedded: EmbeddedModel) -> list[dict[str, Any]]:
        initial, target = self.temperatures(embedded)
        body = {
            "type": self.device.type,
            "model": self._rows(embedded),
            "parameters": {
                "temperature_num_steps": int(self.temperature_num_steps),
                "temperature_step_length": int(self.temperature_step_length),
                "temperature_initial": initial,
                "temperature_target": target,
            },
            "outputs": {"energies": True, "spins": True, "execution_time": True},
        }
        most = self.device.max_reads
        counts = [min(most, left) for left in range(self.num_reads, 0, -most)]
        return [{**body, "num_executions": count} for count in counts]

    def temperatures(self, embedded: EmbeddedModel) -> tuple[float, float]:
        hot, cold = beta_range(embedded.physical.to_bqm(dimod.SPIN))
        initial, target = self.temperature_initial, self.temperature_target
        return float(initial or 1 / hot), float(target or 1 / cold)

    def _rows(self, embedded: EmbeddedModel) -> list[list[float]]:
        """`[x0, y0, x1, y1, coefficient]`: a field for every site, then the couplings."""
        physical, sites = embedded.physical, self.lattice.sites(embedded.chains.qubits)
        pairs = np.hstack([sites[physical.rows], sites[physical.columns]])
        places = np.vstack([np.hstack([sites, sites]), pairs])
        whole = self.device.precision.kind == "integer"
        values = physical.coefficients.astype(np.int64 if whole else np.float32)
        sent = (values != 0) | (np.arange(len(values)) < len(sites))
        rows = zip(places[sent].tolist(), values[sent].tolist(), strict=True)
        return [[*place, value] for place, value in rows]
