"""Keeping hold of a job that has been paid for."""

from __future__ import annotations

import re
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import qubo_compiler as qc
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.messages import say_exactly


def places_for(name: str) -> Iterator[Path]:
    """Where a file of our own may go, best first."""
    for folder in (Path(), Path(tempfile.gettempdir())):
        yield folder / name


def file_name(job: str) -> str:
    return "qubo-job-" + re.sub(r"[^\w-]", "_", job)[:80] + ".qcz"


def rescue(submission: qc.Submission) -> str | None:
    """Save a job wherever that is possible, and return the path."""
    for path in places_for(file_name(submission.id)):
        with suppress(qc.InputError):
            qc.save(path, submission)
            return str(path)
    return None


def say_how_to_fetch(submission: qc.Submission, path: str | None, flags: BackendFlags) -> None:
    words = [path] if path else ["FILE", "--job", submission.id, "--backend", submission.backend]
    access = [] if submission.ticket() is None else flags.access()
    say_command(f"To fetch job {submission.id}", *words, *access)


def say_command(purpose: str, *words: str) -> None:
    say_exactly(f"{purpose}, run:\n  {shlex.join(['qubo-compiler', 'fetch', *words])}")


def job_fields(job: str | None, backend: str, path: str | None) -> dict[str, str | None]:
    return {"job": job, "backend": backend, "file": path}
