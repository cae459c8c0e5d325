"""The device check that a report shows."""

from __future__ import annotations

from dataclasses import dataclass

from qubo_backends import PROFILES, Backend, FitReport, backend_names, get_backend
from qubo_backends.errors import InputError
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.solution import Solution


@dataclass(frozen=True)
class DeviceCheck:
    report: FitReport
    # None where the report names a device that cannot be rebuilt from its name.
    backend: Backend | None

    @property
    def facts(self) -> list[tuple[str, str]]:
        report = self.report
        facts = [
            ("backend", report.where),
            ("verdict", "fits" if report.fits else "does not fit"),
            ("variables", f"{report.num_variables:,} of at most {report.limit:,}"),
        ]
        if report.physical_qubits is not None:
            facts.append(("physical qubits", f"{report.physical_qubits:,}"))
            facts.append(("longest chain", f"{report.longest_chain}"))
        if report.coefficients_kept is not None:
            facts.append(("coefficients kept", f"{report.coefficients_kept:.0%}"))
        return facts + report.costs + ([("warning", report.warning)] if report.warning else [])


def device_check(
    check: FitReport | BackendLike | None, solution: Solution, compiled: Compiled | None
) -> DeviceCheck | None:
    """The check that was given or named, or else one against the solution's own backend."""
    if isinstance(check, FitReport):
        return DeviceCheck(check, _rebuilt(check.backend, check.device))
    if compiled is None:
        if check is not None:
            raise InputError("checking a backend needs the model; pass compiled as well as check.")
        return None
    if check is None:
        backend = _rebuilt(solution.backend, solution.info.get("device"))
    else:
        backend = get_backend(check)
    return None if backend is None else DeviceCheck(compiled.check(backend), backend)


def _rebuilt(name: str, title: str | None) -> Backend | None:
    """The registered backend, with the built-in profile of that title."""
    if name not in backend_names():
        return None
    profiles = PROFILES.get(name.removesuffix("-emulator"), {})
    if title is None or not profiles:
        return get_backend(name)
    named = (profile for profile in profiles.values() if profile.title == title)
    return next((get_backend(name, profile=profile) for profile in named), None)
