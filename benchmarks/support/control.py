"""The control for any claim about an annealer: the same run with random bits for samples."""

from dataclasses import dataclass

import numpy as np

from qubo_backends import Backend, BinaryModel, FinishedJob, Job, Limits, get_backend


@dataclass(frozen=True, kw_only=True)
class RandomBits(Backend):
    name = "random bits"
    summary = "samples that ignore the model"

    num_reads: int = 32
    # A backend whose limits it takes on, so that it is offered the same models.
    like: str | None = None

    @property
    def limits(self) -> Limits:
        return get_backend(self.like).limits if self.like else Limits(1_000_000)

    def room_for(self, size: int) -> int:
        return get_backend(self.like).room_for(size) if self.like else 1

    def send(self, model: BinaryModel, seed: int) -> Job:
        shape, values = (self.num_reads, model.num_variables), sorted(model.vartype.value)
        return FinishedJob(model.sampleset(np.random.default_rng(seed).choice(values, shape)))
