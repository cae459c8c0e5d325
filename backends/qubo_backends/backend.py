"""The contract that every backend keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from qubo_backends.errors import InputError, parameter, worded
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import MAX_COUPLINGS, BinaryModel
from qubo_backends.placer import Placer
from qubo_backends.program import Feature, Program

# For the annealers that run on this machine.
MAX_READS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Backend(ABC):
    """A place to anneal. A subclass is a frozen dataclass whose fields are its options."""

    name: ClassVar[str]
    summary: ClassVar[str]
    remote: ClassVar[bool] = False
    emulated: ClassVar[bool] = False
    # Whether a submission costs nothing. Otherwise a run sends only one, unless asked for more.
    free: ClassVar[bool] = False
    # Whether it has the options `interruptible`, `time_limit` and `on_best`, as `native` has.
    can_be_interrupted: ClassVar[bool] = False
    # Whether it has the option `initial_state`, from which every read of a QUBO starts.
    takes_initial_state: ClassVar[bool] = False
    # Whether a product that the user linearised serves it better than the product itself.
    prefers_linear: ClassVar[bool] = False
    # What it takes beyond a plain QUBO. The compiler lowers whatever is not here.
    takes: ClassVar[frozenset[Feature]] = frozenset()

    def __post_init__(self) -> None:  # noqa: B027
        """Refuse bad options here, before any model is looked at."""

    @property
    @abstractmethod
    def limits(self) -> Limits: ...

    @property
    def reads_per_job(self) -> int | None:
        """How many samples a submission gives, if that is known beforehand."""
        return None

    @property
    def target(self) -> float | None:
        """An energy that the user has declared good enough to end a run."""
        return None

    def check(self, model: BinaryModel) -> FitReport:
        """Say whether the model fits, with no token and no network."""
        size, limit = model.num_variables, self.limits.max_variables
        report = FitReport(self.name, size, limit).within("variables", size, limit)
        if report.fits and model.factors and model.num_couplings > MAX_COUPLINGS:
            report = report.within("couplings", model.num_couplings, MAX_COUPLINGS)
            return replace(
                report,
                advice=f"Lower {parameter('bits')} or {parameter('max_variables')}, or use "
                f"{parameter('backend', 'native')}.",
            )
        return report

    def room_for(self, size: int) -> int:
        """How many uncoupled pieces of up to `size` variables to send in one job. Offline.

        It is 1 unless a piece would leave part of a chip idle, and never less: whether even one
        fits is for `limits` and `check` to say.
        """
        return 1

    def clique_options(self) -> dict[str, Any]:
        """The options under which such pieces are placed with no search, however sparse."""
        return {}

    def placer(self) -> Placer | None:
        """An empty chip to lay a sparse model out on, if this backend has one. Offline."""
        return None

    def chain_options(self, chains: list[list[int]]) -> dict[str, Any]:
        """The options under which a model on the labels 0, 1, 2, … gets a placer's chains."""
        return {}

    def as_connected(self) -> Backend:
        """This backend with the `limits` and `check` of the device that a job would go to now.

        It may ask the service, but submits nothing.
        """
        return self

    def admit(self, model: BinaryModel) -> None:
        """Raise `DeviceLimitError` for a model that must not reach `send`."""
        self.check(model).require()

    def submit(self, model: BinaryModel, seed: int = 0) -> Job:
        """Check the model, then send it once."""
        self.admit(model)
        if model.num_variables == 0:
            return FinishedJob(model.sampleset(np.empty((1, 0))))
        return self.send(model, seed)

    @abstractmethod
    def send(self, model: BinaryModel, seed: int) -> Job:
        """Start on a model that has passed the check. `seed` is any whole number from zero up."""

    def accepts(self, model: Program) -> bool:
        """Whether `submit_constrained` takes this model whole, by its features and its size."""
        return False

    def check_constrained(self, model: Program) -> FitReport:
        """As `check`, for a model that is to be sent whole. It fits if the backend `accepts` it."""
        report = FitReport(self.name, model.num_variables, self.limits.max_variables)
        if self.accepts(model):
            return report
        reason = f"{self.name} does not take this model with its constraints"
        return replace(report, reason=reason).as_whole(model.needs - self.takes)

    def payload_constrained(self, model: Program) -> Any:
        """The request that `submit_constrained` would send, as JSON values, without sending it."""
        raise InputError(
            f"{self.name} sends no constraints to a service; compile the problem first."
        )

    def submit_constrained(self, model: Program, seed: int = 0) -> Job:
        """Check a model that it `accepts`, then send it once. Its samples hold values."""
        raise InputError(f"{self.name} takes only a QUBO; compile the problem first.")

    def attach_constrained(self, model: Program, ticket: Mapping[str, Any]) -> Job:
        """As `attach`, for a job that `submit_constrained` started."""
        raise InputError(f"{self.name} keeps no such jobs; solve again.")

    def payload(self, model: BinaryModel) -> Any:
        """The request that `submit` would send, as JSON values, without sending it."""
        raise InputError(
            f"{self.name} runs locally and sends no payload; "
            f"{worded('look at compiled.bqm', 'the export command writes its QUBO')}."
        )

    def attach(self, model: BinaryModel, ticket: Mapping[str, Any]) -> Job:
        """The job that a ticket, or just `{"id": …}`, stands for. Nothing is submitted."""
        raise InputError(f"{self.name} keeps no jobs, so there is none to fetch; solve again.")


def small_seed(seed: int) -> int:
    """Map any seed into the 31 bits that Ocean's samplers accept."""
    return int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)
