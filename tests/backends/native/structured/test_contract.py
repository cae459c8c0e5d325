"""What every structured kernel promises to the compiler and to the driver."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from qubo_backends import InputError, get_backend
from qubo_backends.native.request import Request
from qubo_backends.native.structured.choice import choose_kernel
from tests.backends.native.structured.builders import build, permutation_model, sample
from tests.backends.native.structured.test_mixed import lot_sizing


def models():
    random, eye = np.random.default_rng(0), np.eye(12)
    first, second, root = random.random((3, 12, 12))
    switched = np.block([[eye, -eye], [np.zeros(12), np.ones(12)]])
    return {
        "knapsack": build(-random.random(40), random.random((3, 40)), (-np.inf, 6)),
        "assignment": permutation_model(np.kron(first, second), 0 * eye, random),
        "tour": permutation_model(np.kron(np.roll(eye, 1, axis=1), second), 0 * eye, random),
        "lot sizing": lot_sizing(0, periods=6),
        "subset": build(
            np.append(-random.random(12), np.zeros(12)),
            switched,
            (-np.inf, [0] * 12 + [3]),
            integer=np.arange(24) >= 12,
            quadratic=np.pad((root - 0.5) @ (root - 0.5).T, (0, 12)),
        ),
    }


every_kernel = pytest.mark.parametrize("model", models().values(), ids=list(models()))


@every_kernel
def test_the_seed_fixes_the_samples_whatever_the_threads(model):
    one, two = (sample(model, 5, num_sweeps=20, num_threads=count).record for count in (1, 2))
    assert np.array_equal(one.sample, two.sample)


@every_kernel
def test_no_read_ends_worse_than_its_start(model):
    best = sample(model, num_sweeps=300).first
    started = replace(model, start=np.array(list(best.sample.values())))
    assert sample(started, 1, num_sweeps=2).record.energy.max() <= best.energy + 1e-9


@every_kernel
def test_a_pickled_kernel_reports_the_true_energy(model):
    kernel, size = pickle.loads(pickle.dumps(choose_kernel(model))), model.num_variables
    plan, start = kernel.plan._replace(num_sweeps=20), np.full(size, np.nan)
    read = Request(plan=plan, num_bits=size, seed=0, num_threads=1, start=start).read(0)
    assert kernel.anneal(read) == pytest.approx(model.energies(read.bits[None])[0])


@every_kernel
def test_a_time_limit_ends_an_endless_read(model):
    assert len(sample(model, num_sweeps=10**11, num_reads=1, time_limit=0.03)) == 1


def test_what_is_left_to_the_compiler():
    backend, mixed = get_backend("native"), {"integer": np.array([True, False, False])}
    saddle = np.array([[0, 0, 0], [0, 1, 2], [0, 2, 1]])
    assert backend.accepts(build([1, 1, 1], quadratic=saddle))
    assert backend.accepts(build([1, 1, 1], quadratic=saddle.clip(max=1), **mixed))
    assert not backend.accepts(build([1, 1, 1], quadratic=saddle, **mixed))
    assert not backend.accepts(build([1, 1, 1], bounds=(0, [0, 1, 1]), **mixed))
    assert not backend.accepts(build([1, 1], bounds=(0, np.inf)))
    assert not get_backend("native", schedule="published").accepts(build([1, 1]))
    with pytest.raises(InputError, match="compile the problem"):
        sample(build([1, 1], integer=False))


@every_kernel
def test_reads_that_the_clock_sizes(model):
    best = sample(model, num_sweeps=0).first.energy
    assert sample(model, time_limit=60, target_energy=best + 1e-9).first.energy <= best + 1e-9
    assert model.satisfied(sample(model, time_limit=0.15).record.sample).any()


def test_with_no_objective_the_first_feasible_point_ends_a_time_limit():
    model = build(np.zeros(4), [[3, 5, 7, 9]], (12, 12))
    assert len(sample(model, time_limit=30)) == 1
