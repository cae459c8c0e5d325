"""The options of a backend that runs on a vendor's service."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from qubo_backends.arguments import positive_number
from qubo_backends.backend import Backend
from qubo_backends.errors import BackendError, InputError, parameter
from qubo_backends.remote.retry import RetryPolicy

# Seconds to allow for the queue, on top of the run itself.
_QUEUE_TIME = 600.0


@dataclass(frozen=True, kw_only=True)
class RemoteBackend(Backend):
    remote = True

    endpoint: str | None = None
    token: str | None = field(default=None, repr=False)
    # Seconds to wait for a result. Unset, ten minutes more than the run is to take.
    timeout: float | None = None
    # The longest pause between two requests about one job, in seconds.
    poll_interval: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number("poll_interval", self.poll_interval)
        if self.timeout is not None:
            positive_number("timeout", self.timeout)
        if self.endpoint is not None:
            checked_endpoint(self.endpoint)
        if not isinstance(self.token, str | None):
            raise InputError(f"token must be a string; got {type(self.token).__name__}.")

    def retry_policy(self, run_seconds: float = 0.0) -> RetryPolicy:
        """The timeout and the pauses for a job that is to run for `run_seconds`."""
        return RetryPolicy(self.timeout or _QUEUE_TIME + run_seconds, self.poll_interval)

    patience = retry_policy  # its former name

    def credentials(self, prefix: str, default_endpoint: str) -> tuple[str, str]:
        """The endpoint and the token: from the options, or else from the environment."""
        endpoint = self.endpoint or os.environ.get(f"{prefix}_ENDPOINT") or default_endpoint
        token = os.environ.get(f"{prefix}_TOKEN") if self.token is None else self.token
        return checked_endpoint(endpoint), self.checked_token(token, f"set {prefix}_TOKEN")

    def checked_token(self, token: str | None, how_to_set: str) -> str:
        """The token, if it can go into a header. HTTP libraries quote one that cannot."""
        token = (token or "").strip()
        if not token:
            offline = "neal" if self.name.startswith("leap-") else f"{self.name}-emulator"
            raise BackendError(
                f"{self.name} needs a token: pass {parameter('token', '')} or {how_to_set}. "
                f"Nothing was sent. Without an account, try {parameter('backend', offline)}."
            )
        if not all("!" <= character <= "~" for character in token):
            raise BackendError(
                f"the token for {self.name} holds a space or an unusual character; copy it again. "
                "Nothing was sent."
            )
        return token


def checked_endpoint(endpoint: object) -> str:
    """The URL without a final slash. It is never quoted back, as it may hold a secret."""
    try:
        url = urlsplit(str(endpoint))
        usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        usable = False
    if not usable or url.username or url.query:
        raise InputError(
            "endpoint must be a URL such as https://host/path, with no user name and no query."
        )
    return url.geturl().rstrip("/")
