"""The annealer as a backend: its options and its limits."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import Any

from scipy import sparse

from qubo_backends.arguments import positive_number, real_number, whole_number
from qubo_backends.backend import MAX_READS, Backend
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel
from qubo_backends.native.choice import choose_kernel
from qubo_backends.native.driver import Request, run_reads
from qubo_backends.native.kernel import Plan
from qubo_backends.native.place_values import find_coordinates
from qubo_backends.native.start import starting_bits

MAX_SWEEPS = 10**12
MAX_THREADS = 1024
# A sample takes a byte a variable, and eight while it is scored.
MAX_SAMPLE_BITS = 200_000_000
# About 2 GB.
MAX_MATRIX_ROWS = 16_000
SCHEDULES = ("auto", "published")


@dataclass(frozen=True, kw_only=True)
class NativeBackend(Backend):
    """Simulated annealing on this machine. An option left unset is chosen to suit the model.

    num_reads: independent anneals, each of which gives one sample.
    num_sweeps: the length of each; 0 only descends to a local minimum.
    num_threads: by default, every core that the process may use. It never changes the samples.
    time_limit: seconds of annealing. Without `num_reads`, reads go on until it has passed.
    target_energy: the first read that reaches it ends the run, and is the only sample.
    initial_state: where every read starts, as a mapping or in the order of the variables.
    schedule: "auto", "published" (the paper's annealer), or temperatures `(hot, cold)`.
    """

    name = "native"
    summary = "our own annealer, on this machine"
    limits = Limits(1_000_000)

    num_reads: int | None = None
    num_sweeps: int | None = None
    num_threads: int | None = None
    time_limit: float | None = None
    target_energy: float | None = None
    initial_state: Any = field(default=None, repr=False)
    schedule: str | tuple[float, float] = "auto"

    def __post_init__(self) -> None:
        if self.num_reads is not None:
            whole_number("num_reads", self.num_reads, most=MAX_READS)
        if self.num_sweeps is not None:
            whole_number("num_sweeps", self.num_sweeps, least=0, most=MAX_SWEEPS)
        if self.num_threads is not None:
            whole_number("num_threads", self.num_threads, most=MAX_THREADS)
        if self.time_limit is not None:
            positive_number("time_limit", self.time_limit)
        if self.target_energy is not None:
            real_number("target_energy", self.target_energy)
        _check_schedule(self.schedule)

    def check(self, model: BinaryModel) -> FitReport:
        """There is no cap on couplings, since a factored model is never multiplied out."""
        size, limit = model.num_variables, self.limits.max_variables
        if size > limit:
            return super().check(model)
        if size * (self.num_reads or 1) > MAX_SAMPLE_BITS:
            reason = (
                f"{self.num_reads:,} reads of {size:,} variables are more than the "
                f"{MAX_SAMPLE_BITS:,} bits that {self.name} returns"
            )
            advice = f"Use num_reads={MAX_SAMPLE_BITS // size} or fewer."
        elif size > MAX_MATRIX_ROWS and (rows := self._matrix_rows(model)) > MAX_MATRIX_ROWS:
            reason = (
                f"{self.name} would need a dense matrix of {rows:,} rows for this model; "
                f"it builds at most {MAX_MATRIX_ROWS:,}"
            )
            advice = "Compile with fewer distinct shared bits."
        else:
            return FitReport(self.name, size, limit)
        return FitReport(self.name, size, limit, reason=reason, advice=advice)

    def _matrix_rows(self, model: BinaryModel) -> int:
        """The side of the dense matrix that the kernel builds, if the model has none as large."""
        factors = model.factors
        if not factors or sparse.issparse(factors.quadratic) or self.schedule == "published":
            return 0
        rows = find_coordinates(factors.weights).steps.shape[0]
        return rows if rows > len(factors.linear) else 0

    def send(self, model: BinaryModel, seed: int) -> Job:
        seed = whole_number("seed", seed, least=0)
        start = None if self.initial_state is None else starting_bits(model, self.initial_state)
        kernel = choose_kernel(model, published=self.schedule == "published")
        request = Request(
            plan=self._adjust(kernel.plan, model.num_variables),
            num_bits=model.num_variables,
            seed=seed,
            num_threads=int(self.num_threads or available_cores()),
            time_limit=float(self.time_limit or math.inf),
            target=_with_round_off(self.target_energy),
            start=start,
            lengthen=self._open_ended and self.num_sweeps is None and self.schedule != "published",
        )
        bits = run_reads(kernel, request)
        samples = 2 * bits - 1 if -1 in model.vartype.value else bits
        return FinishedJob(model.sampleset(samples))

    @property
    def _open_ended(self) -> bool:
        return self.time_limit is not None and self.num_reads is None

    def _adjust(self, plan: Plan, size: int) -> Plan:
        """The kernel's plan, with what the options say instead."""
        if self.num_reads is not None:
            plan = plan._replace(num_reads=int(self.num_reads))
        elif self._open_ended and plan.num_sweeps:  # a plan of no sweeps is exact in one read
            plan = plan._replace(num_reads=min(MAX_READS, MAX_SAMPLE_BITS // size))
        if self.num_sweeps is not None:
            plan = plan._replace(num_sweeps=int(self.num_sweeps))
        if not isinstance(self.schedule, str):
            return plan._replace(hot=float(self.schedule[0]), cold=float(self.schedule[1]))
        if self.initial_state is not None and self.schedule == "auto":
            # Full heat would erase the state that was given.
            return plan._replace(hot=math.sqrt(plan.hot) * math.sqrt(plan.cold))
        return plan


def _check_schedule(schedule: object) -> None:
    if isinstance(schedule, str):
        if schedule not in SCHEDULES:
            raise unknown_name("schedule", schedule, SCHEDULES)
    elif not (isinstance(schedule, tuple | list) and len(schedule) == 2):
        raise InputError(
            f'schedule must be "auto", "published" or temperatures (hot, cold); got {schedule!r}.'
        )
    else:
        hot, cold = (positive_number("a temperature in schedule", end) for end in schedule)
        if hot < cold:
            raise InputError(f"schedule is (hot, cold), with the higher first; got {schedule!r}.")


def _with_round_off(target: float | None) -> float:
    """A kernel adds up an energy in its own order, so it may miss an exact target by a hair."""
    return -math.inf if target is None else float(target) + 1e-12 * abs(float(target))


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
