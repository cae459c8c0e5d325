"""Any `dimod.Sampler` as a backend."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import Any

import dimod

from qubo_backends.backend import Backend, small_seed
from qubo_backends.errors import BackendError, QuboError, unknown_name
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import Limits
from qubo_backends.model import BinaryModel

# dimod's exact solver lists every state, so it must not be handed a large model.
MAX_ENUMERATED = 24


@dataclass(frozen=True, kw_only=True)
class SamplerBackend(Backend):
    """A sampler and its parameters. A `max_variables` among its properties is its limit."""

    summary = "a dimod sampler"

    sampler: dimod.Sampler = field(repr=False)
    label: str
    parameters: dict[str, Any] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.label)
        for option in self.parameters:
            if option not in self.sampler.parameters:
                raise unknown_name(f"{self.label} option", option, self.sampler.parameters)

    @property
    def limits(self) -> Limits:
        if isinstance(self.sampler, dimod.ExactSolver):
            return Limits(MAX_ENUMERATED)
        return Limits(self.sampler.properties.get("max_variables", sys.maxsize))

    def send(self, model: BinaryModel, seed: int) -> Job:
        seeded = {"seed": small_seed(seed)} if "seed" in self.sampler.parameters else {}
        return run_sampler(self.label, self.sampler, model, **seeded, **self.parameters)


def run_sampler(name: str, sampler: dimod.Sampler, model: BinaryModel, **parameters: Any) -> Job:
    """Sample a copy of the model, and trust nothing in the reply but the samples."""
    try:
        reply = sampler.sample(model.bqm.copy(), **parameters)
        reply.resolve()
    except QuboError:
        raise
    except Exception as error:
        raise BackendError(f"{name} failed: {error}") from error
    if len(reply) == 0:
        raise BackendError(f"{name} returned no samples; ask it for at least one read.")
    missing = [label for label in model.variables if label not in reply.variables]
    if missing:
        raise BackendError(f"{name} left {len(missing)} variables out, such as {missing[0]!r}.")
    reply = reply.change_vartype(model.vartype, inplace=False)
    columns = [reply.variables.index(label) for label in model.variables]
    vectors = {key: value for key, value in reply.data_vectors.items() if key != "energy"}
    return FinishedJob(model.sampleset(reply.record.sample[:, columns], reply.info, **vectors))
