from __future__ import annotations

from typing import TYPE_CHECKING, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.group import Json, refuse
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.printing import print_json, print_table, print_text
from qubo_compiler.cli.wording import as_flags

if TYPE_CHECKING:
    from qubo_backends import FitReport

_HEADS = ("device", "fits", "limit", "qubits", "longest chain", "coefficients kept")


def check(source: ModelFlags, annealer: BackendFlags, json: Json = False) -> None:
    """Say whether the model fits a backend, or every device. Needs no token or network."""
    if annealer.backend is None:
        refuse(annealer.given(), "a check of every device; name a --backend")
        _check_all(source.model().compiled, json)
        return
    backend, compiled = annealer.chosen(), source.model().compiled
    with progress("Checking"):
        report = compiled.check(backend)
    if json:
        print_json(_fields(report))
    else:
        print_text(as_flags(str(report)))
    if not report.fits:
        raise typer.Exit(Exit.DOES_NOT_FIT)


def _check_all(compiled: qc.Compiled, json: bool) -> None:
    from qubo_backends import device_profiles

    devices, reports = device_profiles(), {}
    with progress("Checking") as advance:
        for backend, profile in devices:
            reports[f"{backend}:{profile}"] = compiled.check(backend, profile=profile)
            advance(len(reports), len(devices))
    if json:
        entries = [{"name": name, **_fields(report)} for name, report in reports.items()]
        print_json({"num_variables": compiled.num_variables, "devices": entries})
        return
    print_text(f"The model has {compiled.num_variables:,} binary variables.\n")
    print_table(_HEADS, [_cells(*entry) for entry in reports.items()], "<<>>>>")
    for name, report in reports.items():
        if not report.fits:
            print_text(as_flags(f"\n{name}: {report.reason}. {report.advice}"))


def _fields(report: FitReport) -> dict[str, Any]:
    advice = report.advice and as_flags(report.advice)
    return {"fits": report.fits, **vars(report), "advice": advice}


def _cells(name: str, report: FitReport) -> list[str]:
    figures = [
        (report.limit, ","),
        (report.physical_qubits, ","),
        (report.longest_chain, ","),
        (report.coefficients_kept, ".0%"),
    ]
    cells = ["-" if figure is None else format(figure, spec) for figure, spec in figures]
    return [name, "yes" if report.fits else "no", *cells]
