"""Reals in products, from the model to the answer."""

import numpy as np
import pytest

import qubo_compiler as qc


def test_a_binary_times_a_real_needs_no_grid():
    model = qc.Model()
    on, power = model.binary("on", shape=3), model.real("power", 1, 6, shape=3)
    model.add((on * power).sum() == 7.123)
    model.minimize((on * (power**2 * [1, 3, 2] + [4, 30, 5])).sum())
    solution = qc.solve(model, "neal", rounds=4)
    # The first and the last share the load two to one.
    assert solution.feasible and solution.objective == pytest.approx(9 + 7.123**2 * 2 / 3)
    assert not any("grid" in step for step in solution.classical_steps)


def test_a_grid_is_named_and_narrowed():
    model = qc.Model()
    width, depth = model.real("width", 0.1, 4.3), model.real("depth", 0, 5)
    floors = model.integer("floors", 2, 3)
    model.add(floors * width * depth == 4.6)
    model.minimize(width + 1.7 * depth + floors)
    solution = qc.solve(model, "neal", rounds=10)
    assert solution.feasible and len(solution.history) <= 10
    assert solution.objective == pytest.approx(2 + 2 * np.sqrt(2.3 * 1.7), abs=1e-6)
    assert {"a grid of 6 bits for width", "narrowing the grid"} <= set(solution.classical_steps)
    assert solution[width] == pytest.approx(np.sqrt(2.3 * 1.7), abs=1e-2)


def test_an_optimum_on_a_grid_is_not_called_converged():
    model = qc.Model()
    x, y = model.real("x", 0.1, 4.3), model.real("y", 0, 5)
    model.add(x * y >= 2)
    model.minimize(x + y)
    solution = qc.solve(model, "highs", rounds=1)
    assert solution.objective > np.sqrt(8) + 1e-6 and solution.stopped != "converged"


def test_an_equality_among_reals_on_a_grid_is_met():
    model = qc.Model()
    pipes = model.real("pipes", 1, 5, shape=2)
    model.add(pipes.sum() == 5.5)
    model.minimize((np.array([1, 4]) / pipes).sum())
    solution = qc.solve(model, "neal", rounds=10)
    assert solution.feasible and solution.objective == pytest.approx(9 / 5.5, abs=1e-5)
