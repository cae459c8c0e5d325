import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp, minimize

import qubo_compiler as qc
from tests.oracles import enumerate_model, integer_points, parabola


def binary(linear, constraints, **keywords):
    return qc.QuadraticProgram(
        None, linear, bounds=(0, 1), integrality=1, constraints=constraints, **keywords
    )


def random_integer_program(seed):
    """With whole, decimal or arbitrary coefficients, and rows of every sense."""
    random = np.random.default_rng(seed)
    size, count = random.integers(2, 5), random.integers(1, 3)
    lower = random.integers(-2, 2, size)
    upper = lower + random.integers(1, 4, size)
    matrix = np.round(3 * random.normal(size=(count, size)), [0, 1, 12][seed % 3])
    middle, sense = matrix @ random.integers(lower, upper + 1), random.integers(0, 4, count)
    below = np.choose(sense, [0, np.inf, *random.uniform(0, 3, (2, count))])
    above = np.choose(sense, [0, random.uniform(0, 3, count), np.inf, random.uniform(0, 3, count)])
    return qc.QuadraticProgram(
        random.normal(size=(size, size)) * (seed % 2),
        3 * random.normal(size=size),
        bounds=(lower, upper),
        integrality=1,
        constraints=LinearConstraint(matrix, middle - below, middle + above),
    )


def satisfies(problem, points, tolerance=1e-9):
    rows = problem.rows
    activity = points @ rows.matrix.T
    return ((activity >= rows.lower - tolerance) & (activity <= rows.upper + tolerance)).all(-1)


def cost(problem, points):
    return (points @ problem.quadratic * points).sum(axis=-1) + points @ problem.linear


@pytest.mark.parametrize("seed", range(150))
def test_the_ground_state_is_the_brute_force_optimum(seed):
    problem = random_integer_program(seed)
    points = integer_points(*problem.bounds)
    feasible = points[satisfies(problem, points)]
    compiled = qc.compile(problem)
    values, energies = enumerate_model(compiled)
    assert satisfies(problem, values[energies.argmin()])
    assert energies.min() == pytest.approx(cost(problem, feasible).min(), abs=1e-6)
    # Every feasible point has a slack at which it pays no penalty.
    unpenalised = values[np.abs(energies - cost(problem, values)) < 1e-6]
    assert np.array_equal(np.unique(unpenalised, axis=0), feasible)
    assert compiled.solve().objective == pytest.approx(energies.min(), abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_no_infeasible_point_is_called_feasible(seed):
    problem = random_integer_program(seed)
    compiled = qc.compile(problem)
    for bits in np.random.default_rng(seed).integers(0, 2, (8, compiled.num_variables)):
        solution = compiled.solution_from(bits)
        assert solution.feasible == satisfies(problem, solution.values)


def test_fractional_coefficients():
    compiled = qc.compile(binary([1, 2, 3], ([0.3, 0.5, 1], -np.inf, 1.6), maximise=True))
    solution = compiled.solve("exact")
    assert (solution.values.tolist(), solution.objective) == ([0, 1, 1], 5)
    assert solution.energy == pytest.approx(-5)
    assert compiled.num_variables <= 4


@pytest.mark.parametrize(
    ("row", "slack_bits"),
    [
        (([1, 1, 1, 1], 2, 2), 0),
        (([1, 1, 1, 1], None, 4), 0),
        (([1, 1, 1, 1], None, 1), 0),
        (([1, 1, 1, 1], 1, 2), 0),
        (([1, 1, 0, 0], 1, None), 0),
        (([1, 1, 1, -3], None, 0), 0),
        (([1, 1, 1, 1], None, 3), 1),
        (([500, 500, 500, 500], None, 1700), 1),
        (([1001, 1002, 1003, 1005], None, 2500), 1),
    ],
)
def test_slacks_are_small(row, slack_bits):
    assert qc.compile(binary([-1, -2, -3, -4], row)).plan.slack_bits == slack_bits


@pytest.mark.parametrize("seed", range(25))
def test_a_real_slack_never_favours_an_infeasible_point(seed):
    random = np.random.default_rng(seed)
    row = (random.uniform(0.2, 1, 2), -np.inf, random.uniform(0.15, 0.39))
    problem = qc.QuadraticProgram(None, -random.uniform(0.2, 1, 2), bounds=(0, 1), constraints=row)
    values, energies = enumerate_model(qc.compile(problem, bits=2))
    points, which = np.unique(values, axis=0, return_inverse=True)
    least = np.array([energies[which == at].min() for at in range(len(points))])
    feasible = satisfies(problem, points)
    assert least[feasible].max() < least[~feasible].min()


def test_violated_rows_are_named():
    rows = {"fine": ([1, 0], 0, 1), "one": ([1, 1], 1, 1), "two": ([1, 1], 2, 2)}
    solution = qc.compile(binary([1, 1], rows)).solution_from([0, 0])
    assert (solution.feasible, solution.violations) == (False, {"one": 1, "two": 2})
    assert "INFEASIBLE" in str(solution)
    assert not qc.compile(binary([1, 1], rows)).solve(rounds=3).feasible


def test_objective_penalty_and_energy_are_separate():
    compiled = qc.compile(binary([1, 2], {"sum": ([1, 1], 0, 0)}), penalty={"sum": 10})
    solution = compiled.solution_from([1, 1])
    assert (solution.objective, solution.penalty, solution.energy) == (3, 40, 43)
    assert compiled.plan.penalty_weights == {"sum": 10}


def test_the_best_feasible_sample_beats_a_lower_infeasible_one():
    solution = qc.compile(binary([-1, -2], ([1, 1], 1, 1)), penalty=0.01).solve("exact")
    assert solution.sampleset.first.energy < -2.9
    assert (solution.feasible, solution.values.tolist()) == (True, [0, 1])


def test_a_huge_dynamic_range_is_reported():
    row = ([3, 2], 1_000_001, 1_000_001)
    problem = qc.QuadraticProgram(None, [1, 1], bounds=(0, 10**6), integrality=1, constraints=row)
    with pytest.warns(qc.PrecisionWarning, match="dynamic range"):
        compiled = qc.compile(problem)
    assert compiled.plan.dynamic_range > 1e16


def test_scaling_a_row_down_does_not_hide_a_violation():
    problem = binary([1, 1], ([1e-9, 1e-9], 1e-9, 1e-9))
    assert not qc.compile(problem).solution_from([0, 0]).feasible


def test_one_round_meets_an_equality_of_round_numbers():
    problem = parabola([1, 0], bounds=([0, 0], [0.4, 1]), constraints=([1, 1], 0.7, 0.7))
    np.testing.assert_allclose(qc.compile(problem).solve().values, [0.4, 0.3], atol=1e-12)


def test_equalities_on_free_variables_cost_no_bits():
    rows = ([[1, 1, 1], [2, 2, 2]], [1, 2], [1, 2])
    compiled = qc.compile(parabola([0, 0, 0], constraints=rows), bits=4)
    assert compiled.num_variables == 8
    np.testing.assert_allclose(enumerate_model(compiled)[0].sum(axis=1), 1)
    np.testing.assert_allclose(compiled.solve(rounds=20).values, 1 / 3, atol=1e-5)


def test_rows_bound_variables_that_have_no_bounds_of_their_own():
    rows = ([[1, 2], [3, 1]], None, [14, 18])
    problem = qc.QuadraticProgram(
        None, [3, 4], bounds=(0, None), integrality=1, constraints=rows, maximise=True
    )
    solution = qc.compile(problem).solve()
    assert (solution.values.tolist(), solution.objective) == ([4, 5], 32)
    assert solution.lower_bound == pytest.approx(32.4)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["box", "linear", "free", "half open"])
def test_rounds_reach_the_optimum_under_real_rows(seed, kind):
    random = np.random.default_rng(seed)
    factor, linear = random.normal(size=(7, 6)) * (kind != "linear"), 5 * random.normal(size=6)
    matrix, inside = random.normal(size=(3, 6)), random.uniform(0, 1, 6)
    activity = matrix @ inside
    rows = [
        LinearConstraint(matrix[:1], activity[0], activity[0]),
        LinearConstraint(matrix[1:], ub=activity[1:] + 0.1),
    ]
    bounds = {"free": (None, None), "half open": (0, None)}.get(kind, (0, 1))
    problem = qc.QuadraticProgram(factor.T @ factor, linear, bounds=bounds, constraints=rows)
    best = minimize(
        lambda x: cost(problem, x), inside, bounds=[bounds] * 6, constraints=rows, tol=1e-12
    )
    solution = qc.compile(problem).solve(rounds=30)
    assert solution.feasible
    assert satisfies(problem, solution.values, 1.001e-6)
    assert solution.objective == pytest.approx(best.fun, abs=1e-3)
    assert solution.lower_bound == pytest.approx(best.fun, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_mixed_integer_programs_match_highs(seed):
    random = np.random.default_rng(seed)
    linear, matrix = random.normal(size=6), random.uniform(-1, 2, (3, 6)).round(2)
    keywords = {"bounds": (0, 3), "integrality": [1, 1, 1, 0, 0, 0]}
    keywords["constraints"] = LinearConstraint(matrix, ub=random.uniform(1, 4, 3))
    solution = qc.compile(qc.QuadraticProgram(None, linear, **keywords)).solve(rounds=20)
    assert solution.feasible
    assert solution.objective == pytest.approx(milp(linear, **keywords).fun, rel=2e-3)


@pytest.mark.parametrize("budget", [12, 20, 40])
def test_slacks_count_against_the_budget_in_every_round(budget):
    problem = parabola([1, 1, 1], bounds=(0, 1), constraints=([0.31, 0.77, 1.13], None, 1.01))
    solution = qc.compile(problem, max_variables=budget).solve(rounds=8)
    assert solution.feasible
    assert max(entry.num_variables for entry in solution.history) <= budget


@pytest.mark.parametrize("seed", range(4))
def test_facilities_close_when_their_flows_can_move(seed):
    random = np.random.default_rng(seed)
    linear = np.append(random.uniform(3, 9, 3), random.uniform(1, 5, 9))
    demands, sizes = random.integers(1, 5, 3), random.integers(4, 8, 3)
    served = np.hstack([np.zeros((3, 3)), np.tile(np.eye(3), 3)])
    carried = np.hstack([-np.diag(sizes), np.repeat(np.eye(3), 3, axis=1)])
    keywords = {"bounds": (0, [1] * 3 + [np.inf] * 9), "integrality": [1] * 3 + [0] * 9}
    keywords["constraints"] = [(served, demands, demands), (carried, -np.inf, 0)]
    solution = qc.compile(qc.QuadraticProgram(None, linear, **keywords)).solve(rounds=20)
    assert solution.objective == pytest.approx(milp(linear, **keywords).fun, rel=1e-4)


def test_bounds_far_wider_than_the_answer_cost_no_precision():
    problem = parabola([1, 2], bounds=(-1e6, 1e6), constraints=([1, 1], 4, None))
    compiled = qc.compile(problem)
    assert compiled.solve().objective == pytest.approx(0.5, rel=0.3)
    assert compiled.solve(rounds=10).values == pytest.approx([1.5, 2.5], rel=1e-4)


def test_rows_bound_more_integers_than_linear_programs_could():
    signs = np.resize([1, -1], 500)
    bounds = np.where(signs > 0, 0, -np.inf), np.where(signs > 0, np.inf, 0)
    problem = qc.QuadraticProgram(
        None, -signs, bounds=bounds, integrality=1, constraints=(2 * signs, None, 7)
    )
    least, greatest = qc.compile(problem).encoding.ranges
    assert (least + greatest).tolist() == (3 * signs).tolist()


def test_the_published_chain_leaves_room_for_the_constraints():
    problem = parabola([9, 9], bounds=(0, 100), constraints=([1, 1], 150, None))
    assert qc.compile(problem, pilot="metropolis").solve().feasible
