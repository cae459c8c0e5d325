"""Keeping hold of a job that has been paid for."""

from __future__ import annotations

import re
import shlex
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import qubo_compiler as qc
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.messages import say_exactly
from qubo_compiler.cli.printing import print_json


@contextmanager
def kept_if_left(
    pending: Callable[[], qc.Submission | None],
    flags: BackendFlags,
    json: bool,
    path: str | None = None,
) -> Iterator[None]:
    """After a timeout or Ctrl-C, say how to fetch the job. It is saved unless it has a `path`."""
    try:
        yield
    except (qc.JobPendingError, KeyboardInterrupt):
        submission = pending()
        if submission is not None and submission.job.ticket() is not None:
            path = path or rescue(submission)
            say_how_to_fetch(submission, path, flags)
            if json:
                print_json({**job_fields(submission, path), "status": "pending"})
        raise


def rescue(submission: qc.Submission) -> str | None:
    """Save a job wherever that is possible, and return the path."""
    name = "qubo-job-" + re.sub(r"[^\w-]", "_", submission.id)[:80]
    for folder in (Path(), Path(tempfile.gettempdir())):
        with suppress(qc.InputError):
            qc.save(path := str(folder / f"{name}.qcz"), submission)
            return path
    return None


def say_how_to_fetch(submission: qc.Submission, path: str | None, flags: BackendFlags) -> None:
    options = flags.options()
    profile = options.get("profile") or (flags.backend or "").partition(":")[2]
    words = [path] if path else ["FILE", "--job", submission.id, "--backend", submission.backend]
    if submission.job.ticket() is not None:
        words += ["-o", f"profile={profile}"] if profile else []
        words += ["--endpoint", options["endpoint"]] if options.get("endpoint") else []
        words += ["--token", "TOKEN"] if options.get("token") else []
    say_exactly(
        f"To fetch job {submission.id}, run:\n  {shlex.join(['qubo-compiler', 'fetch', *words])}"
    )


def job_fields(submission: qc.Submission, path: str | None) -> dict[str, str | None]:
    return {"job": submission.id, "backend": submission.backend, "file": path}
