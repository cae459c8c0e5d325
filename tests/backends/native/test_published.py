import numpy as np
import pytest

from qubo_backends import BinaryModel
from qubo_backends.native.published import PublishedKernel
from tests.backends.native.models import (
    BASES,
    anneal,
    ground_energy,
    paired_weights,
    random_factors,
)


@pytest.mark.parametrize("as_bqm", [False, True])
@pytest.mark.parametrize("shared", [0, 2, 4])
def test_finds_the_ground_state(shared, as_bqm):
    factors = random_factors(paired_weights(4, BASES["published"], shared))
    source = factors.to_bqm().change_vartype("SPIN", inplace=False) if as_bqm else factors
    found = anneal(source, schedule="published", num_sweeps=50_000)
    assert found.record.energy.tolist() == pytest.approx([ground_energy(factors)])


def test_has_the_papers_temperatures():
    plan = PublishedKernel(BinaryModel(random_factors(np.eye(2)))).plan
    assert (plan.num_reads, plan.num_sweeps, plan.hot) == (1, 10**6, 500)
    assert (plan.cold / plan.hot) ** (1 / plan.num_sweeps) == pytest.approx(0.99996, abs=1e-12)


def test_returns_the_best_state_seen_and_not_the_last():
    """One iteration, at a temperature far above this model's energies, ends anywhere."""
    factors = random_factors(0.01 * np.eye(8))
    start = anneal(factors).record.sample[0]
    found = anneal(factors, schedule="published", num_sweeps=1, initial_state=start, num_reads=9)
    assert found.record.energy.tolist() == pytest.approx([ground_energy(factors)] * 9, abs=1e-12)
