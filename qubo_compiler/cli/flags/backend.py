"""Where to anneal, and the backend's own options."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Flags, panel, refuse

if TYPE_CHECKING:
    from qubo_backends import Backend

flag = panel("Backend")

# These would collide with the parameters of the functions that pass options on.
_RESERVED = ("backend", "job", "max_bytes", "name", "self", "source")


@dataclass(frozen=True, kw_only=True)
class BackendFlags(Flags):
    backend: Annotated[
        str | None,
        flag("--backend", "-b", metavar="NAME[:PROFILE]", help="See the backends command."),
    ] = None
    num_reads: Annotated[int | None, flag(help="How many samples to draw.")] = None
    time_limit: Annotated[
        float | None,
        flag(metavar="SECONDS", help="For the whole run; on a paid backend, for each job."),
    ] = None
    timeout: Annotated[
        float | None, flag(metavar="SECONDS", help="How long to wait for a remote job.")
    ] = None
    endpoint: Annotated[str | None, flag(metavar="URL", help="The service's address.")] = None
    token: Annotated[
        str | None,
        flag(metavar="KEY", help="Other users can see a command line; prefer the environment."),
    ] = field(default=None, repr=False)
    option: Annotated[
        list[str] | None,
        flag("--option", "-o", metavar="NAME=VALUE", help="Any other of its options. Repeatable."),
    ] = field(default=None, repr=False)

    def options(self) -> dict[str, Any]:
        options = self.given()
        options.pop("backend", None)
        # A service that bills whole seconds takes no float.
        if self.time_limit is not None and self.time_limit.is_integer():
            options["time_limit"] = int(self.time_limit)
        return dict(map(_option, options.pop("option", []))) | options

    def chosen(self) -> Backend:
        from qubo_backends.registry import DEFAULT_BACKEND

        backend = chosen_backend(self.backend or DEFAULT_BACKEND, **self.options())
        if self.timeout is not None and not backend.remote:
            # A local sampler's option of that name is a time to search for, in its own unit.
            refuse({"timeout": self.timeout}, f"{backend.name}, which has no job to wait for")
        return backend

    def for_a_run(self) -> tuple[Backend, float | None]:
        """The backend, and the time limit that `solve` is to keep or to pass on."""
        seconds = None if self.time_limit is None else self.options()["time_limit"]
        return replace(self, time_limit=None).chosen(), seconds

    def access(self) -> list[str]:
        """The words that reach the same service again, with a placeholder for the token."""
        options = self.options()
        profile = options.get("profile") or (self.backend or "").partition(":")[2]
        words = ["-o", f"profile={profile}"] if profile else []
        words += ["--endpoint", options["endpoint"]] if options.get("endpoint") else []
        return words + (["--token", "TOKEN"] if options.get("token") else [])

    def required(self, command: str) -> Backend:
        if self.backend is None:
            raise qc.InputError(f"{command} needs --backend, such as dwave or digital-annealer.")
        return self.chosen()


def chosen_backend(name: str, **options: Any) -> Backend:
    """The backend for `NAME` or `NAME:PROFILE`."""
    name, _, profile = name.partition(":")
    return qc.get_backend(name, **({"profile": profile} if profile else {}) | options)


def _option(entry: str) -> tuple[str, Any]:
    """A value is read as JSON if it can be. The entry is never quoted back: it may be a token."""
    name, equals, text = entry.partition("=")
    name = name.replace("-", "_")
    if not (equals and name.isidentifier()) or name in _RESERVED:
        raise qc.InputError(
            "-o needs an option of the backend and a value, like -o num_sweeps=500."
        )
    try:
        return name, text if name == "token" else json.loads(text)
    except ValueError:
        return name, text
