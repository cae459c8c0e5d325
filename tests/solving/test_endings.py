"""A solution says how its run really ended, and whose work it is."""

import numpy as np
import pytest
from scipy.optimize import milp

import qubo_compiler as qc
from tests.oracles import parabola, random_data
from tests.solving.problems import Counting, linear_program


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("integers", [0, 3])
def test_no_run_converges_away_from_the_optimum(seed, integers):
    cost, keywords = linear_program(seed, integers)
    problem, optimum = qc.QuadraticProgram(None, cost, **keywords), milp(cost, **keywords).fun
    coarse = qc.compile(problem, bits=4).solve(Counting(), rounds=30)
    for solution in (coarse, qc.solve(problem, Counting(), rounds=30)):
        assert solution.stopped in (None, "converged", "stalled")
        if solution.stopped == "converged":
            assert solution.feasible and solution.objective == pytest.approx(optimum, rel=1e-3)


def test_an_answer_that_no_bound_confirms_stalls_and_shows_its_gap():
    # The relaxation opens seven tenths of the second site, for 1.54.
    rows = [([1, 1, 0, 0], 0.7, np.inf), ([[1, 0, -0.71, 0], [0, 1, 0, -1]], -np.inf, 0)]
    problem = qc.QuadraticProgram(
        None, [1, 1, 1, 1.2], bounds=(0, 1), integrality=[0, 0, 1, 1], constraints=rows
    )
    solution = qc.compile(problem, bits=4).solve("exact", rounds=60)
    assert (solution.objective, solution.stopped) == (pytest.approx(1.7, abs=1e-5), "stalled")
    assert solution.gap == pytest.approx(1 - 1.54 / 1.7, abs=1e-5)
    assert f"{100 * solution.gap:.3g}% to the bound" in str(solution)


def test_a_run_that_is_cut_off_while_improving_says_so():
    compiled = qc.compile(qc.Regression(*random_data(0)), bits=3, pilot=None)
    assert "more would help" in str(compiled.solve(rounds=4))
    assert "more would help" not in str(compiled.solve(rounds=99))


def test_there_is_no_gap_without_a_bound_or_a_feasible_answer():
    assert qc.solve(qc.QuadraticProgram([[-1]], [0], bounds=(0, 1))).gap is None
    problem = parabola([0, 0], bounds=(0, 1), constraints=([1, 1], 1, None))
    compiled = qc.compile(problem)
    assert compiled.solution_from(np.zeros(compiled.num_variables)).gap is None


@pytest.mark.parametrize(
    ("keywords", "steps"),
    [
        ({"sharing": "eigenvectors"}, ("Metropolis pilot", "diagonalisation")),
        ({"pilot": None, "sharing": None}, ("relaxation for the ranges",)),
        ({"pilot": "analytic", "sharing": None}, ("closed-form optimum as the centre",)),
        ({"basis": [1, -2], "sharing": None}, ()),
    ],
)
def test_classical_steps_are_named(keywords, steps):
    compiled = qc.compile(qc.Regression(*random_data(0)), **keywords)
    assert compiled.solve().classical_steps == steps
    assert ("separable" in compiled.explain()) == ("diagonalisation" in steps)


@pytest.mark.parametrize("solve", [qc.solve, lambda p, s: qc.compile(p).solve(s, rounds=3)])
def test_what_presolve_settles_names_no_backend_and_counts_no_round(solve):
    rows = ([[1, 1], [1, -1]], [3, 1], [3, 1])
    solution = solve(parabola([0, 0], constraints=rows), sampler := Counting())
    assert solution.values == pytest.approx([2, 1])
    assert (solution.backend, solution.history, sampler.calls) == ("none", (), 0)
    assert "no backend was used" in str(solution) and "presolve" in solution.classical_steps[0]


@pytest.mark.parametrize("row", [([2, 4, 6], 5, 5), ([1, 1, 1], 3.5, None)])
@pytest.mark.parametrize("solve", [qc.solve, lambda p, s: qc.compile(p).solve(s)])
def test_a_row_that_nothing_meets_is_named_before_anything_is_sent(row, solve):
    problem = parabola([1, 1, 1], bounds=(0, 1), integrality=1, constraints={"odd": row})
    solution = solve(problem, sampler := Counting())
    assert (solution.stopped, list(solution.violations), sampler.calls) == (
        "infeasible",
        ["odd"],
        0,
    )


def test_a_mixed_model_ends_as_soon_as_it_meets_its_bound():
    model = qc.Model()
    flow, is_open = model.real("flow", 0, 4, shape=6), model.binary("open", shape=6)
    model.add(flow <= 4 * is_open)
    model.add(flow.sum() >= 8)
    model.minimize(flow.sum() + is_open @ [3, 1, 4, 1, 5, 9])
    solution = qc.solve(model, "descent", rounds=12)
    assert solution.objective == pytest.approx(10)
    assert solution.stopped == "converged" and len(solution.history) < 4


def test_a_proof_on_a_grid_is_no_proof_for_the_model(tmp_path):
    model = qc.Model()
    x, extra = model.real("x", 0.5, 4), model.binary("extra")
    model.minimize(x + 3 / x + extra)
    coarse = qc.solve(model, "highs", rounds=1, job_file=tmp_path / "run.qcz")
    assert coarse.objective > 2 * 3**0.5 + 1e-5 and coarse.stopped == "stalled"
    model.add(x + 1 / x == 3)  # at x = 2.618…
    assert qc.solve(model, "highs", rounds=1).stopped == "stalled"


def test_a_compiled_model_that_presolve_refutes_names_the_conflict_and_no_job():
    model = qc.Model()
    x = model.binary("x", shape=3)
    model.add(x.sum() >= 4, name="too many")
    solution = qc.compile(model).solve("dwave-emulator", rounds=3)
    assert (solution.stopped, solution.conflict) == ("infeasible", ("too many",))
    assert "would send" not in str(solution)


def test_a_model_that_is_unbounded_through_a_product_is_called_so():
    model = qc.Model()
    on, power = model.binary("on", shape=2), model.real("power", 0, None)
    model.maximize(on[0] * power - on.sum())
    with pytest.raises(qc.InputError, match="is unbounded") as caught:
        qc.solve(model, Counting(), rounds=2)
    assert "minimum" not in str(caught.value)
