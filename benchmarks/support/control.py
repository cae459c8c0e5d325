"""The control for any claim about an annealer: the same run with random bits for samples."""

from dataclasses import dataclass

import numpy as np

from qubo_backends import Backend, BinaryModel, FinishedJob, Job, Limits


@dataclass(frozen=True, kw_only=True)
class RandomBits(Backend):
    name = "random bits"
    summary = "samples that ignore the model"
    limits = Limits(1_000_000)

    num_reads: int = 32

    def send(self, model: BinaryModel, seed: int) -> Job:
        shape, values = (self.num_reads, model.num_variables), sorted(model.vartype.value)
        return FinishedJob(model.sampleset(np.random.default_rng(seed).choice(values, shape)))
