"""The annealer as a backend: its options and its limits."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import NDArray
from scipy import sparse

from qubo_backends import clock
from qubo_backends.arguments import positive_number, real_number, whole_number
from qubo_backends.backend import MAX_READS, Backend
from qubo_backends.errors import InputError, parameter, unknown_name
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel
from qubo_backends.native.choice import choose_kernel
from qubo_backends.native.cluster import ClusterKernel, check_client, count_threads
from qubo_backends.native.driver import Outcome, run_reads
from qubo_backends.native.kernel import MAX_SWEEPS, Kernel, Plan
from qubo_backends.native.place_values import find_coordinates
from qubo_backends.native.request import Request
from qubo_backends.native.start import starting_bits
from qubo_backends.native.vectors import vectors_of
from qubo_backends.program import Feature, Program

MAX_THREADS = 1024
# A sample takes a byte a variable, and eight while it is scored.
MAX_SAMPLE_BITS = 200_000_000
# About 2 GB.
MAX_MATRIX_ROWS = 16_000
# Seconds to score one term of one sample, and to label one variable of the sample set.
_SCORING, _LABELLING = 2e-9, 3e-7
SCHEDULES = ("auto", "published")


@dataclass(frozen=True, kw_only=True)
class NativeBackend(Backend):
    """Simulated annealing on this machine. An option left unset is chosen to suit the model.

    num_reads: independent anneals, each of which gives one sample.
    num_sweeps: the length of each; 0 only descends to a local minimum.
    num_threads: by default, every core that the process may use. It never changes the samples.
    time_limit: seconds for the whole call. Without `num_reads`, reads go on until it has passed.
    target_energy: the first read that reaches it ends the run, and is the only sample.
    initial_state: where every read starts, as a mapping or in the order of the variables.
    schedule: "auto", "published" (the paper's annealer), or temperatures `(hot, cold)`.
    interruptible: Ctrl-C gives the samples so far, with `info["interrupted"]`, and does not raise.
    on_best: called with each new lowest energy, from the calling thread.
    client: a Dask client, whose workers run the reads. It never changes the samples.
    """

    name = "native"
    summary = "our own annealer, on this machine"
    free = can_be_interrupted = takes_initial_state = True
    limits = Limits(1_000_000)
    takes = frozenset(Feature) - {Feature.OPEN_INTEGERS}

    num_reads: int | None = None
    num_sweeps: int | None = None
    num_threads: int | None = None
    time_limit: float | None = None
    target_energy: float | None = None
    initial_state: Any = field(default=None, repr=False)
    schedule: str | tuple[float, float] = "auto"
    interruptible: bool = False
    on_best: Callable[[float], object] | None = field(default=None, repr=False)
    client: Any = field(default=None, repr=False)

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
        if not isinstance(self.interruptible, bool):
            raise InputError(f"interruptible must be True or False; got {self.interruptible!r}.")
        if not (self.on_best is None or callable(self.on_best)):
            raise InputError(f"on_best must be a function of one energy; got {self.on_best!r}.")
        if self.client is not None:
            check_client(self.client)

    @property
    def reads_per_job(self) -> int | None:
        return self.num_reads

    @property
    def target(self) -> float | None:
        return self.target_energy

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
            advice = f"Use {parameter('num_reads', MAX_SAMPLE_BITS // size)} or fewer."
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
        started = clock.now()
        start = None if self.initial_state is None else starting_bits(model, self.initial_state)
        free_hand = self.schedule == "auto" and start is None and self.num_sweeps != 0
        vectors = None if model.factors else vectors_of(model)
        published = self.schedule == "published"
        kernel = choose_kernel(model, vectors, published=published, free_hand=free_hand)
        terms = len(vectors.biases) if vectors else _terms(model.factors)
        bits, info = self._run(kernel, model.num_variables, seed, start, started, terms)
        if steps := getattr(kernel, "classical_steps", ()):
            info["classical_steps"] = list(steps)
        samples = 2 * bits - 1 if -1 in model.vartype.value else bits
        if vectors and model.bqm.dtype == float:
            from qubo_backends.native.scoring import sampleset_of

            return FinishedJob(sampleset_of(model.bqm, vectors, samples, info))
        return FinishedJob(model.sampleset(samples, info))

    def accepts(self, model: Program) -> bool:
        """It needs a discrete choice to make, and convexity in the reals. `initial_state` and the
        published schedule speak of bits, so they ask for a QUBO."""
        from qubo_backends.native.structured.choice import can_anneal

        size, of_bits = model.num_variables, self.initial_state is not None
        if of_bits or self.schedule == "published" or size > self.limits.max_variables:
            return False
        if Feature.OPEN_INTEGERS in model.needs:
            return False
        return size * (self.num_reads or 1) <= MAX_SAMPLE_BITS // 8 and can_anneal(model)

    def submit_constrained(self, model: Program, seed: int = 0) -> Job:
        from qubo_backends.native.structured.job import sample_constrained

        if not self.accepts(model):
            return super().submit_constrained(model, seed)
        backend = self
        if self._open_ended and self.target_energy is None and not model.has_objective:
            # Any feasible point is optimal, so more time would be wasted.
            backend = replace(self, target_energy=model.constant)
        return FinishedJob(sample_constrained(model, seed, backend._run))

    def _run(
        self,
        kernel: Kernel,
        size: int,
        seed: int,
        start: NDArray[Any] | None,
        started: float,
        num_terms: int = 0,
    ) -> Outcome:
        """The call began at `started`, by `clock.now`, and will go on to score `num_terms` terms
        of each sample."""
        threads = min(available_cores(), kernel.plan.useful_threads)
        if self.client is not None:
            kernel, threads = ClusterKernel(kernel, self.client), count_threads(self.client)
        request = Request(
            plan=self._adjust(kernel.plan, size),
            num_bits=size,
            seed=whole_number("seed", seed, least=0),
            num_threads=int(self.num_threads or min(threads, MAX_THREADS)),
            started=started - _LABELLING * size,
            time_limit=float(self.time_limit or math.inf),
            seconds_per_sample=_SCORING * (num_terms + 4 * size + 500),
            target=_with_round_off(self.target_energy),
            start=start,
            lengthen=self._open_ended and self.num_sweeps is None and self.schedule != "published",
            interruptible=self.interruptible,
            on_best=self.on_best,
        )
        return run_reads(kernel, request)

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


def _terms(factors: Any) -> int:
    """What scoring a sample costs. A dense product takes a tenth of the time for each term."""
    quadratic = factors.quadratic
    return quadratic.size if sparse.issparse(quadratic) else quadratic.size // 10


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
