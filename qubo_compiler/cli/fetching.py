"""The three ways back to work that was sent earlier: a saved job, a saved run, and a job's id."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import qubo_compiler as qc
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.model import Input, named_in_report
from qubo_compiler.cli.flags.results import ResultFlags, tolerance_keyword
from qubo_compiler.cli.flags.running import RunFlags
from qubo_compiler.cli.jobs import job_fields, rescue, say_how_to_fetch
from qubo_compiler.cli.messages import progress, say, say_exactly
from qubo_compiler.cli.printing import print_json, print_text
from qubo_compiler.cli.runs import KeptRun

if TYPE_CHECKING:
    from qubo_backends import Job


@dataclass(frozen=True)
class Fetching:
    access: BackendFlags
    result: ResultFlags
    tolerance: float | None
    only_status: bool
    cancel: bool

    def submission(self, submission: qc.Submission, path: str | None) -> None:
        if self.only_status:
            self._show_status(submission.job, submission.backend, path)
            return
        try:
            with progress("Waiting"):
                solution = submission.result(**tolerance_keyword(self.tolerance))
        except (qc.JobPendingError, KeyboardInterrupt):
            say_how_to_fetch(submission, path := path or rescue(submission), self.access)
            self._print_pending(submission.id, submission.backend, path)
            raise
        self.result.conclude(solution, Input(submission.compiled, for_report=named_in_report(path)))

    def run(self, run: qc.Run, path: str | None) -> None:
        from qubo_compiler.io.saved.files import record_in

        if self.only_status:
            self._show_run(run, path)
            return
        run.settings = replace(run.settings, **tolerance_keyword(self.tolerance))
        if path is not None:
            record_in(Path(path), run)
        kept = KeptRun.of(run, None) if path is None else KeptRun(run, path)
        keywords, seed = dict(run.settings.keywords), run.settings.seed
        model = Input(run.source, keywords, seed, named_in_report(path))
        kept.finish(model, self.access, self.result)

    def by_id(self, model: Input, running: RunFlags, job: str) -> None:
        from qubo_compiler.cli import by_id

        backend = self.access.chosen()
        runs = [running.planned(model, backend, tolerance=self.tolerance)]
        if self.only_status:
            self._show_status(by_id.job_of(runs[0], job), backend.name, None)
            return
        model.note_compiled_again("submit --save")
        if not (running.given() or isinstance(runs[0].source, qc.Compiled)):
            with suppress(qc.QuboError):  # then submit could not have sent it
                runs += [running.planned(Input(model.compiled), backend, tolerance=self.tolerance)]
        try:
            with progress("Waiting"):
                solution = by_id.solution_of(runs, job)
        except (qc.JobPendingError, KeyboardInterrupt):
            say_exactly(f"To fetch job {job}, run the same command again.")
            self._print_pending(job, backend.name, None)
            raise
        self.result.conclude(solution, model)

    def _show_run(self, run: qc.Run, path: str | None) -> None:
        if (job := run.pending_job()) is not None:
            self._show_status(job, run.backend.name, path)
            return
        done = len(run.samplesets)
        if self.cancel:
            raise qc.BackendError("this run is waiting for no job, so none was cancelled.")
        say("note", f"this run is waiting for no job. Rounds that have come back: {done}.")
        self._print_status("done" if done else "failed", None, run.backend.name, path)

    def _show_status(self, job: Job, backend: str, path: str | None) -> None:
        refused = self.cancel and not job.cancel()
        self._print_status(status := job.status(), job.id, backend, path)
        if refused:
            raise qc.BackendError(f"job {job.id} is {status}, and was not cancelled.")
        if status in ("waiting", "running"):
            raise typer.Exit(Exit.PENDING)

    def _print_status(self, status: str, job: str | None, backend: str, path: str | None) -> None:
        if self.result.json:
            print_json(job_fields(job, backend, path) | {"status": status})
        else:
            print_text(status)

    def _print_pending(self, job: str, backend: str, path: str | None) -> None:
        if self.result.json:
            self._print_status("pending", job, backend, path)
