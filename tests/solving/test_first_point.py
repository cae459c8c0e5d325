"""What happens before anything is sent: the checks of a model, and its first feasible point."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import milp

import qubo_compiler as qc
from qubo_compiler.solving.pilot.propagation import Propagator


def integer_program(seed, size=7, rows=9, top=2):
    """Many of these are infeasible, some of them only in whole numbers."""
    random = np.random.default_rng(seed)
    A = random.integers(-3, 5, (rows, size)) * (random.random((rows, size)) < 0.5)
    lower = A @ random.integers(0, top + 1, size) + random.choice([0, 0, -2, -9, 3], rows)
    upper = lower + random.choice([0, 1, np.inf, np.inf], rows)
    named = {f"r{i}": (A[i], lower[i], upper[i]) for i in range(rows)}
    costs = random.normal(size=size)
    problem = qc.QuadraticProgram(None, costs, bounds=(0, top), integrality=1, constraints=named)

    def exact(names=named):
        rows = [(named[name][0][None], *named[name][1:]) for name in names]
        return milp(costs, constraints=rows, bounds=(0, top), integrality=1)

    return problem, exact


def partitioning(seed, elements=24, sets=160):
    random = np.random.default_rng(seed)
    planted = random.integers(0, 6, elements)[:, None] == np.arange(6)
    A = np.hstack([random.random((elements, sets)) < 0.17, planted]).astype(float)
    costs = A.sum(axis=0) * random.uniform(1, 2, sets + 6) + 1
    return qc.QuadraticProgram(None, costs, bounds=(0, 1), integrality=1, constraints=(A, 1, 1))


@pytest.mark.parametrize("seed", range(30))
def test_a_conflict_is_infeasible_and_minimal_and_a_feasible_model_has_none(seed):
    problem, exact = integer_program(seed)
    solution = qc.solve(problem, "descent", rounds=1)
    assert solution.feasible == exact().success
    if solution.feasible:
        assert solution.conflict == () and solution.stopped != "infeasible"
        return
    assert solution.stopped == "infeasible" and not solution.history
    assert exact(solution.conflict).status == 2
    for member in solution.conflict:
        assert exact(set(solution.conflict) - {member}).success


def test_a_short_roster_names_its_conflict_and_keeps_it_when_saved(tmp_path):
    model = qc.Model()
    works = model.binary("works", shape=(3, 5))
    model.add(works.sum(axis=0) >= 2, name="cover")
    model.add(works.sum(axis=1) <= 3, name="rest")
    model.add(works[0, 0] + works[1, 1] <= 1, name="beside the point")
    solution = qc.solve(model, "dwave-emulator")
    assert len(solution.conflict) == 8 and "beside the point" not in solution.conflict
    assert "cannot hold together: cover[0]" in repr(solution)
    assert qc.check(model, "dwave").submissions == 0
    qc.save(tmp_path / "roster.qcz", solution)
    assert qc.load(tmp_path / "roster.qcz").conflict == solution.conflict


def test_a_miss_within_the_tolerance_is_no_conflict():
    model = qc.Model()
    x, y = model.real("x", 0, 1), model.real("y", 0, 1)
    model.add(x + y >= 1.5)
    model.add(x + 2 * y <= 1.99)
    model.minimize(x)
    assert qc.solve(model).stopped == "infeasible"
    assert qc.solve(model, tolerance=0.1, rounds=2).stopped != "infeasible"


@pytest.mark.parametrize("backend", ["native", "neal", "highs"])
def test_an_unbounded_model_names_what_runs_away(backend):
    model = qc.Model()
    made, sold = model.integer("made", 0, None), model.integer("sold", 0, None)
    model.add(sold <= made + 2)
    model.maximize(5 * sold - 2 * made - model.real("fee", 1, None) ** 2)
    with pytest.raises(qc.InputError, match=r"no maximum.*'made' rises and 'sold' rises\. "):
        qc.solve(model, backend)


def test_a_concave_cost_on_an_open_variable_is_unbounded():
    model = qc.Model()
    model.minimize(model.binary("on") - model.integer("depth", None, 3) ** 2)
    with pytest.raises(qc.InputError, match="'depth' falls"):
        qc.solve(model)


@pytest.mark.parametrize("seed", range(4))
def test_one_submission_is_feasible_and_says_whose_work_that_is(seed):
    solution = qc.solve(partitioning(seed), "descent", rounds=1)
    assert solution.feasible and solution.objective <= solution.first_objective + 1e-9
    assert any(step.startswith("first point (") for step in solution.classical_steps)
    assert ("descent did not improve on it" in repr(solution)) == (not solution.improved)


def test_a_random_start_or_a_feasible_one_has_no_first_point():
    problem = partitioning(0)
    for start in ("random", qc.solve(problem, "highs")):
        solution = qc.solve(problem, "descent", rounds=1, start=start)
        assert solution.first_objective is None and "first point" not in repr(solution)
    with pytest.raises(qc.InputError, match='or "random"'):
        qc.solve(problem, start="greedy")


@pytest.mark.parametrize("seed", range(30))
def test_propagation_loses_no_feasible_point(seed):
    program = integer_program(seed, size=5, rows=3)[0].lowering.program
    points = np.array(list(itertools.product(range(3), repeat=5)), float)
    propagator, at = Propagator(program), np.array([seed % 5])
    for value in np.arange(3.0)[:, None]:
        (lower, upper, *_), taken = propagator.tightened(propagator.root, at, value, value)
        left = points[program.satisfied(points) & (points[:, at[0]] == value)]
        assert ((lower <= left) & (left <= upper)).all() and (taken or not len(left))


def test_a_knapsacks_first_point_needs_no_numba():
    script = """
import sys, numpy as np, qubo_compiler as qc
w = np.random.default_rng(0).integers(1, 100, (2, 400))
p = qc.QuadraticProgram(None, -w[0], bounds=(0, 1), integrality=1, constraints=(w[1], 0, 5000))
assert qc.solve(p, "descent", rounds=1).first_objective < 0 and "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("seed", range(10))
def test_the_highs_backend_proves_what_it_finds(seed):
    problem, exact = integer_program(seed, rows=4)
    solution, expected = qc.solve(problem, "highs", start="random"), exact()
    assert solution.stopped == ("converged" if expected.success else "infeasible")
    assert not expected.success or solution.objective == pytest.approx(expected.fun)


def test_the_highs_backend_takes_products_of_binaries():
    Q = np.random.default_rng(0).normal(size=(8, 8))
    problem = qc.QuadraticProgram(
        Q, np.zeros(8), bounds=(0, 1), integrality=1, constraints=(np.ones(8), 3, 3)
    )
    best = min(Q[np.ix_(on, on)].sum() for on in itertools.combinations(range(8), 3))
    assert qc.solve(problem, "highs").objective == pytest.approx(best)


def test_a_repair_keeps_open_integers_finite():
    model = qc.Model()
    width, depth = model.integer("width", 0), model.integer("depth", 0)
    model.add(width * depth >= 900)
    model.minimize(width + depth)
    solution = qc.solve(model, "descent", rounds=2)
    assert solution.feasible and 60 <= solution.objective < np.inf


def test_a_packing_whose_relaxation_rounds_to_nothing_is_filled():
    model = qc.Model()
    lit = model.binary("lit", shape=9)
    model.add(lit + lit[np.roll(np.arange(9), 1)] + lit[np.roll(np.arange(9), 4)] <= 1)
    model.maximize(lit.sum())
    assert qc.solve(model, "descent", rounds=1).first_objective >= 1
