"""The way to Leap, for the QPU and the hybrid solver alike.

Ocean's sampler reads the configuration, chooses the solver, and encodes and posts the problem.
The wait is ours: Ocean's own has no pause after an error, and cannot be left and taken up again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Thread
from typing import Any

from qubo_backends.dwave.logs import hide_tokens
from qubo_backends.dwave.sapi import Sapi, is_outdated
from qubo_backends.errors import BackendError, InputError
from qubo_backends.remote.backend import RemoteBackend
from qubo_backends.remote.retry import request_time
from qubo_backends.remote.service import describe

_CLOSING_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class LeapBackend(RemoteBackend):
    # A solver's name, or Ocean's filter by features. Unset, Ocean's configuration decides.
    solver: str | Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.solver, str | Mapping | None):
            raise InputError(f"solver must be a name or a dict of features; got {self.solver!r}.")

    def has_token(self) -> bool:
        return bool(self._configuration().get("token"))

    def sapi(self) -> Sapi:
        """The service, with no solver chosen and nothing fetched."""
        from dwave.cloud import Client

        settings = self._settings()
        try:
            with Client.from_config(**settings) as client:
                return Sapi(self.name, client)
        except Exception as error:
            trouble = describe(error).replace(settings["token"], "<token>")
        raise _bad_configuration(trouble)

    @contextmanager
    def connect(
        self,
        sampler_type: Callable[..., Any],
        defaults: Mapping[str, Any],
        preferred: Mapping[str, Any] | None = None,
    ) -> Iterator[tuple[Any, Sapi]]:
        """Open one of Ocean's samplers, on the solver that the user pinned, or a `preferred` one.

        Any filter replaces the sampler's own, order included, so `defaults` restates that.
        """
        sapi, settings = self.sapi(), self._settings()
        settings["solver"] = {**defaults, **(sapi.pinned_solver or preferred or {})}

        def up_to_date() -> Any:
            # Ocean keeps a solver's description for an hour, and a chip's graph can change.
            sampler = sampler_type(**settings)
            client = sampler.client
            if not (client.config.cache.enabled and is_outdated(sampler.solver)):
                return sampler
            with client:
                client.get_solvers(refresh=True, **settings["solver"])
            return sampler_type(**settings)

        sampler = self.retry_policy().retry(lambda _: sapi.prepare(up_to_date))
        try:
            yield sampler, sapi
        finally:
            # Closing waits for every request, even one that we have given up on.
            closer = Thread(target=sampler.close, daemon=True)
            closer.start()
            closer.join(_CLOSING_SECONDS)

    def _settings(self) -> dict[str, Any]:
        how_to_set = "set DWAVE_API_TOKEN, or run `dwave config create`"
        token = self._configuration().get("token") if self.token is None else self.token
        token = self.checked_token(token, how_to_set)
        hide_tokens(token)
        return {
            "endpoint": self.endpoint,
            "token": token,
            "solver": self.solver,
            # Behind a proxy, urllib3 would repeat even a POST whose connection dropped.
            "http_retry_total": 0,
            # Ocean stops at the submission's reply, and leaves the polling to us.
            "polling_timeout": 1e-9,
            "request_timeout": self.timeout and request_time(self.timeout),
        }

    def _configuration(self) -> dict[str, Any]:
        # Importing the client makes the loggers that are to be filtered.
        import dwave.cloud.client
        import dwave.cloud.config

        hide_tokens()
        try:
            return dwave.cloud.config.load_config(token=self.token)
        except Exception as error:
            # A parser quotes the line that it trips over, which may be the token's.
            trouble = type(error).__name__
        raise _bad_configuration(trouble)


def _bad_configuration(trouble: str) -> BackendError:
    return BackendError(
        f"Ocean's configuration cannot be used ({trouble}). Nothing was sent. "
        "See `dwave config inspect`, and the DWAVE_* environment variables."
    )
