"""The search that alternates between the whole program and small cores of it."""

import itertools

import numpy as np
import pytest
from scipy.optimize import milp

import qubo_compiler as qc
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.solving.pilot import Budget, LinearPilot
from qubo_compiler.solving.pilot.neighbourhoods import Guide, Neighbourhoods, Recipe


def depots(seed, sites=4, customers=9):
    """Each customer is served by one open site, which has a capacity and a fixed charge."""
    random, model = np.random.default_rng(seed), qc.Model()
    opened, served = model.binary("open", shape=sites), model.choice("at", sites, shape=customers)
    model.add(random.integers(2, 9, customers) @ served <= 20 * opened)
    trips, charges = random.integers(1, 30, (customers, sites)), random.integers(20, 60, sites)
    model.minimize((trips * served).sum() + charges @ opened)
    return as_problem(model)


@pytest.mark.parametrize("guide", Guide)
def test_a_core_is_the_program_with_most_variables_held(guide):
    program, random = depots(0).lowering.program, np.random.default_rng(0)
    pilot = LinearPilot(program, 0, 1e-6)
    pilot.seek(5.0, repairs=False)
    regions, found = Neighbourhoods(pilot, random), 0
    for flags in itertools.product((True, False), repeat=3):
        if core := regions.core(Recipe(8, guide, *flags), pilot.point, Budget(1.0)):
            found += 1
            assert 0 < core.discrete.sum() < program.size
            assert (core.clip(pilot.point) == pilot.point).all()
            # A row that was dropped holds at every point of the core.
            points = random.integers(core.lower, core.upper + 1, (50, core.size)).astype(float)
            assert core.excess(points).sum(axis=1) == pytest.approx(program.excess(points).sum(1))
    assert found


def test_cores_reach_the_optimum_and_a_seed_gives_the_same_run():
    problem = depots(1)
    program = problem.lowering.program
    rows = program.rows, program.row_lower, program.row_upper
    optimum = milp(program.linear, constraints=rows, bounds=(0, 1), integrality=1).fun
    first, again = (qc.solve(problem, seed=3) for _ in range(2))
    assert first.strategy == "cores" and first.objective == pytest.approx(optimum)
    assert first.history == again.history and (first.values == again.values).all()


def test_a_given_effort_is_spent_on_the_whole_program():
    assert qc.solve(depots(0), rounds=1, num_sweeps=10).strategy == "whole"


def test_an_integer_fit_is_no_worse_than_its_rounded_relaxation():
    random, model = np.random.default_rng(0), qc.Model()
    A, truth = random.random((90, 80)), random.integers(0, 4, 80)
    model.minimize(((A @ model.integer("level", 0, 3, shape=80) - A @ truth) ** 2).sum())
    assert qc.solve(model, "descent", rounds=1).values.tolist() == truth.tolist()


def test_whole_flows_behind_fixed_charges_are_found_as_reals():
    random, model = np.random.default_rng(2), qc.Model()
    built, flow = model.binary("built", shape=(4, 4)), model.integer("flow", 0, 9000, shape=(4, 4))
    amounts = random.integers(1000, 9000, 4)
    model.add(flow.sum(axis=1) == amounts)
    model.add(flow.sum(axis=0) == amounts[::-1] + np.array([700, -300, -900, 500]))
    model.add(flow <= 9000 * built)
    model.minimize(
        (random.random((4, 4)) * flow + random.integers(2000, 6000, (4, 4)) * built).sum()
    )
    solution = qc.solve(model)
    assert solution.objective == pytest.approx(qc.solve(model, "highs").objective)
    assert solution.feasible and not (solution.values % 1).any()
