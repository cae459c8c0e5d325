"""The two cheap samplers that an annealer must beat before a result can be called its own."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace

import dimod
import numpy as np

from qubo_backends.arguments import real_number, whole_number
from qubo_backends.backend import MAX_READS, Backend, small_seed
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel
from qubo_backends.placer import Placer
from qubo_backends.registry import BackendLike, get_backend
from qubo_backends.terms import States, Terms, as_vartype


@dataclass(frozen=True, kw_only=True)
class Control(Backend):
    """It runs on this machine, whatever it is `like`, and sends nothing anywhere."""

    free = True

    num_reads: int = 32
    # A backend whose limits it takes on, so that the compiler offers it QUBOs of the same shape.
    like: BackendLike | None = None

    def __post_init__(self) -> None:
        whole_number("num_reads", self.num_reads, most=MAX_READS)
        if self.like is not None:
            get_backend(self.like)

    @abstractmethod
    def reads(self, terms: Terms, seed: int) -> States:
        """A (reads, variables) array of zeros and ones, for a model in binary form."""

    @property
    def limits(self) -> Limits:
        return Limits(1_000_000) if self.like is None else get_backend(self.like).limits

    @property
    def reads_per_job(self) -> int:
        return self.num_reads

    def room_for(self, size: int) -> int:
        return 1 if self.like is None else get_backend(self.like).room_for(size)

    def placer(self) -> Placer | None:
        return None if self.like is None else get_backend(self.like).placer()

    def check(self, model: BinaryModel) -> FitReport:
        if self.like is None:
            return super().check(model)
        report = get_backend(self.like).check(model)
        return replace(report, backend=self.name, qpu_access_time=None, billed_seconds=None)

    def admit(self, model: BinaryModel) -> None:
        # A control needs no embedding, so it does not wait for one.
        super().check(model).require()

    def send(self, model: BinaryModel, seed: int) -> Job:
        terms, info = Terms.of(model, dimod.BINARY), {}
        bits = self.reads(terms, seed)
        # A device's reads get this help, so its controls' must too.
        if self.like is not None and ((like := get_backend(self.like)).remote or like.emulated):
            bits, info = terms.gather_best(bits), {"classical_steps": terms.gathering_steps}
        return FinishedJob(model.sampleset(as_vartype(bits > 0, model.vartype), info))


@dataclass(frozen=True, kw_only=True)
class DescentBackend(Control):
    name = "descent"
    summary = "Ocean's steepest descent from random states: a control for any annealer"

    def reads(self, terms: Terms, seed: int) -> States:
        from dwave.samplers import SteepestDescentSolver

        reply = SteepestDescentSolver().sample(
            terms.to_bqm(dimod.BINARY),
            num_reads=int(self.num_reads),
            seed=small_seed(seed),
            # Ocean's heap of flips pays only where each flip changes few of them.
            large_sparse_opt=len(terms) > 1000 and len(terms.rows) < 10 * len(terms),
        )
        return reply.record.sample[:, np.argsort(list(reply.variables))]


@dataclass(frozen=True, kw_only=True)
class BlindBackend(Control):
    """What a run reaches with it is the compiler's work. It solves nothing, so is unregistered."""

    name = "blind"
    summary = "random bits that ignore the model: a control for any annealer"

    # A good state of a QUBO of moves has few bits on, so fair coins would be too easy to beat.
    chance: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number("chance", self.chance, least=0, most=1)

    def reads(self, terms: Terms, seed: int) -> States:
        draws = np.random.default_rng(seed).random((self.num_reads, len(terms)))
        return (draws < self.chance).astype(np.int8)


def controls_for(backend: BackendLike) -> tuple[DescentBackend, BlindBackend]:
    """Both controls, with the backend's limits and its number of reads."""
    like = get_backend(backend)
    reads = like.reads_per_job or Control.num_reads
    return DescentBackend(like=like, num_reads=reads), BlindBackend(like=like, num_reads=reads)
