"""Ocean's local solvers: simulated annealing and tabu search."""

from __future__ import annotations

from dataclasses import dataclass

from qubo_backends.arguments import positive_number, whole_number
from qubo_backends.backend import MAX_READS, Backend, small_seed
from qubo_backends.jobs import Job
from qubo_backends.limits import Limits
from qubo_backends.local.temperatures import beta_range
from qubo_backends.model import BinaryModel
from qubo_backends.sampler import run_sampler


@dataclass(frozen=True, kw_only=True)
class NealBackend(Backend):
    name = "neal"
    summary = "Ocean's simulated annealer, on this machine"
    free = True
    limits = Limits(1_000_000)

    num_reads: int = 32
    num_sweeps: int = 1000
    beta_range: tuple[float, float] | None = None
    beta_schedule_type: str = "geometric"

    def __post_init__(self) -> None:
        whole_number("num_reads", self.num_reads, most=MAX_READS)
        whole_number("num_sweeps", self.num_sweeps)

    @property
    def reads_per_job(self) -> int:
        return self.num_reads

    def send(self, model: BinaryModel, seed: int) -> Job:
        from qubo_backends.local.interruptible import InterruptibleAnnealer

        return run_sampler(
            self.name,
            InterruptibleAnnealer(),
            model,
            num_reads=int(self.num_reads),
            num_sweeps=int(self.num_sweeps),
            beta_range=beta_range(model.bqm) if self.beta_range is None else self.beta_range,
            beta_schedule_type=self.beta_schedule_type,
            seed=small_seed(seed),
        )


@dataclass(frozen=True, kw_only=True)
class TabuBackend(Backend):
    name = "tabu"
    summary = "Ocean's tabu search, on this machine"
    free = True
    # It works on a dense matrix.
    limits = Limits(5_000)

    num_reads: int = 8
    num_restarts: int = 1
    tenure: int | None = None
    # Milliseconds a read. Unset, the work is counted in restarts, and a seed fixes the result.
    timeout: int | None = None

    def __post_init__(self) -> None:
        whole_number("num_reads", self.num_reads, most=MAX_READS)
        whole_number("num_restarts", self.num_restarts, least=0)
        if self.timeout is not None:
            positive_number("timeout", self.timeout)

    @property
    def reads_per_job(self) -> int:
        return self.num_reads

    def send(self, model: BinaryModel, seed: int) -> Job:
        from dwave.samplers import TabuSampler

        return run_sampler(
            self.name,
            TabuSampler(),
            model,
            num_reads=int(self.num_reads),
            num_restarts=int(self.num_restarts),
            tenure=self.tenure,
            timeout=self.timeout,
            # Ocean's own floor of 500,000 moves a restart is far more than a small model needs.
            lower_bound_z=20_000,
            seed=small_seed(seed),
        )
