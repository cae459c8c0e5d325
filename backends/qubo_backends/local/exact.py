"""The lowest states of a small model, by scoring every state."""

from __future__ import annotations

from dataclasses import dataclass

import dimod
import numpy as np

from qubo_backends.arguments import whole_number
from qubo_backends.backend import MAX_READS, Backend
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import Limits
from qubo_backends.model import BinaryModel
from qubo_backends.sampler import MAX_ENUMERATED
from qubo_backends.terms import Ints, Terms, as_vartype


@dataclass(frozen=True, kw_only=True)
class ExactBackend(Backend):
    """dimod's exact solver keeps every state, and Ocean's tree solver fails on ties."""

    name = "exact"
    summary = "the lowest states, found exhaustively"
    free = True
    limits = Limits(MAX_ENUMERATED)

    num_reads: int = 16

    def __post_init__(self) -> None:
        whole_number("num_reads", self.num_reads, most=MAX_READS)

    def send(self, model: BinaryModel, seed: int) -> Job:
        terms = Terms.of(model, dimod.BINARY)
        couplings = np.zeros((len(terms), len(terms)))
        couplings[terms.rows, terms.columns] = terms.quadratic
        # Entry k is the energy of the state that spells k. Each variable doubles the list.
        energies = np.zeros(1)
        for variable, field in enumerate(terms.linear):
            changes = np.array([field])
            for coupling in couplings[:variable, variable]:
                changes = np.concatenate([changes, changes + coupling])
            energies = np.concatenate([energies, energies + changes])
        bits = _lowest(energies, self.num_reads)[:, None] >> np.arange(len(terms)) & 1
        return FinishedJob(model.sampleset(as_vartype(bits > 0, model.vartype)))


def _lowest(energies: np.ndarray, count: int) -> Ints:
    lowest = np.argpartition(energies, min(count, len(energies)) - 1)[:count]
    return lowest[np.argsort(energies[lowest], kind="stable")]
