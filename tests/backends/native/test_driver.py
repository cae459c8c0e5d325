"""Threads, seeds, limits and interruptions. A run that should be stopped would last for days."""

import _thread
import signal
import threading

import numpy as np
import pytest

from qubo_backends import clock
from qubo_backends.native.driver import run_reads
from qubo_backends.native.kernel import Plan
from qubo_backends.native.request import Request
from tests.backends.native.models import BASES, anneal, paired_weights, random_factors, spin_glass

ENDLESS = 10**12
MODELS = {
    "factors": random_factors(paired_weights(60, BASES["published"], 2), "indefinite"),
    "bqm": spin_glass(300, 900),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A shell has its background jobs ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def annealing_threads():
    return [thread for thread in threading.enumerate() if thread.name == "annealer"]


@each_model
@pytest.mark.parametrize("num_sweeps", [40, 3000])
def test_samples_do_not_depend_on_the_threads(model, num_sweeps):
    one, three = (
        anneal(model, num_reads=7, num_sweeps=num_sweeps, num_threads=count) for count in (1, 3)
    )
    assert len(one) == 7
    np.testing.assert_array_equal(one.record.sample, three.record.sample)


def test_each_seed_and_each_read_is_different():
    model, seeds = MODELS["bqm"], (0, 1, 2**31, 2**64, 2**64 + 1, 10**5000)
    samples = [anneal(model, seed, num_reads=2, num_sweeps=0).record.sample for seed in seeds]
    assert len(np.unique(np.vstack(samples), axis=0)) == 2 * len(seeds)


@each_model
@pytest.mark.parametrize("num_threads", [1, 4])
def test_a_target_gives_the_first_read_that_meets_it(model, num_threads):
    options = {"num_reads": 40, "num_sweeps": 12, "num_threads": num_threads}
    target = np.sort(anneal(model, **options).record.energy)[2] + 1e-9
    found = anneal(model, target_energy=target, **options)
    alone = anneal(model, target_energy=target, **options | {"num_threads": 1})
    assert len(found) == 1 and found.first.energy <= target
    np.testing.assert_array_equal(found.record.sample, alone.record.sample)


@each_model
def test_a_target_cuts_a_read_short(model):
    assert anneal(model, num_sweeps=ENDLESS, target_energy=0).first.energy <= 0


@each_model
@pytest.mark.parametrize("schedule", ["auto", "published"])
@pytest.mark.parametrize("time_limit", [1e-9, 0.02])
def test_a_time_limit_cuts_a_read_short(model, schedule, time_limit):
    found = anneal(model, num_sweeps=ENDLESS, time_limit=time_limit, schedule=schedule)
    assert len(found) >= 1
    assert not annealing_threads()


@each_model
def test_with_a_time_limit_reads_go_on_until_the_target(model):
    target = anneal(model, num_reads=4).record.energy.max()
    assert anneal(model, time_limit=1e6, target_energy=target).first.energy <= target + 1e-9


@each_model
@pytest.mark.parametrize("options", [{"num_sweeps": ENDLESS}, {"time_limit": 1e6}])
def test_ctrl_c_stops_every_thread(model, options):
    anneal(model, num_sweeps=1)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        anneal(model, num_threads=2, **options)
    for thread in annealing_threads():
        thread.join(60)
    assert not annealing_threads()


@each_model
@pytest.mark.parametrize("options", [{"num_sweeps": ENDLESS}, {"time_limit": 1e6}])
def test_ctrl_c_can_give_the_samples_so_far(model, options):
    assert "interrupted" not in anneal(model, num_sweeps=1, interruptible=True).info
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    found = anneal(model, num_threads=2, interruptible=True, **options)
    assert found.info["interrupted"] is True and not annealing_threads()
    assert found.first.energy < 0


@each_model
@pytest.mark.parametrize("num_sweeps", [3, 3000])
def test_each_new_best_is_reported_to_the_calling_thread(model, num_sweeps):
    seen = []

    def on_best(energy):
        assert threading.current_thread() is threading.main_thread()
        seen.append(energy)

    found = anneal(model, num_reads=6, num_sweeps=num_sweeps, num_threads=2, on_best=on_best)
    assert (np.diff(seen) < 0).all()
    assert seen[-1] == pytest.approx(found.first.energy)


def test_the_time_limit_covers_preparing_and_scoring(monkeypatch):
    class Slow:
        plan = Plan(num_reads=1000, num_sweeps=1, hot=1, cold=1, seconds_per_sweep=0)
        now = 40.0

        def anneal(self, read):
            self.now += 9
            return 0.0

    kernel = Slow()
    monkeypatch.setattr(clock, "now", lambda: kernel.now)
    limits = {"started": 0, "time_limit": 100, "seconds_per_sample": 1}
    run = run_reads(kernel, Request(plan=Slow.plan, num_bits=3, seed=0, num_threads=1, **limits))
    assert len(run.samples) == 6


@each_model
def test_no_read_is_worse_than_the_initial_state(model):
    best = anneal(model).first
    found = anneal(model, seed=1, num_reads=8, num_sweeps=2, initial_state=best.sample)
    assert found.record.energy.max() <= best.energy + 1e-9
    assert anneal(model, seed=1, num_reads=8, num_sweeps=2).first.energy > best.energy + 1e-9


@each_model
def test_given_temperatures_are_used(model):
    boiling = anneal(model, num_reads=4, num_sweeps=200, schedule=(1e12, 1e12))
    assert boiling.record.energy.mean() > anneal(model, num_reads=4).record.energy.mean()


def test_an_error_on_a_thread_reaches_the_caller():
    class Broken:
        plan = Plan(num_reads=4, num_sweeps=1, hot=1, cold=1, seconds_per_sweep=1)

        def anneal(self, read):
            raise MemoryError("no room")

    with pytest.raises(MemoryError, match="no room"):
        run_reads(Broken(), Request(plan=Broken.plan, num_bits=3, seed=0, num_threads=2))
