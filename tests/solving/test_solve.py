"""`solve`: its arguments, its limits on money and time, and the strategies for real variables."""

import dimod
import numpy as np
import pytest
from scipy.optimize import milp, minimize

import qubo_compiler as qc
from tests.oracles import all_bit_strings, parabola
from tests.solving.problems import BY_STRATEGY, Counting, linear_program


@pytest.mark.parametrize("strategy", BY_STRATEGY)
def test_a_sampler_of_your_own_gets_one_submission_unless_told(strategy):
    problem, keywords = BY_STRATEGY[strategy]()
    for rounds, most in (("auto", 1), (3, 3)):
        solution = qc.solve(
            problem, sampler := Counting(), rounds=rounds, strategy=strategy, **keywords
        )
        assert 1 <= sampler.calls == len(solution.history) <= most
        assert solution.strategy == strategy and strategy in str(solution)


def test_automatic_rounds_go_on_until_progress_ends():
    solution = qc.solve(parabola([0.3, -1.7], names="ab"), bits=3, pilot=None)
    assert solution.stopped == "converged"
    assert [solution["a"], solution["b"]] == pytest.approx([0.3, -1.7], abs=1e-5)


def test_a_time_limit_that_has_passed_allows_one_round():
    solution = qc.solve(parabola([0.3, -1.7]), "neal", time_limit=1e-6, pilot=None)
    assert (len(solution.history), solution.stopped) == (1, "time limit")


@pytest.mark.parametrize("strategy", BY_STRATEGY)
def test_a_start_is_where_the_first_round_begins(strategy):
    problem, keywords = BY_STRATEGY[strategy]()
    call = {"strategy": strategy, **keywords}
    good = qc.solve(problem, Counting(), rounds=8, **call)
    cold, warm = (qc.solve(problem, Counting(), start=start, **call) for start in (None, good))
    assert abs(warm.start_objective - good.objective) <= 0.05 * abs(
        cold.start_objective - good.objective
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rounds": "all"}, 'or "auto"'),
        ({"time_limit": 0}, "time_limit must be"),
        ({"strategy": "refin"}, "Did you mean 'refine'"),
        ({"strategy": "direct"}, "it needs integers alone"),
        ({"start": [1, 2, 3]}, "must hold 2 values"),
        ({"start": {"x7": 1}}, "unknown variable in start"),
        ({"num_read": 1}, "Did you mean 'num_reads'"),
        ({"bits": 0}, "bits must be"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(qc.InputError, match=message):
        qc.solve(parabola([0, 0]), **keywords)


@pytest.mark.parametrize("seed", range(12))
def test_linear_programs_reach_the_optimum_of_highs(seed):
    cost, keywords = linear_program(seed)
    solution = qc.solve(qc.QuadraticProgram(None, cost, **keywords), rounds=30)
    assert solution.strategy == "interior" and all(entry.feasible for entry in solution.history)
    assert solution.objective == pytest.approx(milp(cost, **keywords).fun, rel=1e-6)


@pytest.mark.parametrize("bounds", [(0, 1), (0, None), (None, None)])
@pytest.mark.parametrize("most", [6, None])
def test_convex_programs_reach_the_optimum_of_scipy_within_any_budget(bounds, most):
    random = np.random.default_rng(1)
    factor, linear = random.normal(size=(7, 5)), 5 * random.normal(size=5)
    problem = qc.QuadraticProgram(
        factor.T @ factor, linear, bounds=bounds, constraints=(np.ones(5), 1, 2)
    )
    rows = [{"type": "ineq", "fun": lambda x: [x.sum() - 1, 2 - x.sum()]}]
    best = minimize(problem.objective, np.full(5, 0.3), bounds=[bounds] * 5, constraints=rows)
    solution = qc.solve(problem, max_variables=most)
    assert solution.objective == pytest.approx(best.fun, abs=1e-4)
    assert solution.num_variables <= (most or np.inf)


def test_limits_that_leave_no_room_are_treated_as_equalities():
    rows = [([1, 1, 0], 1, None), ([1, 1, 0], None, 1), ([0, 1, 1], None, 1.5)]
    solution = qc.solve(qc.QuadraticProgram(None, [1, 0, -2], bounds=(0, 1), constraints=rows))
    assert solution.values == pytest.approx([0.5, 0.5, 1])


def test_an_interior_model_is_the_cost_plus_its_barrier_to_second_order():
    problem = qc.QuadraticProgram(None, [3], bounds=(0, 2), constraints=([1], None, 5))
    solution = qc.solve(problem, sampler := Counting(), strategy="interior", start=[1.0])
    bits = all_bit_strings(solution.num_variables)
    points = solution.encoding.decode(bits)[:, 0]
    rest = sampler.models[0].energies((bits, range(bits.shape[1]))) - 3 * points
    fit = np.polynomial.Polynomial.fit(points, rest, 2)
    np.testing.assert_allclose(fit(points), rest, atol=1e-9)
    assert fit(solution.start_objective / 3) == pytest.approx(0, abs=1e-9) and fit.coef[2] > 0


def test_a_bqm_keeps_its_labels_and_is_solved_exactly():
    bqm = dimod.generators.gnp_random_bqm(list("abcdefgh"), 0.6, "SPIN", random_state=1)
    solution = qc.solve(bqm)
    assert solution.as_dict() == dimod.ExactSolver().sample(bqm).first.sample


def test_check_says_how_many_submissions_a_call_may_make_and_their_qpu_time():
    problem = parabola([0.3, -1.7])
    once, many = (qc.check(problem, "dwave", rounds=rounds) for rounds in ("auto", 30))
    assert (once.fits, once.submissions, many.submissions) == (True, 1, 30)
    assert many.total_seconds == pytest.approx(30 * once.qpu_access_time / 1e6)
    assert qc.compile(problem, device="dwave").check("dwave", rounds=30) == many
    assert qc.check(parabola([1], bounds=(2, 2)), "dwave").submissions == 0


@pytest.mark.parametrize("seed", range(4))
def test_free_rounds_give_every_digit_of_a_weight_that_hardly_matters(seed):
    random = np.random.default_rng(seed)
    X, y = random.normal(size=(2000, 5)), random.normal(size=2000)
    weights = np.linalg.lstsq(np.column_stack([np.ones(2000), X]), y)[0]
    assert qc.solve(qc.Regression(X, y)).values == pytest.approx(weights, rel=1e-8)


def test_rounds_end_once_the_target_energy_is_met():
    bqm = dimod.generators.ran_r(1, 12, seed=0)
    lowest = dimod.ExactSolver().sample(bqm).first.energy
    solution = qc.solve(bqm, rounds=5, target_energy=lowest)
    assert (len(solution.history), solution.stopped) == (1, "target reached")
