"""A job file gives its answer where its models cannot be made again, and to one run at a time."""

import json
import subprocess
import sys
from contextlib import suppress

import dimod
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import qubo_compiler as qc
from qubo_compiler.solving.journal import Entry
from tests.fakes import FAKES, FakeDigitalAnnealer
from tests.oracles import parabola
from tests.solving.problems import BY_STRATEGY, Counting

pytestmark = pytest.mark.filterwarnings("ignore::qubo_compiler.RangeWarning")


def purchases(most=4):
    model = qc.Model()
    crates = model.integer("crates", 0, [most, 6, 3], shape=3)
    model.maximize(crates @ [5, 2, 3])
    model.add(crates.sum() <= 8)
    return model


def picks():
    model = qc.Model()
    take = model.binary("take", shape=5)
    model.maximize(take @ [4, 5, 3, 6, 2] - 3 * take[0] * take[1])
    model.add(take @ [3, 4, 2, 5, 1] <= 8)
    return model


CASES = BY_STRATEGY | {
    "moves": lambda: (picks(), {}),
    "whole": lambda: (picks(), {}),
    "compiled": lambda: (qc.compile(parabola([0.3, -1.7]), bits=3, pilot=None), {}),
}


def as_another_release(monkeypatch):
    monkeypatch.setattr(Entry, "is_like", lambda *_: False)


def left_waiting(fake, path, name, rounds, waits_in):
    problem, keywords = CASES[name]()
    keywords |= {"strategy": None if name == "compiled" else name, "num_reads": 4}
    with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt):
        job = type(qc.compile(picks()).attach("digital-annealer", "any", **fake.options).job)
        collect = job.collect

        def interrupted(self, *arguments):
            if fake.submissions == waits_in:
                raise KeyboardInterrupt
            return collect(self, *arguments)

        patch.setattr(job, "collect", interrupted)
        qc.solve(
            problem, "digital-annealer", rounds=rounds, job_file=path, **keywords, **fake.quick
        )
    assert fake.submissions == waits_in and fake.jobs


@pytest.fixture
def fake():
    with FakeDigitalAnnealer() as service:
        service.quick = service.options | {"poll_interval": 0.001}
        yield service


@pytest.mark.parametrize("name", CASES)
def test_a_pending_job_is_decoded_from_the_file_alone(fake, tmp_path, monkeypatch, name):
    left_waiting(fake, path := tmp_path / "run.qcz", name, rounds=1, waits_in=1)
    jobs = {id: dict(job) for id, job in fake.jobs.items()}
    with path.open("rb") as file:
        by_strategy = qc.load(file, **fake.quick).result()
    fake.jobs.update(jobs)
    # No strategy is to be had at all.
    monkeypatch.setattr(qc.Run, "_replays", lambda *_: ())
    run = qc.load(path, **fake.quick)
    assert run.pending_job().id in jobs
    alone = run.result()
    assert alone.feasible and alone.strategy == by_strategy.strategy
    assert alone.problem.sign * (alone.objective - by_strategy.objective) < 1e-6
    assert alone.objective == pytest.approx(alone.problem.objective(alone.values))
    assert set(by_strategy.classical_steps) <= set(alone.classical_steps)
    assert fake.submissions == len(run.samplesets) == 1 and not fake.jobs
    assert qc.load(path, **fake.quick).result().objective == alone.objective


@pytest.mark.filterwarnings("ignore::qubo_compiler.RoundsWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_rounds_that_are_left_start_from_the_best_point(fake, tmp_path, monkeypatch, name):
    left_waiting(fake, path := tmp_path / "run.qcz", name, rounds=4, waits_in=2)
    before = (run := qc.load(path, **fake.quick)).journal.best
    as_another_release(monkeypatch)
    solution = run.result()
    assert 2 < len(solution.history) == len(run.samplesets) == fake.submissions <= 4
    assert solution.history[0] == before.history[0] and solution.feasible
    costs = [solution.problem.sign * it.objective for it in solution.history if it.feasible]
    assert costs == sorted(costs, reverse=True) and run.error is None
    assert solution.objective == solution.history[-1].objective


def test_the_same_qubo_with_another_encoding_is_not_replayed(tmp_path):
    """Both models give one QUBO, in which the same bits are different numbers."""
    entries = []
    for low in (0, 10):
        problem = qc.QuadraticProgram(
            [[1]], [-2 * (low + 1)], (low + 1) ** 2, bounds=(low, low + 3), integrality=1
        )
        qc.solve(problem, Counting(), job_file=(path := tmp_path / f"{low}.qcz"))
        entries += qc.load(path).journal.entries
    assert entries[0].fingerprint == pytest.approx(entries[1].fingerprint)
    assert entries[0].is_like(entries[0]) and not entries[0].is_like(entries[1])


@pytest.mark.parametrize(
    ("problem", "keywords", "cause"),
    [
        (purchases(5), {}, "another model"),
        (purchases(), {"seed": 1}, "differs in its seed"),
        (purchases(), {"encoding": "unary"}, "differs in its keywords"),
    ],
)
def test_another_call_is_refused_but_more_rounds_are_not(tmp_path, problem, keywords, cause):
    path, sampler = tmp_path / "run.qcz", Counting()
    qc.solve(purchases(), sampler, job_file=path)
    before = path.read_bytes()
    with pytest.raises(qc.InputError, match=cause):
        qc.solve(problem, sampler, job_file=path, **keywords)
    assert (path.read_bytes(), sampler.calls) == (before, 1)
    again = qc.solve(purchases(), sampler, job_file=path, rounds=2)
    assert len(again.history) == sampler.calls


def test_a_second_run_is_refused_while_the_first_lasts_and_then_sends_nothing(tmp_path):
    path, sampler, waiting = tmp_path / "run.qcz", Counting(), []
    script = "import sys, qubo_compiler as qc; qc.load(sys.argv[1], backend='neal').result()"

    def meanwhile(done, _):
        if done == 1:
            other = subprocess.run([sys.executable, "-c", script, path], capture_output=True)
            assert b"another run is using" in other.stderr
            waiting.append(qc.load(path, backend=sampler))

    problem = parabola([0.3, -1.7])
    first = qc.solve(problem, sampler, rounds=3, bits=3, job_file=path, progress=meanwhile)
    assert waiting[0].result().history == first.history and sampler.calls == 3
    assert [*tmp_path.iterdir()] == [path]


def test_a_ticket_is_refused_by_a_model_with_another_encoding(fake):
    ours, other = (qc.compile(parabola([at, 1]), bits=3) for at in (0.3, 4))
    ticket = json.loads(json.dumps(ours.submit("digital-annealer", **fake.quick).ticket()))
    assert ours.num_variables == other.num_variables
    with pytest.raises(qc.InputError, match="another encoding"):
        other.attach("digital-annealer", ticket, **fake.quick)
    assert ours.attach("digital-annealer", ticket, **fake.quick).result().feasible


def test_samples_of_a_larger_model_are_refused():
    compiled = qc.compile(purchases())
    bits = np.zeros(compiled.num_variables + 3, np.int8)
    for samples in (bits, dict(enumerate(bits)), dimod.SampleSet.from_samples(bits, "BINARY", 0)):
        for decode in (compiled.decode, compiled.solution_from):
            with pytest.raises(qc.InputError, match=str(compiled.num_variables)):
                decode(samples)


def test_equal_eigenvalues_leave_the_encoding_to_neither_round_off_nor_threads():
    random, levels = np.random.default_rng(3), 60
    X, y = np.eye(levels)[np.arange(3 * levels) % levels], random.normal(size=3 * levels)
    marks = []
    for threads in (1, 2):
        # The order of the rows changes the round-off, on a machine with one core too.
        order = random.permutation(len(y))
        with threadpool_limits(threads):
            marks.append(qc.compile(qc.Regression(X[order], y[order], l2=0.5)).encoding)
    assert marks[0].has_mark(marks[1].mark)


def two_machines():
    """Its makespan is a definition, and presolve eliminates its total."""
    model, hours = qc.Model(), np.array([3, 5, 2, 7])
    first, total = model.binary("first", shape=4), model.integer("total", 0, 17)
    model.add(total == first @ hours)
    model.minimize(np.maximum(total, 17 - total) + first[0] / 2)
    return model


@pytest.mark.parametrize(
    ("backend", "strategy"), [("dwave", "moves"), ("leap-hybrid", "refine"), ("leap-cqm", "whole")]
)
def test_definitions_and_presolve_are_undone_from_the_file(
    tmp_path, monkeypatch, backend, strategy
):
    path, quick = tmp_path / "run.qcz", {"poll_interval": 0.001}
    with FAKES[backend]("never ends") as fake:
        call = {"strategy": strategy, "job_file": path, **quick, **fake.options}
        with pytest.raises(qc.JobPendingError):
            qc.solve(two_machines(), backend, timeout=2, **call)
        monkeypatch.setattr(qc.Run, "_replays", lambda *_: ())
        fake.fault = None
        solution = qc.solve(two_machines(), backend, **call)
    *first, total = solution.values
    assert fake.submissions == 1 and solution.feasible and total == np.dot(first, [3, 5, 2, 7])
    assert solution.objective == max(total, 17 - total) + first[0] / 2 <= 10.5


def test_a_saved_model_with_definitions_decodes_every_sample_as_before(tmp_path):
    qc.save(tmp_path / "model.qcz", compiled := qc.compile(two_machines()))
    bits = np.random.default_rng(0).integers(0, 2, (20, compiled.num_variables))
    loaded = qc.load(tmp_path / "model.qcz")
    assert (loaded.decode(bits) == compiled.decode(bits)).all()
    assert loaded.solution_from(bits).objective == compiled.solution_from(bits).objective
