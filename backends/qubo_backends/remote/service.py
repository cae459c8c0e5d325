"""JSON over HTTP, in which a submission is never sent twice and a token is never shown.

Errors are raised outside `except` blocks on purpose: a library's exception holds the request,
headers and all, and must not travel on as the context of ours.
"""

from __future__ import annotations

import json
import ssl
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from qubo_backends.errors import BackendError
from qubo_backends.remote.retry import TransientError, request_time

_LONGEST_QUOTE = 300


@dataclass(frozen=True, repr=False)
class Reply:
    """What came of one request. `status` is None if no answer did."""

    status: int | None
    text: str
    may_have_arrived: bool = True


class Service:
    """A vendor's server. Subclasses give its headers and the meaning of its refusals."""

    # Where to look for a job whose submission went unanswered.
    where_to_look = ""

    def __init__(self, name: str, endpoint: str, token: str) -> None:
        self.name, self.endpoint, self._token = name, endpoint, token

    def headers(self) -> Mapping[str, str]:
        return {}

    def advice(self, reply: Reply) -> str:
        """What to do about a refusal."""
        if reply.status in (401, 403):
            return "The token is wrong or has expired; check it."
        if reply.status == 404:
            return "Check the endpoint, and the job's id if there is one."
        return ""

    def submit(self, path: str, body: Any, seconds: float) -> Any:
        """POST something that costs money, once."""
        with self.submitting():
            reply = self.exchange("POST", path, body, seconds)
        if not reply.may_have_arrived:
            raise BackendError(
                f"{self._trouble(reply)} Nothing was sent; check the endpoint and the network."
            )
        if (content := self._content(reply)) is not None:
            return content
        raise self.uncertain(self._trouble(reply))

    def ask(self, method: str, path: str, seconds: float, body: Any = None) -> Any:
        """Make a request that is free, and so may be repeated after a `TransientError`."""
        reply = self.exchange(method, path, body, request_time(seconds))
        if reply.status not in (408, 429) and (content := self._content(reply)) is not None:
            return content
        raise TransientError(self._trouble(reply))

    @contextmanager
    def submitting(self) -> Iterator[None]:
        """Tell a user who presses Ctrl-C in here that there may be a job all the same."""
        try:
            yield
        except KeyboardInterrupt:
            print(self.uncertain("Interrupted."), file=sys.stderr)
            raise

    def uncertain(self, trouble: str) -> BackendError:
        return BackendError(
            f"{trouble} The job may have arrived, so it was not sent again. {self.where_to_look}"
        )

    def quote(self, text: object) -> str:
        """Words from the server or a library, made fit for a message."""
        words = " ".join(str(text).split())
        for spelling in (self._token, json.dumps(self._token)[1:-1].replace("/", "\\/")):
            words = words.replace(spelling, "<token>")
        return words[:_LONGEST_QUOTE].rstrip(".") + ("…" if len(words) > _LONGEST_QUOTE else "")

    def exchange(self, method: str, path: str, body: Any, seconds: float) -> Reply:
        """One request on a connection of its own, with no retries and no redirects."""
        import httpx

        try:
            response = httpx.request(
                method,
                f"{self.endpoint}/{path}",
                json=body,
                headers={"Accept": "application/json", **self.headers()},
                timeout=seconds,
                verify=_certificates(),
            )
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL) as error:
            return Reply(None, describe(error), may_have_arrived=False)
        except httpx.HTTPError as error:
            return Reply(None, describe(error))
        return Reply(response.status_code, response.text)

    def _content(self, reply: Reply) -> Any:
        """The JSON of a success, or None if the outcome is unclear. A refusal is raised."""
        if reply.status is None:
            return None
        if 400 <= reply.status < 500:
            raise BackendError(f"{self._trouble(reply)} {self.advice(reply)}".strip())
        if reply.status < 300:
            with suppress(ValueError):
                return json.loads(reply.text)
        return None

    def _trouble(self, reply: Reply) -> str:
        said = self.quote(reply.text)
        if reply.status is None:
            return f"no answer came from {self.name} at {self.endpoint} ({said})."
        if reply.status < 300:
            return f"{self.name} sent a reply that is not JSON: {said or 'an empty one'}."
        return f"{self.name} answered HTTP {reply.status}: {said or 'no details'}."


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@cache
def _certificates() -> ssl.SSLContext:
    import httpx

    return httpx.create_ssl_context()
