"""A submitted model, and the way back to its samples."""

from __future__ import annotations

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import StrEnum
from typing import Any

import dimod


class Status(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Job(ABC):
    """One submission. Asking for its result again never submits again."""

    id: str

    @abstractmethod
    def status(self) -> Status: ...

    @abstractmethod
    def result(self, timeout: float | None = None) -> dimod.SampleSet:
        """Wait for the samples, which come scored on the true model."""

    def collect(
        self, keep: Callable[[dimod.SampleSet], object], timeout: float | None = None
    ) -> dimod.SampleSet:
        """As `result`, but `keep(samples)` stores them before a service deletes its own copy.

        If `keep` raises, the service keeps the job, and it can be fetched again.
        """
        samples = self.result(timeout)
        keep(samples)
        return samples

    @abstractmethod
    def cancel(self) -> bool:
        """Ask the service to drop the job, and say whether it did."""

    def ticket(self) -> dict[str, Any] | None:
        """What `Backend.attach` needs in another process, as JSON values with no token.

        None where no service keeps the job.
        """
        return None


class FinishedJob(Job):
    """The job of a backend that answers in the call that submits."""

    def __init__(self, sampleset: dimod.SampleSet, id: str | None = None) -> None:
        self.id = id or f"local-{uuid.uuid4().hex[:12]}"
        self._sampleset = sampleset

    def status(self) -> Status:
        return Status.DONE

    def result(self, timeout: float | None = None) -> dimod.SampleSet:
        return self._sampleset

    def cancel(self) -> bool:
        return False
