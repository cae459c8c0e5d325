"""The client of Annealing Cloud Web, which answers in the call that submits."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from qubo_backends.cmos.device import CmosDevice
from qubo_backends.errors import BackendError, BackendWarning
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.model import BinaryModel
from qubo_backends.remote.backend import RemoteBackend
from qubo_backends.remote.job import MALFORMED, unusable, values_of
from qubo_backends.remote.retry import TransientError
from qubo_backends.remote.service import Service

DEFAULT_ENDPOINT = "https://annealing-cloud.com/api/v2"

_BUSY = 10
# Failures arrive as HTTP 200, with one of these as `status`.
_FAILURES = {
    3: "the token is wrong or has expired; tokens last 30 days",
    _BUSY: "the machine is busy; try again later",
    17: "there is no machine of this type; try type 4",
    33: "the machine has a hardware fault; try another type",
    49: "the request is not valid JSON",
    50: "a parameter is out of range",
    51: "a required field is missing",
    52: "a site lies outside the machine's grid; check the profile",
    53: "a coefficient is outside the machine's range; check the profile",
}


@dataclass(frozen=True)
class _Answer:
    job_id: str | None
    reads: list[list[int]]
    nanoseconds: float


@dataclass(frozen=True, kw_only=True)
class CmosBackend(RemoteBackend, CmosDevice):
    name = "cmos"
    summary = "Hitachi's CMOS annealing machines, through Annealing Cloud Web"

    def send(self, model: BinaryModel, seed: int) -> Job:
        embedded, service = self.embed(model), self._service()
        sites = [(x, y) for x, y in self.lattice.sites(embedded.chains.qubits).tolist()]
        answers: list[_Answer] = []
        try:
            for body in self.requests(embedded):
                answers.append(self._call(service, body, sites))
        except BackendError as error:
            if not answers:
                raise
            message = f"only the reads of the first {len(answers)} calls are returned: {error}"
            warnings.warn(message, BackendWarning, stacklevel=2)
        spins = np.array([read for answer in answers for read in answer.reads], dtype=np.int8)
        info = {
            "device": self.device.title,
            "job_id": answers[0].job_id,
            "solve_seconds": sum(answer.nanoseconds for answer in answers) / 1e9,
        }
        return FinishedJob(embedded.chains.unembed(model, spins, info), answers[0].job_id)

    def _call(self, service: _Hitachi, body: dict[str, Any], sites: list[Any]) -> _Answer:
        policy = self.retry_policy()
        try:
            # Even the last attempt gets the whole timeout: an answer that is cut off is lost.
            reply = policy.retry(lambda _: service.solve(body, policy.timeout))
            result = reply["result"]
            answers = [{(x, y): spin for x, y, spin in read} for read in result["spins"]]
            if not answers:
                raise ValueError("it holds no spins")
            reads = [values_of(sites, answer, (-1, 1)) for answer in answers]
            return _Answer(reply.get("job_id"), reads, float(result.get("execution_time") or 0))
        except MALFORMED as error:
            message = unusable(self.name, service, error)
        raise BackendError(message)

    def _service(self) -> _Hitachi:
        endpoint, token = self.credentials("CMOS", DEFAULT_ENDPOINT)
        # The host alone, the API's root and the full route all mean the same.
        rest = {"": "/api/v2", "/api": "/v2"}.get(urlsplit(endpoint).path, "")
        return _Hitachi(self.name, endpoint.removesuffix("/solve") + rest, token)


class _Hitachi(Service):
    where_to_look = "The service keeps no results, so solve again if you want one."

    def headers(self) -> Mapping[str, str]:
        return {"Authorization": f"Bearer {self._token}"}

    def solve(self, body: dict[str, Any], seconds: float) -> dict[str, Any]:
        reply = self.submit("solve", body, seconds)
        status = reply["status"]
        if status == 0:
            return reply
        said = self.quote(f"status {status}: {reply.get('message', 'no message')}")
        message = f"{self.name} did not run the job ({said}): {_FAILURES.get(status, 'try later')}."
        # "Busy" is the one answer that says that nothing ran and that a later call may.
        raise TransientError(message) if status == _BUSY else BackendError(message)
