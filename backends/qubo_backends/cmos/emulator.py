"""The CMOS machine's embedding, rounding and cooling, annealed locally."""

from __future__ import annotations

from dataclasses import dataclass

import dimod

from qubo_backends.cmos.device import CmosDevice
from qubo_backends.emulation import anneal
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.model import BinaryModel


@dataclass(frozen=True, kw_only=True)
class CmosEmulator(CmosDevice):
    name = "cmos-emulator"
    summary = "Hitachi's King's-graph model, annealed on this machine"
    free = True
    emulated = True

    def send(self, model: BinaryModel, seed: int) -> Job:
        embedded = self.embed(model)
        initial, target = self.temperatures(embedded)
        spins = anneal(
            embedded.physical,
            dimod.SPIN,
            reads=self.num_reads,
            sweeps=self.temperature_num_steps * self.temperature_step_length,
            seed=seed,
            betas=(1 / initial, 1 / target),
        )
        info = {"device": self.device.title, "emulated": True}
        return FinishedJob(embedded.chains.unembed(model, spins, info))
