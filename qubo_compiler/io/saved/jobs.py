"""Submissions. The endpoint is never saved, so no file can lure a token to its own host."""

from typing import Any

from qubo_backends import FinishedJob, Status
from qubo_backends.errors import InputError
from qubo_compiler.compiled import Submission
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.models import model_fields, read_compiled
from qubo_compiler.io.saved.record import Record
from qubo_compiler.io.saved.samplesets import read_sampleset, sampleset_fields
from qubo_compiler.solving.samples import sample_array


def job_fields(submission: Submission) -> Fields:
    """The ticket where a service keeps the job, and otherwise the samples themselves."""
    job, ticket = submission.job, submission.job.ticket()
    if ticket is None and job.status() is not Status.DONE:
        raise InputError(
            f"{submission.backend} keeps no jobs, so this one could not be fetched later. Wait for "
            "its result, and save that."
        )
    return {
        "model": model_fields(submission.compiled),
        "backend": submission.backend,
        "id": job.id,
        "ticket": ticket,
        "sampleset": sampleset_fields(job.result()) if ticket is None else None,
    }


def read_job(record: Record, options: dict[str, Any]) -> Submission:
    compiled, backend = read_compiled(record.part("model")), record.text("backend")
    if record.raw("ticket") is not None:
        return compiled.attach(backend, record.raw("ticket", dict), **options)
    sampleset = read_sampleset(record.part("sampleset"))
    sample_array(compiled.model, sampleset)
    return Submission(compiled, backend, FinishedJob(sampleset, record.text("id")))
