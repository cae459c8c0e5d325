"""Taking a run to its answer, in such a way that no paid round is lost."""

from __future__ import annotations

import math
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.model import Input
from qubo_compiler.cli.flags.results import ResultFlags
from qubo_compiler.cli.jobs import file_name, job_fields, places_for, say_command
from qubo_compiler.cli.messages import progress, say
from qubo_compiler.cli.printing import print_json

if TYPE_CHECKING:
    from qubo_backends import Job
    from qubo_compiler.solving.journal import Journal


@dataclass
class KeptRun:
    """A run, and the file that it records its rounds in."""

    run: qc.Run
    path: str | None = None
    # A file that nobody asked for is removed once the answer has been delivered.
    is_ours: bool = False
    is_announced: bool = False

    @classmethod
    def of(cls, run: qc.Run, path: str | None) -> KeptRun:
        """In the job file that was named. Without one, a remote run gets a file of its own."""
        from qubo_compiler.io.saved.files import keep_in, record_in
        from qubo_compiler.solving.journal import Journal

        if path is not None:
            keep_in(Path(path), run)
        if path is not None or not run.backend.remote:
            return cls(run, path)
        run.journal = run.journal or Journal()
        for place in places_for(f"qubo-run-{secrets.token_hex(4)}.qcz"):
            with suppress(qc.InputError):
                qc.save(place, run)
                record_in(place, run)
                return cls(run, str(place), is_ours=True)
        say("warning", "no job file can be written, so note the id of each job.")
        return cls(run)

    def finish(
        self, model: Input, access: BackendFlags, result: ResultFlags, started: float | None = None
    ) -> None:
        """Run the rounds that are left, and deliver the best answer however they end."""
        solution, is_delivered = None, False
        try:
            solution = self._rounds(started)
            waiting = self._left_waiting() if self.run.error else {}
            result.deliver(solution, model, waiting)
            is_delivered = True
            _note_unused(model.keywords, solution)
        except (qc.JobPendingError, KeyboardInterrupt):
            if solution is None and (waiting := self._left_waiting()) and result.json:
                print_json(waiting)
            raise
        finally:
            if self._holds_work and not (is_delivered and self.run.error is None):
                self._say_how_to_go_on(access)
            elif self.is_ours and self.path:
                Path(self.path).unlink(missing_ok=True)
        if isinstance(self.run.error, qc.JobPendingError | KeyboardInterrupt):
            raise typer.Exit(Exit.of(self.run.error))
        result.require_feasible(solution)

    def _rounds(self, started: float | None) -> qc.Solution:
        run, sign, lowest = self.run, self.run.problem.sign, math.inf
        if run.journal:
            run.journal.on_job = self._announce
        with progress("Annealing") as bar:

            def after_round(done: int, _: int) -> None:
                self._announce()
                bar.note(round=done)
                if run.settings.rounds:
                    bar(done, run.settings.rounds)

            def on_best(objective: float) -> None:
                nonlocal lowest
                lowest = min(lowest, sign * objective)
                bar.note(best=f"{sign * lowest:z.10g}")

            run.on_best = on_best
            return run.result(progress=after_round, started=started)

    def _announce(self, job: Job | None = None) -> None:
        """At once, so that both are known even if the process is killed."""
        sentences = [f"{self.run.backend.name} took job {job.id}."] if job else []
        if self.is_ours and not self.is_announced:
            sentences.append(f"Until it ends, the run is kept in {self.path}, for fetch.")
            self.is_announced = True
        if sentences:
            say("note", " ".join(sentences))

    @property
    def _holds_work(self) -> bool:
        entries = self.run.journal.entries if self.run.journal and self.path else []
        return any(entry.ticket or entry.sampleset is not None for entry in entries)

    def _left_waiting(self) -> dict[str, Any]:
        """The JSON fields for a job that the service keeps. Our own file takes that job's name."""
        if (job := _pending_id(self.run.journal)) is None:
            return {}
        assert self.run.journal is not None
        with suppress(qc.InputError):  # Ctrl-C may have come in the middle of the last write
            self.run.journal.on_change()
        if self.is_ours and self.path:
            with suppress(OSError):
                self.path = str(Path(self.path).replace(Path(self.path).with_name(file_name(job))))
        return job_fields(job, self.run.backend.name, self.path) | {"status": "pending"}

    def _say_how_to_go_on(self, access: BackendFlags) -> None:
        assert self.path is not None
        job = _pending_id(self.run.journal)
        purpose = "To go on with this run" if job is None else f"To go on from job {job}"
        say_command(purpose, self.path, *access.access())


def _note_unused(keywords: dict[str, Any], solution: qc.Solution) -> None:
    flags = {"bits": "--bits", "penalty": "--penalty", "encoding": "--integer-encoding"}
    unused = [flag for name, flag in flags.items() if name in keywords]
    if unused and solution.strategy == "whole":
        cause = f"{solution.backend} took the problem as it is, so {' and '.join(unused)}"
        say("note", f"{cause} had no effect. To send it a QUBO, add --strategy refine.")


def _pending_id(journal: Journal | None) -> str | None:
    ticket = journal and journal.pending and journal.pending.ticket
    return ticket["id"] if ticket else None
