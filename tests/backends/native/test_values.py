"""The kernel for factored models, against brute force and known optima."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from qubo_backends import BinaryModel, Factors, InputError, get_backend
from tests.backends.native.models import (
    BASES,
    all_states,
    anneal,
    energies,
    ground_energy,
    paired_weights,
    random_factors,
)
from tests.shared_data import shared_file


def in_unit_box(quadratic, linear, bits, constant=0.0):
    weights = paired_weights(len(linear), 2.0 ** np.arange(bits) / (2**bits - 1))
    return Factors(quadratic, linear, constant, sparse.csr_array(weights))


@pytest.mark.parametrize("kind", ["convex", "scaled", "indefinite", "hollow"])
@pytest.mark.parametrize("basis", BASES)
def test_finds_the_ground_state(basis, kind):
    width = len(BASES[basis])
    for shared in sorted({0, width // 2, width}):
        weights = paired_weights(14 if width == 1 else 4, BASES[basis], shared)
        factors = random_factors(weights, kind, seed=shared)
        assert anneal(factors).first.energy == pytest.approx(ground_energy(factors), rel=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_any_matrix_of_weights(seed):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(4, 12)) * (rng.random((4, 12)) < 0.4)
    weights[:, 0] = 0
    factors = random_factors(weights, seed=seed)
    assert anneal(factors).first.energy == pytest.approx(ground_energy(factors))


def test_a_number_on_several_coordinates():
    factors = random_factors(1.7 ** np.arange(16)[None])
    assert anneal(factors).first.energy == pytest.approx(ground_energy(factors), abs=1e-4)


@pytest.mark.parametrize("basis", ["binary", "published", "irregular"])
def test_separable_numbers_are_exact_whatever_their_scales(basis):
    rng, count = np.random.default_rng(1), 300
    values = all_states(4) @ BASES[basis]
    curvatures = 10.0 ** rng.uniform(-12, 12, count) * rng.choice([1, 1, 1, -1], count)
    centres = rng.uniform(values.min() - 1, values.max() + 1, count)
    weights = sparse.csr_array(paired_weights(count, BASES[basis]))
    found = anneal(Factors(np.diag(curvatures), -2 * curvatures * centres, 0.0, weights))
    best = values[(curvatures[:, None] * (values - centres[:, None]) ** 2).argmin(axis=1)]
    np.testing.assert_allclose(weights @ found.record.sample[0], best, atol=1e-12)


def test_thirty_bits_a_number_are_all_used():
    rng = np.random.default_rng(0)
    rows, optimum = rng.normal(size=(40, 8)) + 1, rng.uniform(0.1, 0.9, 8)
    factors = in_unit_box(rows.T @ rows, -2 * rows.T @ rows @ optimum, bits=30)
    found = factors.weights @ anneal(factors).record.sample[0]
    np.testing.assert_allclose(found, optimum, atol=1e-8)


def test_an_ill_conditioned_box_matches_bounded_least_squares():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 40)) + 5 * rng.normal(size=(200, 1))
    y = X @ rng.uniform(-0.3, 1.3, 40) + rng.normal(size=200)
    least = 2 * optimize.lsq_linear(X, y, bounds=(0, 1), method="bvls").cost
    found = anneal(in_unit_box(X.T @ X, -2 * X.T @ y, bits=12, constant=y @ y))
    assert found.first.energy == pytest.approx(least, rel=1e-5)


def test_a_stiff_budget_does_not_freeze_the_numbers():
    """The least Σ cost·x² with Σx = 1 has x in proportion to 1 / cost."""
    costs, stiffness = np.linspace(1, 5, 30), 1e6
    factors = in_unit_box(np.diag(costs) + stiffness, np.full(30, -2 * stiffness), 12, stiffness)
    assert anneal(factors).first.energy == pytest.approx(1 / (1 / costs).sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("spar020-100-1", 706.5),
        ("spar040-100-3", 1866.07447),
        ("spar050-050-1", 1198.40909),
        ("spar070-025-1", 2538.90909),
        ("spar100-075-1", 7384.19565),
    ],
)
def test_non_convex_boxes_reach_their_published_optima(name, optimum):
    size, *numbers = map(float, shared_file(f"boxqp/{name}.in").read_text().split())
    linear, *quadratic = np.reshape(numbers, (-1, int(size)))
    found = anneal(in_unit_box(-0.5 * np.array(quadratic), -linear, bits=8))
    assert -found.first.energy == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize("num_sweeps", [0, 3])
def test_every_sample_is_a_local_minimum(num_sweeps):
    factors = random_factors(paired_weights(12, BASES["irregular"], 2), "indefinite")
    found = anneal(factors, num_reads=6, num_sweeps=num_sweeps)
    for sample, energy in zip(found.record.sample, found.record.energy, strict=True):
        neighbours = sample ^ np.eye(len(sample), dtype=np.int8)
        assert energies(factors, neighbours).min() >= energy - 1e-9


@pytest.mark.parametrize("weights", [np.zeros((2, 3)), np.eye(2)])
def test_a_flat_model(weights):
    found = anneal(Factors(np.zeros((2, 2)), np.zeros(2), 4.0, sparse.csr_array(weights)))
    assert found.first.energy == 4.0


def test_a_model_too_dense_for_a_bqm_is_solved():
    count = 700
    factors = in_unit_box(np.eye(count) + 1e-3, -np.ones(count), bits=16)
    model = BinaryModel(factors)
    assert not get_backend("neal").check(model).fits
    found = get_backend("native", num_reads=1, num_sweeps=20).submit(model).result()
    assert found.first.energy == pytest.approx(-count / (4 * 1.7))


def test_factors_that_are_not_finite_are_refused():
    with pytest.raises(InputError, match="finite"):
        anneal(in_unit_box(np.array([[1, np.nan], [np.nan, 1]]), np.zeros(2), bits=2))


def with_sparse_quadratic(factors):
    return replace(factors, quadratic=sparse.csr_array(factors.quadratic))


@pytest.mark.parametrize("kind", ["convex", "hollow"])
@pytest.mark.parametrize(("basis", "shared"), [("binary", 0), ("irregular", 2), ("published", 4)])
def test_a_sparse_quadratic_gives_the_ground_state(basis, shared, kind):
    factors = random_factors(paired_weights(4, BASES[basis], shared), kind)
    factors.quadratic[[0, 1, 2, 3], [2, 3, 0, 1]] = 0
    found = anneal(with_sparse_quadratic(factors))
    assert found.first.energy == pytest.approx(ground_energy(factors))


def test_a_long_chain_is_never_made_dense():
    count, rng = 20_000, np.random.default_rng(0)
    quadratic = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(count, count))
    optimum = rng.integers(0, 256, count)
    weights = sparse.kron(sparse.eye_array(count), 2.0 ** np.arange(8)[None], format="csr")
    factors = Factors(quadratic.tocsr(), -2 * quadratic @ optimum, 0.0, weights)
    anneal(with_sparse_quadratic(in_unit_box(np.eye(2), np.ones(2), bits=2)))
    tracemalloc.start()
    found = anneal(factors, num_reads=1, num_sweeps=40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert np.mean(weights @ found.record.sample[0] == optimum) > 0.99


@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_numbers_of_one_bit_need_no_bqm(layout):
    weights = np.diag([1, -2, 0.5, 0, 3, 1, 1, 1, 2, 1])[:, ::-1]
    factors = random_factors(weights, "indefinite")
    model = BinaryModel(replace(factors, quadratic=layout(factors.quadratic)))
    found = get_backend("native").submit(model).result()
    assert found.first.energy == pytest.approx(ground_energy(factors))
    assert "bqm" not in vars(model)
