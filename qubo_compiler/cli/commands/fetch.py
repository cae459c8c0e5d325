from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.group import refuse
from qubo_compiler.cli.flags.model import Model, ModelFlags
from qubo_compiler.cli.flags.results import ResultFlags, Tolerance, checked_tolerance
from qubo_compiler.cli.jobs import job_fields, kept_if_left
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.printing import print_json, print_text
from qubo_compiler.cli.saved_files import kind_in


def fetch(
    source: ModelFlags,
    annealer: BackendFlags,
    result: ResultFlags,
    job: Annotated[
        str | None, typer.Option(metavar="ID", help="The job, if FILE is not a saved job.")
    ] = None,
    status: Annotated[bool, typer.Option("--status", help="Only say how it stands.")] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Ask the service to drop it.")] = False,
    tolerance: Tolerance = None,
) -> None:
    """Wait for a job that was submitted earlier, and print its answer.

    FILE is the job that submit saved. With --job and --backend it is the problem instead, with
    the options that it was compiled with. Nothing is submitted.
    """
    result.check_paths(source.file)
    settings = checked_tolerance(tolerance)
    if status or cancel:
        wanted = replace(result, json=False).given().items()
        refuse({name: value for name, value in wanted if value}, "--status or --cancel")
    submission, model = _submission(source, annealer, job, with_rows=bool(result.report))
    path = source.file if job is None and source.file != "-" else None
    if status or cancel:
        _show_status(submission, path, cancel, result.json)
        return
    with kept_if_left(lambda: submission, annealer, result.json, path), progress("Waiting"):
        solution = submission.result(**settings)
    result.deliver(solution, model)


def _submission(
    source: ModelFlags, annealer: BackendFlags, job: str | None, with_rows: bool
) -> tuple[qc.Submission, Model]:
    with source.opened() as file:
        if kind_in(source.file, file) == "job":
            source.refuse_all("a saved job")
            named = {"job": job, "backend": annealer.backend}
            refuse({key: value for key, value in named.items() if value}, "a saved job")
            submission = qc.load(file, **annealer.options())
            return submission, Model(submission.compiled)
        if job is None:
            raise qc.InputError(
                "this is not a job that submit saved. To fetch a job of this problem, give --job "
                "and --backend."
            )
        backend, model = annealer.required("--job"), source.model_in(file, with_rows=with_rows)
    return model.compiled.attach(backend, job), model


def _show_status(submission: qc.Submission, path: str | None, cancel: bool, json: bool) -> None:
    refused = cancel and not submission.cancel()
    status = submission.status()
    if json:
        print_json({**job_fields(submission, path), "status": status})
    else:
        print_text(status)
    if refused:
        raise qc.BackendError(f"job {submission.id} is {status}, and was not cancelled.")
    if status in ("waiting", "running"):
        raise typer.Exit(Exit.PENDING)
