"""A run goes on from its file, and no paid round is sent twice."""

import subprocess
import sys
import time

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from tests.fakes import FakeDigitalAnnealer
from tests.oracles import parabola
from tests.solving.problems import BY_STRATEGY, Counting


@pytest.fixture
def fake():
    with FakeDigitalAnnealer() as service:
        service.quick = service.options | {"poll_interval": 0.001}
        yield service


def compiled():
    return qc.compile(parabola([0.3, -1.7]), bits=3, pilot=None)


def hanging_after(fake, rounds):
    def progress(done, _):
        fake.fault = "never ends" if done == rounds else fake.fault

    return progress


@pytest.mark.parametrize("again", ["load", "the same call"])
def test_a_job_that_times_out_in_round_three_is_fetched_later(fake, tmp_path, again):
    call = {"rounds": 5, "job_file": tmp_path / "run.qcz", "num_reads": 3, **fake.quick}
    with pytest.warns(qc.RoundsWarning, match="after round 2"):
        late = hanging_after(fake, 2)
        qc.solve(compiled(), "digital-annealer", timeout=0.5, progress=late, **call)
    assert fake.submissions == 3 and fake.token.encode() not in call["job_file"].read_bytes()

    fake.fault = None
    if again == "load":
        run = qc.load(call["job_file"], **fake.quick)
        assert run.pending_job().id in fake.jobs
        solution = run.result()
    else:
        solution = qc.solve(compiled(), "digital-annealer", **call)
    assert fake.submissions == len(solution.history) == 5
    assert {body["fujitsuDA3"]["num_output_solution"] for body in fake.bodies} == {3}
    unbroken = compiled().solve("digital-annealer", rounds=5, num_reads=3, **fake.quick)
    assert solution.history == unbroken.history


def test_a_killed_process_loses_no_round(fake, tmp_path):
    script = (
        "import sys, qubo_compiler as qc\n"
        "model = qc.load(sys.argv[1])\n"
        "qc.solve(model, 'digital-annealer', rounds=4, job_file=sys.argv[2], endpoint=sys.argv[3],"
        " token=sys.argv[4], poll_interval=0.001, progress=lambda *_: print(flush=True) or input())"
    )
    qc.save(model := tmp_path / "model.qcz", compiled())
    arguments = [model, path := tmp_path / "run.qcz", fake.endpoint, fake.token]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, *arguments], **pipes) as process:
        process.stdout.readline()
        fake.fault = "never ends"
        process.stdin.write(b"\n")
        process.stdin.flush()
        while not ((pending := qc.load(path).journal.pending) and pending.ticket):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    fake.fault = None
    assert len(qc.load(path, **fake.quick).result().history) == fake.submissions == 4


def test_a_submission_that_may_have_arrived_counts(fake, tmp_path, monkeypatch):
    call = {"rounds": 3, "job_file": tmp_path / "run.qcz", **fake.quick}
    backend = type(qc.get_backend("digital-annealer"))
    send = backend.send

    def interrupted(*arguments):
        send(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(backend, "send", interrupted)
        qc.solve(compiled(), "digital-annealer", **call)
    with pytest.warns(qc.BackendWarning, match="may have arrived"):
        qc.solve(compiled(), "digital-annealer", **call)
    assert fake.submissions == 3


@pytest.mark.parametrize("strategy", BY_STRATEGY)
def test_every_strategy_goes_on_as_if_it_had_not_been_interrupted(tmp_path, strategy):
    problem, keywords = BY_STRATEGY[strategy]()
    call = {"rounds": 4, "strategy": strategy, **keywords}
    unbroken = qc.solve(problem, first := Counting(), **call)
    with pytest.warns(qc.RoundsWarning):
        qc.solve(problem, Counting(stops_at=2), job_file=tmp_path / "run.qcz", **call)
    resumed = qc.load(tmp_path / "run.qcz", backend=(second := Counting())).result()
    assert second.calls == first.calls - 1
    assert (resumed.history, resumed.strategy) == (unbroken.history, strategy)
    np.testing.assert_array_equal(resumed.values, unbroken.values)


def test_another_problem_or_another_file_is_refused_and_left_whole(tmp_path):
    path, sampler = tmp_path / "run.qcz", Counting()
    qc.solve(parabola([1]), sampler, job_file=path)
    before = path.read_bytes()
    with pytest.raises(qc.InputError, match="another model"):
        qc.solve(parabola([2]), sampler, job_file=path)
    with pytest.raises(qc.InputError, match="not the job file of a run on neal"):
        qc.solve(parabola([1]), "neal", job_file=path)
    assert (path.read_bytes(), sampler.calls) == (before, 1)


def test_what_cannot_be_saved_shows_before_anything_is_sent(tmp_path):
    bqm, sampler = dimod.BQM({frozenset("a"): 1}, {}, 0, "BINARY"), Counting()
    with pytest.raises(qc.InputError, match="cannot be written"):
        qc.solve(bqm, sampler, job_file=tmp_path / "run.qcz")
    assert sampler.calls == 0
