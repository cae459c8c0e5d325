import numpy as np
import pytest

import qubo_compiler as qc
from tests.oracles import enumerate_model, parabola, random_data

PROBLEMS = {
    "gates": (lambda: qc.Regression(*random_data(0, features=2), max_features=1), {"bits": 2}),
    "real slack": (
        lambda: parabola([1, 1], bounds=(0, 1), constraints=([0.37, 1.13], None, 0.91)),
        {"bits": 4},
    ),
    "uneven basis": (
        lambda: parabola([3, 3], constraints=([1, 2], None, 3.3)),
        {"basis": [0.5, -1.5, 3]},
    ),
    "shared bits": (
        lambda: parabola([5, 6], constraints=([1, 2], None, 11)),
        {"basis": [1, 2, 4], "sharing": qc.SharingPlan(((0, 1),), 1)},
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_finds_the_ground_state(name):
    make, keywords = PROBLEMS[name]
    compiled = qc.compile(make(), **keywords)
    lowest = compiled.solve().sampleset.first.energy
    assert lowest == pytest.approx(enumerate_model(compiled)[1].min())


def test_threads_do_not_change_the_samples():
    compiled = qc.compile(qc.Regression(*random_data(0, features=6), max_features=3))
    one, two = (compiled.solve(num_threads=count).sampleset.record.sample for count in (1, 2))
    assert np.array_equal(one, two)


def knapsack():
    return parabola([5, 6, 4], bounds=(0, 5), integrality=True, constraints=([2, 3, 4], None, 13))


@pytest.mark.parametrize(("penalty", "feasible"), [(None, True), (50, True), (1e-3, False)])
def test_a_weight_is_taken_as_given(penalty, feasible):
    compiled = qc.compile(knapsack(), penalty=penalty)
    solution = compiled.solve()
    assert solution.sampleset.first.energy == pytest.approx(enumerate_model(compiled)[1].min())
    assert solution.feasible == feasible


def test_no_read_ends_above_its_initial_state():
    compiled = qc.compile(knapsack())
    best = compiled.solve().sampleset.first
    again = compiled.solve(initial_state=best.sample, num_sweeps=0, seed=1).sampleset
    assert again.record.energy.max() == pytest.approx(best.energy)


def test_refitting_the_reals_is_named():
    compiled = qc.compile(qc.Regression(*random_data(0), max_features=2))
    assert "real variables by refitting each subset" in compiled.solve().classical_steps
