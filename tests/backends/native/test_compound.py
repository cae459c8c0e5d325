import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends.native.choice import choose_kernel
from qubo_backends.native.compound import CompoundKernel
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
    assert isinstance(choose_kernel(compiled.model, published=False), CompoundKernel)
    lowest = compiled.solve().sampleset.first.energy
    assert lowest == pytest.approx(enumerate_model(compiled)[1].min())


def test_threads_do_not_change_the_samples():
    compiled = qc.compile(qc.Regression(*random_data(0, features=6), max_features=3))
    one, two = (compiled.solve(num_threads=count).sampleset.record.sample for count in (1, 2))
    assert np.array_equal(one, two)
