"""Products of the form `(A @ x) * (x @ B)` keep their meaning while they stay unmultiplied."""

import itertools

import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends.program import Operator
from qubo_compiler.modelling import sandwiches
from qubo_compiler.problems.conversion import as_problem

SPELLINGS = {
    "both sides": lambda a, x, b: (a @ x * (x @ b)).sum(),
    "one side": lambda a, x, b: np.sum(x * (a @ x @ b)),
    "scaled": lambda a, x, b: (-0.5 * (x @ b) * (a @ x)).sum() + 7 * x[1, 2],
    "transposed": lambda a, x, b: (b @ x.T * (x.T @ a)).sum(),
}


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(sandwiches, "_MOST_TERMS", 0)
    monkeypatch.setattr(sandwiches, "_FEWEST_CELLS", 0)


def problem(spelling, lines, fixed=False):
    random, model = np.random.default_rng(lines), qc.Model()
    a, b = random.integers(1, 9, (lines, lines)), random.integers(1, 9, (6, 6))
    x = model.binary("x", shape=(lines, 6))
    model.add(x.sum(axis=1) == 1)
    model.add(x.sum(axis=0) <= 1)
    model.minimize(SPELLINGS[spelling](a, x, b))
    points = np.eye(6)[list(itertools.permutations(range(6), lines))]
    if fixed:
        model.add(x[[0, 2], [3, 1]] == [1, 0])
        points = points[(points[:, [0, 2], [3, 1]] == [1, 0]).all(axis=1)]
    return model, min(SPELLINGS[spelling](a, point, b) for point in points)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("lines", "fixed"), [(6, False), (6, True), (5, True)])
def test_native_finds_the_optimum_unmultiplied(small, monkeypatch, spelling, lines, fixed):
    model, best = problem(spelling, lines, fixed)
    assert Operator.ASSIGNMENT in as_problem(model).lowering.program.definitions.operators
    monkeypatch.delattr("qubo_backends.native.structured.choice.with_assignments_multiplied")
    assert qc.solve(model, "native", rounds=1, start="random").objective == best


def test_a_qubo_and_a_file_get_the_same_model(small, monkeypatch, tmp_path):
    model, best = problem("scaled", 6)
    qc.save(tmp_path / "model.qcz", model)
    assert qc.solve(qc.load(tmp_path / "model.qcz"), "native", rounds=1).objective == best
    unmultiplied = qc.compile(model).bqm
    monkeypatch.undo()
    assert unmultiplied.is_almost_equal(qc.compile(problem("scaled", 6)[0]).bqm)


def test_an_assignment_of_a_hundred_is_a_small_program():
    a, b = np.random.default_rng(0).integers(1, 99, (2, 100, 100))
    model = qc.Model()
    x = model.permutation("x", 100)
    model.minimize((a @ x * (x @ b)).sum())
    assert as_problem(model).lowering.program.non_zeros < 10 * 100**2
    solution = qc.solve(model, "native", rounds=1, num_sweeps=1, num_reads=1)
    assert solution.objective == (a @ solution[x] * (solution[x] @ b)).sum()
