"""The client of Fujitsu's service: submit, poll, fetch, and free the job's slot."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar
from urllib.parse import quote

import dimod
import numpy as np

from qubo_backends.devices import PROFILES, DigitalAnnealerProfile
from qubo_backends.digital_annealer.device import DigitalAnnealerDevice, read_bits, read_points
from qubo_backends.digital_annealer.groups import Groups
from qubo_backends.errors import BackendError, BackendWarning, InputError, parameter
from qubo_backends.expanded import movable
from qubo_backends.jobs import Job, Status
from qubo_backends.model import BinaryModel
from qubo_backends.program import Program
from qubo_backends.remote.backend import RemoteBackend
from qubo_backends.remote.job import (
    MALFORMED,
    Answer,
    RemoteJob,
    other_model,
    ticket_id,
    unusable,
    values_of,
)
from qubo_backends.remote.retry import RetryPolicy
from qubo_backends.remote.service import Reply, Service

DEFAULT_ENDPOINT = "https://api.aispf.global.fujitsu.com/da"

# By the version in the route, so that a profile of the user's own has a name on a ticket too.
_GENERATIONS: dict[str | None, str] = {
    profile.api: name
    for name, profile in PROFILES["digital-annealer"].items()
    if isinstance(profile, DigitalAnnealerProfile) and profile.api
}
# What may follow the API's root in an address that was copied from the vendor's reference.
_ROUTE = re.compile(r"/(v4|v3c)(/async(/qubo/solve)?)?$")
_HOUSEKEEPING = (
    'In Python, get_backend("digital-annealer").jobs() lists the jobs; .delete(id) frees a slot.'
)
# A result in hand is not kept waiting for longer than this while its slot is freed.
_RELEASE_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerBackend(RemoteBackend, DigitalAnnealerDevice):
    name = "digital-annealer"
    summary = "Fujitsu's Digital Annealer, through its web service"

    def send(self, model: BinaryModel, seed: int) -> Job:
        return self._job(self._post(self.payload(model)), model, self.num_reads)

    def send_constrained(self, model: Program, seed: int) -> Job:
        return self._job(self._post(self.payload_constrained(model)), model, self.num_reads)

    def attach(self, model: BinaryModel | Program, ticket: Mapping[str, Any]) -> Job:
        job_id, backend = ticket_id(ticket), self
        if self.profile is None and "profile" in ticket:
            # Each generation keeps its jobs under a route of its own.
            backend = replace(self, profile=ticket["profile"])
        return backend._job(job_id, model, None, ticket.get("variables"))

    attach_constrained = attach

    def jobs(self) -> dict[str, str]:
        """The status of every job that holds one of the account's slots, by id."""
        service = self._service()
        reply = self.retry_policy().retry(lambda left: service.ask("GET", "jobs", left))
        try:
            return {job["job_id"]: job["job_status"] for job in reply["job_status_list"]}
        except MALFORMED as error:
            message = unusable(self.name, service, error)
        raise BackendError(message)

    def delete(self, job_id: str) -> None:
        """Free a finished job's slot. Its result is lost; an unfinished job is left alone."""
        _delete(self._service(), job_id, self.retry_policy())

    def _post(self, body: dict[str, Any]) -> str:
        service = self._service()
        reply = service.submit("qubo/solve", body, self.retry_policy().timeout)
        job_id = reply.get("job_id") if isinstance(reply, dict) else None
        if not (isinstance(job_id, str) and job_id):
            raise service.uncertain(f"{self.name} sent no job id: {service.quote(reply)}.")
        return job_id

    def _job(
        self, job_id: str, model: BinaryModel | Program, most: int | None, order: Any = None
    ) -> Job:
        """`order` is the ticket's: another release may number a program's variables otherwise."""
        policy = self.retry_policy(self.seconds(model))
        name = _GENERATIONS.get(self.device.api)
        extras: dict[str, Any] = {"profile": name} if name else {}
        if isinstance(model, Program):
            order = extras["variables"] = _checked_order(model, order)
        read = partial(_read, model, order, self.device.title, most)
        return _Job(job_id, self._service(), policy, read=read, extras=extras)

    def _service(self) -> Service:
        if self.device.api is None:
            raise InputError(
                f"the service no longer offers the {self.device.title}; use "
                f"{parameter('profile', 'gen4')}, or "
                f"{parameter('backend', 'digital-annealer-emulator')}."
            )
        endpoint, token = self.credentials("DIGITAL_ANNEALER", DEFAULT_ENDPOINT)
        if route := _ROUTE.search(endpoint):
            endpoint = endpoint[: route.start()]
            if route[1] != self.device.api:
                raise InputError(
                    f"the endpoint is for {route[1]}, and the profile for {self.device.api}. Pass "
                    f"{parameter('profile', _GENERATIONS[route[1]])}, or end the endpoint before "
                    f"/{route[1]}."
                )
        return _Fujitsu(self.name, f"{endpoint}/{self.device.api}/async", token)


class _Fujitsu(Service):
    where_to_look = _HOUSEKEEPING

    def headers(self) -> Mapping[str, str]:
        return {"X-Api-Key": self._token}

    def advice(self, reply: Reply) -> str:
        if "Monthly usage exceeds" in reply.text:
            return "The month's quota is spent; raise it, or use another backend."
        if reply.status == 429 or "Exceed limit of number of request" in reply.text:
            return f"Every job slot is taken. {_HOUSEKEEPING}"
        if reply.status == 413:
            return (
                f"The request is too large; lower {parameter('bits')} or "
                f"{parameter('max_variables')}."
            )
        if reply.status == 404:
            return f"{super().advice(reply)} A result can be fetched only once."
        return super().advice(reply)


class _Job(RemoteJob):
    kept_advice = f"The job was not deleted, and so holds a slot. {_HOUSEKEEPING}"
    statuses: ClassVar = {
        "Waiting": Status.WAITING,
        "Running": Status.RUNNING,
        "Done": Status.DONE,
        "Error": Status.FAILED,
        "Canceled": Status.CANCELLED,
        "Deleted": Status.CANCELLED,
    }

    def poll(self, seconds: float) -> str:
        self.reply = self.service.ask("GET", _result_path(self.id), seconds)
        return self.reply["status"]

    def answer(self, seconds: float) -> Answer:
        return self.reply

    def complaint(self) -> str:
        return self.reply.get("message", "no reason was given")

    def request_cancel(self, seconds: float) -> None:
        self.service.ask("POST", "jobs/cancel", seconds, {"job_id": self.id})

    def release(self) -> None:
        try:
            _delete(self.service, self.id, RetryPolicy(_RELEASE_SECONDS, self.policy.longest_pause))
        except BackendError as error:
            message = f"job {self.id} may still hold a slot: {error} {_HOUSEKEEPING}"
            warnings.warn(message, BackendWarning, stacklevel=3)


def _checked_order(model: Program, order: Any) -> list[int]:
    """The model's variable at each index of the request."""
    if order is None:
        return Groups.of(model).variables.tolist()
    fits = isinstance(order, list) and all(type(at) is int and 0 <= at < model.size for at in order)
    if fits and len(set(order)) == len(order) and np.isin(movable(model), order).all():
        return order
    raise InputError("the ticket lists other variables than this model's; pass the job's model.")


def _read(
    model: BinaryModel | Program,
    order: list[int],
    device: str,
    most: int | None,
    job_id: str,
    reply: Answer,
) -> dimod.SampleSet:
    """`most` is None for an attached job, whose own options are not known."""
    result = reply.get("qubo_solution") or {}
    if result.get("result_status") is False or not result.get("solutions"):
        said = reply.get("message") or result.get("message")
        raise ValueError(f"it holds no valid solution{f', and says: {said}' if said else ''}")
    if isinstance(model, BinaryModel):
        size, score = model.num_variables, partial(read_bits, model)
    else:
        size, score = len(order), partial(read_points, model, np.array(order, dtype=np.int64))
    indices = [str(index) for index in range(size)]
    solutions = result["solutions"]
    if most and len(solutions) > most:
        solutions = sorted(solutions, key=_merit)[:most]
    answers = [solution["configuration"] for solution in solutions]
    if most is None and len(answers[0]) != len(indices):
        # The job is left undeleted, for the model that it belongs to.
        raise BackendError(other_model(len(answers[0]), len(indices)))
    bits = np.array([values_of(indices, answer, (0, 1)) for answer in answers], dtype=np.int8)
    info: dict[str, Any] = {"device": device, "job_id": job_id}
    if (milliseconds := str((result.get("timing") or {}).get("solve_time"))).isdecimal():
        info["solve_seconds"] = int(milliseconds) / 1000
    return score(bits, info)


def _merit(solution: Mapping[str, Any]) -> tuple[float, float]:
    return solution.get("penalty_energy") or 0, solution.get("energy") or 0


def _result_path(job_id: str) -> str:
    return f"jobs/result/{quote(job_id, safe='')}"


def _delete(service: Service, job_id: str, policy: RetryPolicy) -> None:
    policy.retry(lambda left: service.ask("DELETE", _result_path(job_id), left))
