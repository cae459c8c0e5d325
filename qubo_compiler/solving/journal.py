"""A record of a run's submissions, from which it goes on without sending any of them again."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any

import dimod
import numpy as np

from qubo_backends import Backend, BinaryModel, Job, Status, get_backend
from qubo_backends.errors import BackendError, BackendWarning, QuboError, warn
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.loop import OtherRun, start_job
from qubo_compiler.solving.result import Result
from qubo_compiler.solving.sent import Sent

_PROBES = 4


@dataclass(eq=False)
class Entry:
    """One submission: on its way, then with a ticket if a service keeps it, then with samples."""

    fingerprint: Floats
    # From the model's variables to the user's. Files of format 2 have none.
    encoding: Encoding | None = None
    # Kept until the samples have been scored.
    sent: Sent | None = None
    ticket: dict[str, Any] | None = None
    sampleset: dimod.SampleSet | None = None
    # For format 2, the encoding that the latest replay gave.
    rebuilt: Encoding | None = None

    @classmethod
    def of(cls, sent: Sent) -> Entry:
        return cls(_fingerprint(sent.proposal.model), sent.decoder.encoding(sent.proposal), sent)

    def is_like(self, other: Entry) -> bool:
        """Whether both have the same model, and its variables mean the same in both."""
        then, now = self.fingerprint, other.fingerprint
        if not np.allclose(then, now, rtol=1e-6, atol=1e-9 * np.abs(then[1:]).max()):
            return False
        return not (self.encoding and other.encoding) or self.encoding.has_mark(other.encoding.mark)


@dataclass(eq=False)
class Journal:
    entries: list[Entry] = field(default_factory=list)
    # Submissions that gave no samples. They count against the rounds all the same.
    lost: int = 0
    # The solution of all the rounds that have been scored.
    best: Result | None = None
    # Whether the run came to an ordinary end, so that `best` is its answer.
    ended: bool = False
    # Called before anything that could lose what has just been recorded.
    on_change: Callable[[], object] = lambda: None
    on_job: Callable[[Job], object] = lambda job: None
    # Keeps other runs out, and brings the journal up to date with any that came before.
    exclusive: Callable[[], AbstractContextManager[object]] = nullcontext

    @property
    def pending(self) -> Entry | None:
        return self.entries[-1] if self.entries and self.entries[-1].sampleset is None else None

    @property
    def is_bare(self) -> bool:
        """Whether it holds samples that mean nothing until their rounds have been rebuilt."""
        return any(entry.encoding is None for entry in self.entries)

    def write_off_unacknowledged(self) -> None:
        """A process that ended while it was submitting left no id to ask the service for."""
        if self.pending and self.pending.ticket is None:
            warn(
                f"the run ended while round {len(self.entries)} was on its way. That job may have "
                "arrived, so it counts against the rounds.",
                BackendWarning,
            )
            self.entries.pop()
            self.lost += 1

    def job(self, backend: Backend, sent: Sent) -> Job:
        """The pending job, which has a ticket. Nothing is sent."""
        backend, model = get_backend(backend, **sent.proposal.options), sent.proposal.model
        ticket = self.entries[-1].ticket or {}
        if isinstance(model, Program):
            return backend.attach_constrained(model, ticket)
        return backend.attach(model, ticket)

    def recorded(self, sent: Sent, at: int) -> dimod.SampleSet | None:
        """The samples of round `at`, counted from zero, if they are here."""
        if not (then := self.entries[at]).is_like(now := Entry.of(sent)):
            raise OtherRun(f"round {at + 1} in the job file was for another model.")
        if then.encoding is None:
            then.rebuilt = now.encoding
            then.sent = sent if then.sampleset is None else then.sent
        return then.sampleset

    def samples(self, backend: Backend, sent: Sent, seed: int, at: int) -> dimod.SampleSet:
        """Those of round `at`: from the record, from its pending job, or from a new one."""
        if at == len(self.entries):
            return self.collected(self._start(backend, sent, seed))
        if (sampleset := self.recorded(sent, at)) is not None:
            return sampleset
        return self.collected(self.job(backend, sent))

    def collected(self, job: Job) -> dimod.SampleSet:
        try:
            return job.collect(self._keep)
        except BackendError:
            with suppress(QuboError):
                if job.status() in (Status.FAILED, Status.CANCELLED):
                    self._drop(lost=True)
            raise

    def has_unscored(self, at: int) -> bool:
        """Whether round `at` is the last, and has come back since `best` was set."""
        last = self.entries[-1] if 0 <= at == len(self.entries) - 1 else None
        return bool(last and last.sent and last.sampleset is not None)

    def scored(self, best: Result) -> None:
        """`best` takes in every round that has come back."""
        self.best, self.entries[-1].sent = best, None
        for entry in self.entries:
            entry.encoding = entry.encoding or entry.rebuilt
        self.on_change()

    def _start(self, backend: Backend, sent: Sent, seed: int) -> Job:
        self.entries.append(entry := Entry.of(sent))
        self.ended = False
        try:
            if backend.remote:
                self.on_change()
            job = start_job(backend, sent.proposal, seed)
        except (QuboError, KeyboardInterrupt) as error:
            # An error tells the user whether anything was sent, and an interruption cannot.
            if isinstance(error, QuboError) or not backend.remote:
                self._drop(lost=False)
            raise
        entry.ticket = job.ticket()
        if entry.ticket is not None:
            # The file must hold the job by the time that its id is seen.
            try:
                self.on_change()
            finally:
                self.on_job(job)
        return job

    def _keep(self, sampleset: dimod.SampleSet) -> None:
        if sampleset.info.get("interrupted"):
            self._drop(lost=False)
            return
        entry = self.entries[-1]
        ticket, entry.sampleset, entry.ticket = entry.ticket, sampleset, None
        if ticket is not None:  # the service is about to delete its copy
            self.on_change()

    def _drop(self, *, lost: bool) -> None:
        self.entries.pop()
        self.lost += lost
        self.on_change()


def _fingerprint(model: BinaryModel | Program) -> Floats:
    """The size and a few energies, which round-off on another machine leaves alone."""
    bits = np.random.default_rng(0).integers(0, 2, (_PROBES, model.num_variables))
    if isinstance(model, Program):
        points = np.clip(bits.astype(float), model.lower, model.upper)
        energies = model.energies(points) + model.excess(points).sum(axis=1)
    else:
        spins = model.vartype is dimod.SPIN
        energies = model.sampleset(2 * bits - 1 if spins else bits).record.energy
    return np.append(model.num_variables, energies)
