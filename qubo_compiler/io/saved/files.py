"""`save` and `load`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import qubo_compiler
from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError, QuboError, parameter, worded
from qubo_compiler.compiled import Compiled, Submission
from qubo_compiler.io.atomic import PathLike, replacing, require_writable
from qubo_compiler.io.lock import locked
from qubo_compiler.io.saved.archive import (
    MAX_UNPACKED_BYTES,
    Archive,
    Fields,
    is_archive,
    write_archive,
)
from qubo_compiler.io.saved.identity import difference
from qubo_compiler.io.saved.jobs import job_fields, read_job
from qubo_compiler.io.saved.modelling import read_written, written_fields
from qubo_compiler.io.saved.models import model_fields, read_compiled
from qubo_compiler.io.saved.record import Record
from qubo_compiler.io.saved.runs import read_run, run_fields
from qubo_compiler.io.saved.solutions import read_solution, solution_fields
from qubo_compiler.io.source import Source, opened
from qubo_compiler.modelling import Model
from qubo_compiler.run import Run
from qubo_compiler.solution import Solution
from qubo_compiler.solving.journal import Journal

FORMAT = "qubo-compiler"
VERSION = 3

Saved = Model | Compiled | Solution | Submission | Run


def save(path: PathLike, value: Saved) -> None:
    """Keep a `Model`, `Compiled`, `Solution` or `Submission` in a file, by convention `*.qcz`.

    The file holds no pickle and no token. A crash while saving leaves any old file whole.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save takes the path first, then the value; got {type(path).__name__}.")
    header = {"format": FORMAT, "version": VERSION, "written_by": qubo_compiler.__version__}
    fields = header | _fields(value)
    with replacing(path) as file:
        write_archive(file, fields)


def load(source: Source, *, max_bytes: int = MAX_UNPACKED_BYTES, **options: Any) -> Any:
    """Whatever `save` kept, or the `Run` in a job file.

    Nothing is sent. A run goes on recording in the file that it came from.

    `options` are for a pending job's backend, such as `token=` and `endpoint=`. A file that would
    unpack to more than `max_bytes` is refused.
    """
    max_bytes = whole_number("max_bytes", max_bytes)
    state = _state(Path(source).expanduser()) if isinstance(source, str | os.PathLike) else None
    with opened(source) as file, _explained():
        kind, record = _content(file, max_bytes)
        if kind == "job":
            return read_job(record, options)
        if kind == "run":
            run = read_run(record, options)
            if isinstance(source, str | os.PathLike) and source != "-":
                record_in(Path(source), run).seen = state
            return run
        if options:
            raise InputError(
                f"the file holds a {kind}, and backend options are only for a job. Leave out "
                f"{', '.join(options)}."
            )
        readers = {"problem": read_written, "model": read_compiled, "solution": read_solution}
        return readers[kind](record)


def keep_in(path: Path, run: Run) -> None:
    """Have a new run record its submissions in a job file, after any that are there already."""
    require_writable(path)
    run.journal = Journal()
    job_file = record_in(path, run)
    with job_file.exclusive():
        if job_file.seen is None:
            # Whatever cannot be saved must show before anything is paid for.
            job_file.write()


def record_in(path: Path, run: Run) -> JobFile:
    assert run.journal is not None
    job_file = JobFile(path.expanduser().absolute(), run)
    run.journal.on_change, run.journal.exclusive = job_file.write, job_file.exclusive
    return job_file


@dataclass(eq=False)
class JobFile:
    path: Path
    run: Run
    # The file's state when it was last read or written here.
    seen: tuple[int, ...] | None = None

    def write(self) -> None:
        save(self.path, self.run)
        self.seen = _state(self.path)

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        with locked(self.path):
            if (state := _state(self.path)) not in (None, self.seen):
                self._read()
                self.seen = state
            yield

    def _read(self) -> None:
        run = self.run
        with opened(self.path) as file, _explained():
            kind, record = _content(file, MAX_UNPACKED_BYTES)
            if kind != "run" or record.part("backend").text("name") != run.backend.name:
                raise InputError(
                    f"{str(self.path)!r} is not the job file of a run on {run.backend.name}, and "
                    f"was left as it is. Name a new {parameter('job_file')}."
                )
            then = read_run(record, {})
        if other := difference(then, run):
            raise InputError(
                f"{str(self.path)!r} is the job file of {other}, and was left as it is. Nothing "
                f"was sent. Name a new {parameter('job_file')}, or load this one for its own "
                "answer."
            )
        now, kept = run.journal, then.journal
        assert now and kept
        now.entries, now.lost = kept.entries, kept.lost
        now.best = kept.best and replace(kept.best, problem=run.problem)
        now.ended = kept.ended and then.settings.effort == run.settings.effort


def _state(path: Path) -> tuple[int, ...] | None:
    """What any write changes. None for a file that holds nothing."""
    with suppress(OSError, ValueError):
        if path.is_file() and (stat := path.stat()).st_size:
            return stat.st_ino, stat.st_mtime_ns, stat.st_size
    return None


def kind_of(file: IO[bytes]) -> str:
    """Whether it holds a "problem" (a `Model`), a compiled "model", a "solution", a "job" or a
    "run". It is left at its start.
    """
    with _explained():
        kind, _ = _content(file, MAX_UNPACKED_BYTES)
    file.seek(0)
    return kind


def _fields(value: Saved) -> Fields:
    if isinstance(value, Model):
        return {"kind": "problem", "problem": written_fields(value)}
    if isinstance(value, Compiled):
        return {"kind": "model", "model": model_fields(value)}
    if isinstance(value, Solution):
        return {"kind": "solution", "solution": solution_fields(value)}
    if isinstance(value, Submission):
        return {"kind": "job", "job": job_fields(value)}
    if isinstance(value, Run):
        return {"kind": "run", "run": run_fields(value)}
    raise InputError(
        f"save takes a Model, or what compile, solve or submit returned; got "
        f"{type(value).__name__}."
    )


def _content(file: IO[bytes], max_bytes: int) -> tuple[str, Record]:
    if not is_archive(file.read(64)):
        raise InputError(
            "this is not a file that qubo-compiler saved. For another tool's model, "
            f"{worded('use read_model', 'rename it')}."
        )
    archive = Archive(file, max_bytes)
    record = Record(dict(archive.manifest()), archive)
    record.text("format", [FORMAT])
    if (version := record.count("version")) > VERSION:
        raise InputError(
            f"the file is in version {version} of the format; this release reads up to {VERSION}. "
            "Upgrade qubo-compiler."
        )
    record.version = version
    kind = record.text("kind", ["problem", "model", "solution", "job", "run"])
    return kind, record.part(kind)


@contextmanager
def _explained() -> Iterator[None]:
    """`zipfile` and NumPy raise errors of many types at bytes that are not as they were written."""
    try:
        yield
    except (QuboError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the file is damaged or cut short ({error}). Restore it from a copy, or save it again."
        ) from None
