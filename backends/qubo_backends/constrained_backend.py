"""What the backends share that hand a model's constraints to a vendor's service."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

from qubo_backends.backend import Backend
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import FitReport
from qubo_backends.program import Program


@dataclass(frozen=True, kw_only=True)
class ConstrainedBackend(Backend):
    """A subclass says what fits and how it is sent. Nothing is sent that does not fit."""

    @abstractmethod
    def check_constrained(self, model: Program) -> FitReport: ...

    @abstractmethod
    def send_constrained(self, model: Program, seed: int) -> Job:
        """Start on a model that has passed the check, and has a variable that is not fixed."""

    def accepts(self, model: Program) -> bool:
        return self.check_constrained(model).fits

    def submit_constrained(self, model: Program, seed: int = 0) -> Job:
        self.check_constrained(model).require()
        if not (model.lower < model.upper).any():
            return FinishedJob(model.sampleset(model.lower[None]))
        return self.send_constrained(model, seed)
