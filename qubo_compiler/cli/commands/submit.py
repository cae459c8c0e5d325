from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.group import Json
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.jobs import job_fields, rescue, say_how_to_fetch
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.paths import check_outputs
from qubo_compiler.cli.printing import print_json, print_text


def submit(
    source: ModelFlags,
    annealer: BackendFlags,
    save: Annotated[str, typer.Option(metavar="FILE.qcz", help="Where to keep the job.")],
    json: Json = False,
) -> None:
    """Send the model once, and keep the job in a file to fetch later."""
    check_outputs([source.file], save)
    backend, compiled = annealer.required("submit"), source.model().compiled
    with progress("Submitting"):
        submission = compiled.submit(backend, seed=source.seed)
    try:
        qc.save(save, submission)
    except (qc.InputError, KeyboardInterrupt):
        say_how_to_fetch(submission, rescue(submission), annealer)
        raise
    say_how_to_fetch(submission, save, annealer)
    if json:
        print_json(job_fields(submission.id, submission.backend, save))
    else:
        print_text(submission.id)
