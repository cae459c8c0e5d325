"""The Digital Annealer's rounding, with local annealing in place of the service."""

from __future__ import annotations

from dataclasses import dataclass

import dimod

from qubo_backends.digital_annealer.device import DigitalAnnealerDevice, read_bits
from qubo_backends.emulation import anneal
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.model import BinaryModel

_SWEEPS = 2000


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerEmulator(DigitalAnnealerDevice):
    name = "digital-annealer-emulator"
    summary = "the Digital Annealer's integer model, annealed on this machine"
    emulated = True

    def send(self, model: BinaryModel, seed: int) -> Job:
        terms = self.integers(model)
        bits = anneal(terms, dimod.BINARY, reads=self.num_reads, sweeps=_SWEEPS, seed=seed)
        return FinishedJob(read_bits(model, bits, {"device": self.device.title, "emulated": True}))
