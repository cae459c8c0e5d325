"""The answer to a job of which only the id is known.

`submit` sends the compiled model, and `solve` whichever suits the backend. An id does not say
which, so the job's samples are tried on each. They must fit only one, or mean the same in both.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import dimod
import numpy as np

import qubo_compiler as qc
from qubo_backends import Backend, Job
from qubo_compiler.solving.journal import Entry, Journal
from qubo_compiler.solving.sent import Sent


class _Seen(Exception):
    """Raised from `Job.collect`, it leaves the job with the service."""


@dataclass(eq=False)
class _OneJob(Journal):
    """A run's first round, which was sent by someone else. No other is allowed."""

    is_trial: bool = True

    is_bare = False

    def recorded(self, sent: Sent, at: int) -> None:
        return None

    def samples(self, backend: Backend, sent: Sent, seed: int, at: int) -> dimod.SampleSet:
        job, seen = self.job(backend, sent), []
        if not self.is_trial:
            return job.result()

        def look(sampleset: dimod.SampleSet) -> None:
            seen.append(sampleset)
            raise _Seen

        with suppress(_Seen):
            job.collect(look)
        return seen[0]


def job_of(run: qc.Run, job: str) -> Job:
    """Enough to ask for its status or to cancel it, for which the model does not matter."""
    found = _attached(run, job, is_trial=False).pending_job()
    assert found is not None
    return found


def solution_of(runs: Sequence[qc.Run], job: str) -> qc.Solution:
    """Wait for the job. `runs` are those whose first submission it may be."""
    readings, errors = {}, []
    for run in runs:
        try:
            with warnings.catch_warnings(action="ignore"):
                readings[run] = _attached(run, job, is_trial=True).result()
        except qc.JobPendingError:
            raise
        except qc.QuboError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    first, *others = readings.values()
    if not all(first.encoding.has_mark(other.encoding.mark) for other in others):
        raise qc.InputError(
            f"job {job} fits both what solve and what submit would send, and its bits mean "
            "different things in each. The service keeps it. If solve sent it, add --rounds as it "
            "was then (1 by default). If submit did, give as FILE what compile --save writes."
        )
    return _attached(next(iter(readings)), job, is_trial=False).result()


def _attached(run: qc.Run, job: str, *, is_trial: bool) -> qc.Run:
    others = (run.settings.rounds or 1) - 1
    run.journal = _OneJob([Entry(np.zeros(0), ticket={"id": job})], lost=others, is_trial=is_trial)
    return run
