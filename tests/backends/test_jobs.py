"""Jobs that a service keeps: status, cancelling, and fetching from elsewhere."""

import json
import os
import subprocess
import sys

import dimod
import pytest

from qubo_backends import (
    BackendError,
    BinaryModel,
    InputError,
    JobPendingError,
    Status,
    get_backend,
)
from tests.backends.models import assert_ground_state, clique, mixed_bqm

pytestmark = pytest.mark.parametrize("name", ["dwave", "leap-hybrid", "digital-annealer"])


@pytest.fixture
def fake(name, start_fake):
    return start_fake(name)


@pytest.fixture
def backend(name, fake):
    return get_backend(name, **fake.quick)


@pytest.fixture
def job(backend):
    return backend.submit(BinaryModel(mixed_bqm()))


def test_status_follows_the_service(job):
    assert [job.status() for _ in range(3)] == [Status.WAITING, Status.RUNNING, Status.DONE]
    assert_ground_state(job.result(), mixed_bqm())


def test_a_wait_can_be_taken_up_again(job, fake):
    with pytest.raises(JobPendingError, match=f"still waiting.*{job.id}"):
        job.result(timeout=0)
    assert_ground_state(job.result(), mixed_bqm())
    assert fake.submissions == 1


def test_cancelling_a_waiting_job(name, job, fake):
    fake.fault = "never ends"
    assert job.cancel() is True
    assert job.status() is Status.CANCELLED
    with pytest.raises(BackendError, match="cancelled"):
        job.result()
    assert bool(fake.jobs) is (name != "digital-annealer")


def test_a_running_job_cannot_be_cancelled_and_keeps_its_result(job):
    job.status()
    assert job.cancel() is False
    assert_ground_state(job.result(), mixed_bqm())


def test_ctrl_c_prints_the_id_and_keeps_the_job(job, fake, monkeypatch, capsys):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("qubo_backends.remote.retry.time.sleep", interrupt)
    with pytest.raises(KeyboardInterrupt):
        job.result()
    assert job.id in capsys.readouterr().err
    assert job.id in fake.jobs


def test_the_id_alone_fetches_the_result(backend, job, fake):
    attached = backend.attach(BinaryModel(mixed_bqm()), {"id": job.id})
    assert_ground_state(attached.result(), mixed_bqm())
    assert fake.submissions == 1


def test_a_ticket_fetches_the_result_in_another_process(name, backend, fake):
    bqm = clique(6)
    job = backend.submit(BinaryModel(bqm))
    message = json.dumps([name, job.ticket(), bqm.to_serializable()])
    script = """
import json, sys, dimod, qubo_backends as qb
name, ticket, bqm = json.load(sys.stdin)
model = qb.BinaryModel(dimod.BQM.from_serializable(bqm))
print(qb.get_backend(name).attach(model, ticket).result().first.energy)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], input=message, text=True, env=os.environ | fake.environment
    )
    assert float(printed) == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    assert fake.token not in message + repr(job)
    assert fake.submissions == 1


@pytest.mark.parametrize("size", [3, 9])
def test_the_job_of_another_model_is_refused_and_kept(backend, job, size):
    with pytest.raises((BackendError, InputError), match=r"this model|missing"):
        backend.attach(BinaryModel(clique(size)), job.ticket()).result()
    assert_ground_state(job.result(), mixed_bqm())


def test_an_unknown_or_absent_id(backend):
    model = BinaryModel(mixed_bqm())
    with pytest.raises(BackendError, match=r"404.*no/such"):
        backend.attach(model, {"id": "no/such"}).result()
    with pytest.raises(InputError, match="no id"):
        backend.attach(model, {})


def test_a_job_is_kept_until_the_caller_has_stored_its_samples(name, backend, job, fake):
    def full_disk(samples):
        raise OSError("no space")

    with pytest.raises(OSError, match="no space"):
        job.collect(full_disk)
    stored = []
    again = backend.attach(BinaryModel(mixed_bqm()), job.ticket())
    samples = again.collect(lambda samples: stored.append((samples, job.id in fake.jobs)))
    assert stored == [(samples, True)]
    assert_ground_state(samples, mixed_bqm())
    assert (job.id in fake.jobs) is (name != "digital-annealer")
