"""A solution says how it was found, and open integers get a window that widens."""

import logging

import numpy as np

import qubo_compiler as qc
from benchmarks.support.restatements import makespan, restated, tour
from qubo_compiler.solving.widening import WINDOW


def test_a_solution_names_its_structure_strategy_and_kernel(tmp_path):
    solution = qc.solve(restated(tour, "== as <= and >=", 7), rounds=1)
    text = solution.explain()
    assert "tour of 7 cities" in text and "whole" in text and "parallel rows" in text
    qc.save(tmp_path / "tour.qcz", solution)
    assert qc.load(tmp_path / "tour.qcz").explain() == text


def test_the_log_says_why_a_strategy_did_not_apply(caplog):
    with caplog.at_level(logging.DEBUG, "qubo_compiler"):
        solution = qc.solve(restated(makespan, "textbook", 6), "neal", rounds=2, strategy="moves")
        qc.solve(restated(tour, "textbook", 5), "neal", rounds=2)
    assert "definitions: 1 max" in solution.explain()
    assert "'subsets': does not apply, since it needs" in caplog.text


def test_a_window_widens_to_an_optimum_far_outside_it():
    """The product in the row hides from the relaxation where the optimum is."""
    model = qc.Model()
    a, b = model.integer("a", 0), model.integer("b", 0)
    model.add(a * b >= 250_001)
    model.add(a - 2 * b >= -b * b)
    model.minimize(a + 3 * b)
    solution = qc.solve(model)
    wide = np.arange(1, 5000)
    assert solution.feasible and solution.objective == (np.ceil(250_001 / wide) + 3 * wide).min()
    assert solution.strategy == "whole" and WINDOW in solution.classical_steps
