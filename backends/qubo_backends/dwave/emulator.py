"""A D-Wave chip's embedding and analog error, with local annealing in place of the QPU."""

from __future__ import annotations

from dataclasses import dataclass

import dimod
import numpy as np

from qubo_backends.dwave.device import DWaveDevice
from qubo_backends.emulation import anneal
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.model import BinaryModel

# A convention, so that a longer anneal is a better one here too. It models no physics.
_SWEEPS_PER_MICROSECOND = 25
# D-Wave gives deviations of 0.01 to 0.025 for fields, and 0.01 to 0.016 for couplings. A profile's
# noise is the low end of both, and these factors lead to the middle of each.
_FIELD_ERROR, _COUPLING_ERROR = 1.75, 1.3


@dataclass(frozen=True, kw_only=True)
class DWaveEmulator(DWaveDevice):
    name = "dwave-emulator"
    summary = "a D-Wave chip's defects, analog error and temperature, annealed on this machine"
    free = True
    emulated = True

    def send(self, model: BinaryModel, seed: int) -> Job:
        embedded = self.embed(model)
        # The error is drawn once, as the chip is programmed once for all of a job's reads.
        physical, device = embedded.physical, self.device
        errors = np.repeat([_FIELD_ERROR, _COUPLING_ERROR], [len(physical), len(physical.rows)])
        random = np.random.default_rng(seed)
        noisy = random.normal(physical.coefficients, device.precision.noise * errors)
        start = self.initial_spins(model, embedded)
        spins = anneal(
            physical.with_coefficients(noisy),
            dimod.SPIN,
            reads=self.num_reads,
            sweeps=round(_SWEEPS_PER_MICROSECOND * self.anneal_microseconds),
            seed=seed,
            temperature=device.temperature,
            start=start,
            turn=self.turn,
        )
        info = {"device": self.device.title, "emulated": True}
        if start is not None:
            info["reverse_anneal"] = self.turn
        return FinishedJob(embedded.chains.unembed(model, spins, info))
