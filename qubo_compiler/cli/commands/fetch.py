from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.fetching import Fetching
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.group import refuse
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.flags.results import ResultFlags, Tolerance, tolerance_keyword
from qubo_compiler.cli.flags.running import RunFlags
from qubo_compiler.cli.saved_files import kind_in


def fetch(
    source: ModelFlags,
    annealer: BackendFlags,
    running: RunFlags,
    result: ResultFlags,
    job: Annotated[
        str | None, typer.Option(metavar="ID", help="The job, if FILE is not a job file.")
    ] = None,
    status: Annotated[bool, typer.Option("--status", help="Only say how it stands.")] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Ask the service to drop it.")] = False,
    tolerance: Tolerance = None,
) -> None:
    """Wait for an earlier job, or go on with a run that was cut short, and print the answer.

    FILE is what submit or solve kept. With --job and --backend it is the problem instead, with
    the options that it was sent with. No round is ever sent twice.
    """
    result.check_paths(source.file, *running.inputs)
    tolerance_keyword(tolerance)
    if status or cancel:
        wanted = replace(result, json=False).given().items()
        refuse({name: value for name, value in wanted if value}, "--status or --cancel")
    fetching = Fetching(annealer, result, tolerance, status or cancel, cancel)
    with source.opened() as file:
        if kind_in(source.file, file) not in ("job", "run"):
            if job is None:
                raise qc.InputError(
                    "this is not a job file. To fetch a job of this problem, give --job and "
                    "--backend."
                )
            annealer.required("--job")
            fetching.by_id(source.model_in(file, with_rows=bool(result.report)), running, job)
            return
        source.refuse_all("a job file")
        named = {"job": job, "backend": annealer.backend, **running.given()}
        refuse({key: value for key, value in named.items() if value}, "a job file")
        saved = qc.load(file, **annealer.options())
    is_lasting = source.file != "-" and Path(source.file).expanduser().is_file()
    path = source.file if is_lasting else None
    if isinstance(saved, qc.Run):
        fetching.run(saved, path)
    else:
        fetching.submission(saved, path)
