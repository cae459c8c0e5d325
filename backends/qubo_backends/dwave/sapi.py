"""D-Wave's Solver API: its failures in our words, and the jobs that it keeps."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, TypeVar
from urllib.parse import quote

from qubo_backends.errors import BackendError, JobPendingError, parameter
from qubo_backends.jobs import Status
from qubo_backends.remote.job import Answer, RemoteJob
from qubo_backends.remote.retry import RetryPolicy, TransientError, request_time
from qubo_backends.remote.service import Reply, Service, describe

T = TypeVar("T")


class Sapi(Service):
    """Requests go through Ocean's session, and so obey its proxy and certificate settings."""

    where_to_look = "Leap's dashboard lists the account's problems; fetch it by its id."

    def __init__(self, name: str, client: Any) -> None:
        super().__init__(name, client.config.endpoint, client.config.token)
        self._client = client

    @property
    def pinned_solver(self) -> dict[str, Any]:
        """The filter that the user's option, environment or configuration file amounts to."""
        return dict(self._client.config.solver or {})

    def exchange(self, method: str, path: str, body: Any, seconds: float) -> Reply:
        one_problem = "?" not in path and path != "problems/"
        kind = "problem" if one_problem else "problems"
        accept = {"Accept": f"application/vnd.dwave.sapi.{kind}+json; version=3.0.0"}
        try:
            response = self._request(method, path, seconds, json=body, headers=accept)
        except Exception as error:
            return Reply(None, describe(error))
        return Reply(response.status_code, response.text)

    def download(self, seconds: float, url: str, auth_method: str) -> bytes:
        """An answer that is kept as a file. Ocean knows one `auth_method`, which is the token."""
        try:
            (response := self._request("GET", url, request_time(seconds))).raise_for_status()
            return response.content
        except Exception as error:
            trouble = self.quote(describe(error))
        raise TransientError(f"{self.name} did not hand over the answer ({trouble}).")

    def _request(self, method: str, path: str, seconds: float, **parts: Any) -> Any:
        with self._client.create_session() as session:
            # Ocean's adapters put their own timeout in place of a request's.
            for adapter in session.adapters.values():
                adapter.timeout = seconds
            return session.request(method, path, timeout=seconds, **parts)

    def prepare(self, step: Callable[[], T]) -> T:
        """Run a step of Ocean's that costs nothing, such as finding the solver."""
        from dwave.cloud import exceptions
        from dwave.cloud.api.exceptions import ResourceNotFoundError

        try:
            return step()
        except exceptions.SolverAuthenticationError:
            failure = self._wrong_token()
        except exceptions.SolverNotFoundError:
            failure = BackendError(
                f"{self.name} has no matching solver online for this account. Nothing was sent. "
                f"`dwave solvers --list` names them; choose one with {parameter('solver', '')}."
            )
        except ResourceNotFoundError:
            failure = BackendError(
                f"{self.name} has no such route at {self.endpoint}. No job was submitted. "
                "Check the endpoint: Leap's ends in /sapi/."
            )
        except Exception as error:
            kind = TransientError if _may_pass(error) else BackendError
            failure = kind(
                f"{self.name} could not be used at {self.endpoint} "
                f"({self.quote(describe(error))}). No job was submitted."
            )
        raise failure

    def post(
        self, solver: Any, sample: Callable[[], Any], seconds: float
    ) -> tuple[str, Answer | None]:
        """Submit through Ocean, once. Returns the job's id, and its answer if that came too."""
        from dwave.cloud import exceptions

        future = self.prepare(sample)
        try:
            with self.submitting():
                # Some replies, such as `null`, end Ocean's thread and leave the future open. The
                # limit allows for connecting, posting and loading an answer.
                if not future.wait(3 * request_time(seconds)):
                    raise TimeoutError("the submission was not acknowledged")
                answer = future.result()
                if file := answer.get("answer"):
                    # Ocean closes an answer's file along with the future.
                    answer = {**answer, "answer": file.read()}
        except Exception as error:
            if future.id:
                # The job exists. Polling will say what became of it.
                return future.id, None
            said = self.quote(describe(error))
            if isinstance(error, exceptions.SolverAuthenticationError):
                failure = self._wrong_token()
            elif isinstance(error, exceptions.SolverFailureError) or (
                400 <= (_http_status(error) or 0) < 500
            ):
                failure = BackendError(
                    f"{self.name} refused the job: {self.quote(error)}. It was not sent again; "
                    + _after_refusal(solver)
                )
            else:
                failure = self.uncertain(f"{self.name} gave no usable answer ({said}).")
        else:
            return future.id, answer
        raise failure

    def _wrong_token(self) -> BackendError:
        return BackendError(f"{self.name} refused the token: it is wrong or has expired; check it.")


class SapiJob(RemoteJob):
    statuses: ClassVar = {
        "PENDING": Status.WAITING,
        "IN_PROGRESS": Status.RUNNING,
        "COMPLETED": Status.DONE,
        "FAILED": Status.FAILED,
        "CANCELLED": Status.CANCELLED,
    }

    def poll(self, seconds: float) -> str:
        self.reply = _status(self.service, self.id, seconds)
        return self.reply["status"]

    def answer(self, seconds: float) -> Answer:
        from dwave.cloud.coders import decode_binary_ref, decode_bq, decode_qp_numpy

        reply = self.reply
        if "answer" not in reply:
            reply = self.service.ask("GET", f"problems/{quote(self.id, safe='')}/", seconds)
        if reply["type"] == "nl":
            assert isinstance(self.service, Sapi)
            return decode_binary_ref(reply, partial(self.service.download, seconds))
        return (decode_bq if reply["type"] in ("bqm", "cqm") else decode_qp_numpy)(reply)

    def complaint(self) -> str:
        return self.reply.get("error_message", "no reason was given")

    def request_cancel(self, seconds: float) -> bool:
        replies = self.service.ask("DELETE", "problems/", seconds, [self.id])
        # 202 is for a job that is running, and may yet be cancelled or complete.
        return isinstance(replies, list) and any(
            isinstance(reply, dict) and reply.get("error_code") == 202 for reply in replies
        )


def is_outdated(solver: Any) -> bool:
    """Whether the service no longer has this solver, with the graph that it was described with."""
    from dwave.cloud.api.exceptions import ResourceNotFoundError

    try:
        stated = solver.client.solvers_session.get_solver(
            solver_name=solver.name, filter="none,+identity", no_cache_=True
        )
    except ResourceNotFoundError:
        return True
    return stated.identity.dict() != solver.identity.dict()


def _after_refusal(solver: Any) -> str:
    with suppress(Exception):
        if is_outdated(solver):
            return f"{solver.name} has just changed, so solve again to use it as it now is."
    return "Leap's dashboard shows the account's quota and the solver's state."


def solver_of(job_id: str, sapi: Sapi, policy: RetryPolicy) -> tuple[str | None, str | None]:
    """The name and the graph id of the solver that a job was sent to, as far as it states them."""
    try:
        solver = policy.retry(partial(_status, sapi, job_id)).get("solver") or {}
    except TransientError as error:
        raise JobPendingError(f"{error} The service keeps job {job_id}.", job_id) from None
    except BackendError as error:
        raise BackendError(f"{error} The job's id is {job_id}.") from None
    if isinstance(solver, str):
        return solver, None
    return solver.get("name"), (solver.get("version") or {}).get("graph_id")


def _status(service: Service, job_id: str, seconds: float) -> dict[str, Any]:
    replies = service.ask("GET", f"problems/?id={quote(job_id, safe='')}", seconds)
    if not (isinstance(replies, list) and all(isinstance(reply, dict) for reply in replies)):
        raise TransientError(f"{service.name} sent no list of statuses.")
    if not replies or "error_code" in replies[0]:
        raise BackendError(f"{service.name} knows no such job for this account.")
    return replies[0]


def _may_pass(error: Exception) -> bool:
    """Whether a server was reached, and was only busy or cut off."""
    import requests
    import urllib3
    from dwave.cloud.api.exceptions import RequestTimeout, ResourceBadResponseError
    from dwave.cloud.utils.exception import is_caused_by

    if (status := _http_status(error) or 0) >= 400:
        return status >= 500 or status in (408, 429)
    if is_caused_by(error, (urllib3.exceptions.NewConnectionError, requests.exceptions.SSLError)):
        return False
    cut_off = (requests.ConnectionError, requests.exceptions.ChunkedEncodingError, requests.Timeout)
    return is_caused_by(error, (*cut_off, RequestTimeout, ResourceBadResponseError))


def _http_status(error: Exception) -> int | None:
    code = getattr(error, "error_code", None)
    return code if isinstance(code, int) else None
