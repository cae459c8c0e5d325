"""Tours and quadratic assignments are recognised in any order, and solved."""

from dataclasses import replace

import numpy as np
import pytest

from qubo_backends.native.structured.choice import choose_kernel
from tests.backends.native.structured.builders import lowest, optimum, permutation_model

SIDE = 7
CYCLE, PATH = np.roll(np.eye(SIDE), 1, axis=1), np.eye(SIDE, k=1)


def check(model, kernel):
    assert type(choose_kernel(model)).__name__ == kernel
    best = optimum(model)
    assert lowest(model) == pytest.approx(best)
    assert lowest(model, target_energy=best + 1e-9, num_reads=100) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("shape", ["cycle", "path", "path from a depot"])
def test_tours(shape, symmetric, seed):
    random = np.random.default_rng(seed)
    legs, linear = 1e5 * random.random((SIDE, SIDE)), np.zeros((SIDE, SIDE))
    if shape == "path from a depot":
        linear[[0, -1]] = 1e5 * random.random((2 - symmetric, SIDE))
    quadratic = np.kron(CYCLE if shape == "cycle" else PATH, legs + symmetric * legs.T)
    check(permutation_model(quadratic, linear, random), "TourKernel")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("symmetric", [True, False])
def test_quadratic_assignments(symmetric, seed):
    random = np.random.default_rng(seed)
    flows, distances, linear = random.normal(size=(3, SIDE, SIDE))
    quadratic = np.kron(flows + symmetric * flows.T, distances)
    check(permutation_model(quadratic, linear, random), "SwapKernel")


def test_a_tour_may_have_a_cost_for_each_step_and_a_linear_assignment_is_swapped():
    random = np.random.default_rng(0)
    legs, linear = random.random((2, SIDE, SIDE))
    for weight, kernel in ((1, "TourKernel"), (0, "SwapKernel")):
        check(permutation_model(weight * np.kron(CYCLE, legs), linear, random), kernel)


def test_a_stray_coupling_or_a_forbidden_cell_leaves_a_tour():
    random = np.random.default_rng(0)
    quadratic = np.kron(CYCLE, random.random((SIDE, SIDE)))
    model = permutation_model(quadratic, np.zeros((SIDE, SIDE)), random)
    forbidden = replace(model, upper=np.arange(SIDE**2).clip(max=1.0))
    assert lowest(forbidden) == pytest.approx(optimum(model))
    quadratic[0, 3 * SIDE + 1] = 1e-4
    check(permutation_model(quadratic, np.zeros((SIDE, SIDE)), random), "TourKernel")


def test_cities_on_a_circle_are_visited_in_order():
    size = 30
    points = np.exp(2j * np.pi * np.arange(size) / size)
    quadratic = np.kron(np.roll(np.eye(size), 1, axis=1), np.abs(points[:, None] - points))
    model = permutation_model(quadratic, np.zeros((size, size)), np.random.default_rng(0))
    assert lowest(model) == pytest.approx(2 * size * np.sin(np.pi / size))
