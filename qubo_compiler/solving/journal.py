"""A record of a run's submissions, from which it goes on without sending any of them again."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import dimod
import numpy as np

from qubo_backends import Backend, BinaryModel, Job, Status, get_backend
from qubo_backends.errors import BackendError, BackendWarning, QuboError, warn
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_compiler.solving.loop import OtherRun, start_job
from qubo_compiler.solving.strategy import Proposal

_PROBES = 4


@dataclass(eq=False)
class Entry:
    """One submission: on its way, then with a ticket if a service keeps it, then with samples."""

    fingerprint: Floats
    ticket: dict[str, Any] | None = None
    sampleset: dimod.SampleSet | None = None


@dataclass(eq=False)
class Journal:
    """A strategy is deterministic, so its recorded samples take it back to where it was."""

    entries: list[Entry] = field(default_factory=list)
    # Submissions that gave no samples. They count against the rounds all the same.
    lost: int = 0
    # Called before anything that could lose what has just been recorded.
    on_change: Callable[[], object] = lambda: None
    on_job: Callable[[Job], object] = lambda job: None

    @property
    def pending(self) -> Entry | None:
        return self.entries[-1] if self.entries and self.entries[-1].sampleset is None else None

    def write_off_unacknowledged(self) -> None:
        """A process that ended while it was submitting left no id to ask the service for."""
        if self.pending and self.pending.ticket is None:
            warn(
                f"the run ended while round {len(self.entries)} was on its way. That job may have "
                "arrived, so it counts against the rounds.",
                BackendWarning,
            )
            self._drop(lost=True)

    def job(self, backend: Backend, proposal: Proposal, at: int) -> Job:
        """The job of an entry that has a ticket. Nothing is sent."""
        backend, ticket = get_backend(backend, **proposal.options), self.entries[at].ticket or {}
        if isinstance(proposal.model, Program):
            return backend.attach_constrained(proposal.model, ticket)
        return backend.attach(proposal.model, ticket)

    def recorded(self, proposal: Proposal, at: int) -> dimod.SampleSet | None:
        """The samples of round `at`, counted from zero, if they are here."""
        if at == len(self.entries):
            return None
        then, now = self.entries[at].fingerprint, _fingerprint(proposal.model)
        if not np.allclose(then, now, rtol=1e-6, atol=1e-9 * np.abs(then[1:]).max()):
            raise OtherRun(
                f"round {at + 1} in the job file was for another model than this call makes. "
                "Nothing was sent. Repeat the first call exactly, or name a new job file."
            )
        return self.entries[at].sampleset

    def samples(self, backend: Backend, proposal: Proposal, seed: int, at: int) -> dimod.SampleSet:
        """Those of round `at`: from the record, from its pending job, or from a new one."""
        if (sampleset := self.recorded(proposal, at)) is not None:
            return sampleset
        job = (
            self.job(backend, proposal, at)
            if self.pending
            else self._start(backend, proposal, seed)
        )
        try:
            return job.collect(self._keep)
        except BackendError:
            with suppress(QuboError):
                if job.status() in (Status.FAILED, Status.CANCELLED):
                    self._drop(lost=True)
            raise

    def _start(self, backend: Backend, proposal: Proposal, seed: int) -> Job:
        self.entries.append(entry := Entry(_fingerprint(proposal.model)))
        try:
            if backend.remote:
                self.on_change()
            job = start_job(backend, proposal, seed)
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
        else:
            self.entries[-1].sampleset, self.entries[-1].ticket = sampleset, None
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
