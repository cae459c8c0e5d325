"""Backends by name: ours, and those that other packages add through an entry point."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import dimod

from qubo_backends.backend import Backend
from qubo_backends.errors import BackendError, InputError, unknown_name
from qubo_backends.sampler import SamplerBackend

ENTRY_POINT_GROUP = "qubo_compiler.backends"
DEFAULT_BACKEND = "native"

# Named by path, so that only the backend in use is imported.
_BUILT_IN = {
    "native": "native.backend:NativeBackend",
    "neal": "local.ocean:NealBackend",
    "tabu": "local.ocean:TabuBackend",
    "descent": "local.controls:DescentBackend",
    "exact": "local.exact:ExactBackend",
    "highs": "local.highs:HighsBackend",
    "dwave": "dwave.qpu:DWaveBackend",
    "leap-hybrid": "dwave.hybrid:LeapHybridBackend",
    "leap-cqm": "dwave.cqm:LeapCqmBackend",
    "leap-stride": "dwave.stride:LeapStrideBackend",
    "digital-annealer": "digital_annealer.backend:DigitalAnnealerBackend",
    "cmos": "cmos.backend:CmosBackend",
    "dwave-emulator": "dwave.emulator:DWaveEmulator",
    "digital-annealer-emulator": "digital_annealer.emulator:DigitalAnnealerEmulator",
    "cmos-emulator": "cmos.emulator:CmosEmulator",
}

BackendLike = str | Backend | dimod.Sampler


@cache
def _plug_ins() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def backend_names() -> list[str]:
    """Every name that `get_backend` accepts."""
    return list(dict.fromkeys([*_BUILT_IN, *_plug_ins()]))


def get_backend(backend: BackendLike, **options: Any) -> Backend:
    """The backend for a name, a `Backend` or a `dimod.Sampler`, with its options set."""
    found = _load(backend) if isinstance(backend, str) else backend
    if isinstance(found, type) and issubclass(found, Backend):
        _refuse_unknown(found, options)
        return found(**options)
    if isinstance(found, Backend):
        _refuse_unknown(type(found), options)
        return replace(found, **options) if options else found
    sampler = found() if isinstance(found, type) else found
    if not (hasattr(sampler, "sample") and hasattr(sampler, "parameters")):
        raise InputError(
            f"backend must be a registered name or a dimod.Sampler; got {type(sampler).__name__}."
        )
    label = backend if isinstance(backend, str) else type(sampler).__name__
    return SamplerBackend(sampler=sampler, label=label, parameters=options)


def _load(name: str) -> Any:
    if name in _BUILT_IN:
        return EntryPoint(name, f"qubo_backends.{_BUILT_IN[name]}", ENTRY_POINT_GROUP).load()
    if name not in _plug_ins():
        raise unknown_name("backend", name, backend_names())
    try:
        return _plug_ins()[name].load()
    except Exception as error:
        raise BackendError(
            f"the plug-in backend {name!r} failed to load: {error}. Reinstall its package."
        ) from error


def _refuse_unknown(backend: type[Backend], options: dict[str, Any]) -> None:
    known = [field.name for field in fields(backend) if field.init]
    for option in options:
        if option not in known:
            raise unknown_name(f"{backend.name} option", option, known)
