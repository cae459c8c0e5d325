"""The Digital Annealer's request, with local annealing in place of the service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dimod

from qubo_backends.digital_annealer.device import DigitalAnnealerDevice, read_bits, read_points
from qubo_backends.emulation import anneal
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.model import BinaryModel
from qubo_backends.program import Program

_SWEEPS = 2000
# For a constrained model: the counted work for each second of `time_limit`, and the most seconds.
_WORK, _LONGEST = 4e8, 10
# How far the penalty's weight may stray from the request's, either way.
_WEIGHT_RANGE = 1000


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerEmulator(DigitalAnnealerDevice):
    name = "digital-annealer-emulator"
    summary = "the Digital Annealer's integer model, annealed on this machine"
    free = True
    emulated = True

    def send(self, model: BinaryModel, seed: int) -> Job:
        terms, start = self.integers(model), self.guidance(model)
        bits = anneal(
            terms, dimod.BINARY, reads=self.num_reads, sweeps=_SWEEPS, seed=seed, start=start
        )
        return FinishedJob(read_bits(model, bits, self._info))

    def send_constrained(self, model: Program, seed: int) -> Job:
        from qubo_backends.digital_annealer.kernel import anneal_request

        request, work = self.request(model), _WORK * min(self.seconds(model), _LONGEST)
        first = float(self.parameters.get("penalty_coef", request.penalty_coef))
        most = float(self.parameters.get("max_penalty_coef") or first * _WEIGHT_RANGE)
        weights = (min(first / _WEIGHT_RANGE, most), min(first, most), most)
        if self.parameters.get("penalty_auto_mode") == 0:
            weights = (first, first, first)
        bits = anneal_request(request, reads=self.num_reads, work=work, weights=weights, seed=seed)
        return FinishedJob(read_points(model, request.groups.variables, bits, self._info))

    @property
    def _info(self) -> dict[str, Any]:
        note = "this models the request, not Fujitsu's search"
        return {"device": self.device.title, "emulated": True, "note": note}
