"""A job that a service keeps, and the wait for it."""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import dimod

from qubo_backends.arguments import real_number
from qubo_backends.errors import BackendError, InputError, JobPendingError, worded
from qubo_backends.jobs import Job, Status
from qubo_backends.remote.retry import RetryPolicy, TransientError
from qubo_backends.remote.service import Service, describe

T = TypeVar("T")
# A result in the vendor's own form.
Answer = dict[str, Any]

_UNFINISHED = (Status.WAITING, Status.RUNNING)
# What reading a reply of the wrong shape raises.
MALFORMED = (AttributeError, LookupError, OverflowError, TypeError, ValueError)


class RemoteJob(Job):
    """Subclasses make single requests; the waiting and retrying are here."""

    statuses: ClassVar[Mapping[str, Status]]
    # What a user is told about a job whose answer cannot be read.
    kept_advice: ClassVar[str] = "The service keeps the job."

    def __init__(
        self,
        id: str,
        service: Service,
        patience: RetryPolicy,
        *,
        read: Callable[[str, Answer], dimod.SampleSet],
        answer: Answer | None = None,
        extras: Mapping[str, Any] | None = None,
    ) -> None:
        """`read` turns the id and an answer into samples; `extras` go on the ticket.

        `answer` is given where it came with the reply to the submission.
        """
        self.id, self.service, self.policy = id, service, patience
        self._read, self._answer, self._extras = read, answer, extras or {}
        # What the service last said of the job, as `poll` left it.
        self.reply: dict[str, Any] = {}
        self._status = Status.WAITING if answer is None else Status.DONE
        self._outcome: dimod.SampleSet | str | None = None
        self._released = False

    @property
    def patience(self) -> RetryPolicy:
        """The former name of `policy`."""
        return self.policy

    @abstractmethod
    def poll(self, seconds: float) -> str:
        """Ask for the job's status, in the service's own word."""

    @abstractmethod
    def answer(self, seconds: float) -> Answer:
        """The answer to a job that `poll` found done."""

    @abstractmethod
    def complaint(self) -> str:
        """What the service said about a job that `poll` found failed."""

    @abstractmethod
    def request_cancel(self, seconds: float) -> bool | None:
        """Ask for the job to be dropped. True if the service has yet to decide whether it will."""

    def release(self) -> None:
        """Free what the service holds for a job whose outcome is safe with us."""

    def status(self) -> Status:
        return self._refresh(self.policy)

    def result(self, timeout: float | None = None) -> dimod.SampleSet:
        return self.collect(lambda samples: None, timeout)

    def collect(
        self, keep: Callable[[dimod.SampleSet], object], timeout: float | None = None
    ) -> dimod.SampleSet:
        policy = self.policy
        if timeout is not None:
            policy = replace(policy, timeout=real_number("timeout", timeout, least=0))
        try:
            if self._outcome is None:
                self._outcome = self._wait(policy, self._conclude)
            if not isinstance(self._outcome, str):
                keep(self._outcome)
            self._release_once()
        except KeyboardInterrupt:
            print(f"Interrupted. {self._how_to_fetch()}", file=sys.stderr)
            raise
        if isinstance(self._outcome, str):
            raise BackendError(self._outcome)
        return self._outcome

    def cancel(self) -> bool:
        if self.status() not in _UNFINISHED:
            return False
        if self.policy.retry(self.request_cancel):
            self._wait(self.policy, lambda _: None)
        if self.status() is not Status.CANCELLED:
            return False
        self._outcome = self._conclude(self.policy)
        self._release_once()
        return True

    def ticket(self) -> dict[str, Any]:
        return {"id": self.id, **self._extras}

    def __repr__(self) -> str:
        return f"<{self.service.name} job {self.id}>"

    def _release_once(self) -> None:
        if not self._released:
            self._released = True
            self.release()

    def _wait(self, policy: RetryPolicy, then: Callable[[RetryPolicy], T]) -> T:
        """Poll until the job ends, and give `then` the time that is left."""
        try:
            for left in policy.turns():
                rest = replace(policy, timeout=left)
                if self._refresh(rest) not in _UNFINISHED:
                    return then(rest)
            trouble = f"{self._label} is still {self._status} after {policy.timeout:g} s."
        except TransientError as error:
            trouble = str(error)
        except BackendError as error:
            raise BackendError(f"{error} The job's id is {self.id}.") from None
        raise JobPendingError(f"{trouble} {self._how_to_fetch()}", self.id)

    def _conclude(self, policy: RetryPolicy) -> dimod.SampleSet | str:
        """The samples, or the reason why there never will be any.

        An answer that cannot be read is raised instead: it is paid for, and must not be released.
        """
        if self._status is Status.CANCELLED:
            return f"{self._label} was cancelled or deleted; submit it again for a result."
        if self._status is Status.FAILED:
            return f"{self._label} failed: {self.service.quote(self.complaint())}."
        try:
            return self._read(self.id, self._answer or policy.retry(self.answer))
        except MALFORMED as error:
            message = unusable(self._label, self.service, error)
        if self._answer is None:
            # The fault may lie with this one reply, so the next call asks afresh.
            self._status = Status.RUNNING
        raise BackendError(f"{message} {self.kept_advice}")

    def _refresh(self, policy: RetryPolicy) -> Status:
        if self._status in _UNFINISHED:
            self._status = policy.retry(self._read_status)
        return self._status

    def _read_status(self, seconds: float) -> Status:
        try:
            return self.statuses[self.poll(seconds)]
        except MALFORMED as error:
            trouble = self.service.quote(describe(error))
        raise TransientError(f"{self.service.name} sent no status that we know ({trouble}).")

    @property
    def _label(self) -> str:
        return f"{self.service.name} job {self.id}"

    def _how_to_fetch(self) -> str:
        how = worded(": call result() once more, or fetch it later by that id", "")
        return f"The service keeps job {self.id}, and it was not sent again{how}."


def unusable(sender: str, service: Service, error: Exception) -> str:
    """The message for an answer that came, but cannot be read."""
    fault = error if type(error) is ValueError else describe(error)
    return f"{sender} gave an unusable answer: {service.quote(fault)}. It was not sent again."


def other_model(job_size: int, model_size: int) -> str:
    """The message for a job that was attached to the wrong model."""
    return (
        f"the job has {job_size:,} variables and this model {model_size:,}. "
        "Compile the problem as it was when it was submitted."
    )


def values_of(wanted: list[T], answer: Mapping[T, Any], allowed: tuple[int, int]) -> list[int]:
    """One read's value for each of `wanted`; `ValueError` if any is missing or out of place."""
    values = [answer.get(key) for key in wanted]
    if missing := values.count(None):
        raise ValueError(f"{missing:,} of {len(wanted):,} variables are missing")
    if not set(values) <= set(allowed):
        raise ValueError(f"a variable is neither {allowed[0]} nor {allowed[1]}")
    return [answer[key] for key in wanted]


def ticket_id(ticket: Mapping[str, Any]) -> str:
    job_id = ticket.get("id") if isinstance(ticket, Mapping) else None
    if not (isinstance(job_id, str) and job_id):
        raise InputError('ticket must be what job.ticket() gave, or {"id": "…"}; got no id.')
    return job_id
