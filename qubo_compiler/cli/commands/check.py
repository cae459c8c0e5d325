from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.group import Json, refuse
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.flags.running import RunFlags
from qubo_compiler.cli.messages import progress, say
from qubo_compiler.cli.printing import print_json, print_table, print_text

if TYPE_CHECKING:
    from qubo_backends import FitReport

_HEADS = ("device", "fits", "limit", "qubits", "longest chain", "coefficients kept")
_IN_ROUNDS = (
    "solve fits a model to its backend by itself. To see what it would send, add --rounds 1."
)


def check(
    source: ModelFlags, annealer: BackendFlags, running: RunFlags, json: Json = False
) -> None:
    """Say whether the model fits a backend, or every device. Needs no token or network.

    With --rounds, it checks what solve would send instead, and says how often and for how long.
    """
    if annealer.backend is None:
        refuse(annealer.given() | running.given(), "a check of every device; name a --backend")
        _check_all(source.model().compiled, json)
        return
    if running.given():
        backend, seconds = annealer.for_a_run()
        checked: Callable[[], FitReport] = running.planned(source.model(), backend, seconds).check
    else:
        backend = annealer.chosen()
        checked = partial(source.model().compiled.check, backend)
    with progress("Checking"):
        report = checked()
    if json:
        print_json(_fields(report))
    else:
        print_text(report)
    if not report.fits:
        if not running.given():
            say("note", _IN_ROUNDS)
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
            print_text(f"\n{name}: {report.reason}. {report.advice}")


def _fields(report: FitReport) -> dict[str, Any]:
    return {"fits": report.fits, **vars(report), "total_seconds": report.total_seconds}


def _cells(name: str, report: FitReport) -> list[str]:
    figures = [
        (report.limit, ","),
        (report.physical_qubits, ","),
        (report.longest_chain, ","),
        (report.coefficients_kept, ".0%"),
    ]
    cells = ["-" if figure is None else format(figure, spec) for figure, spec in figures]
    return [name, "yes" if report.fits else "no", *cells]
