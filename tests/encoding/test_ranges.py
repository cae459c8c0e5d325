import tracemalloc

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from benchmarks.support.public import least_rss
from tests.oracles import enumerate_model, parabola, random_data


def test_a_bounded_real_can_state_its_step():
    compiled = qc.compile(parabola(0.3, bounds=(-1, 1)), bits=5)
    assert compiled.encoding.steps == pytest.approx([2 / 31])
    assert f"{2 / 31:.3g}" in compiled.explain()
    assert abs(compiled.solve("exact").values[0] - 0.3) <= 1 / 31


@pytest.mark.parametrize("keywords", [{}, {"bits": 1}, {"bits": 3}, {"pilot": None}])
def test_both_ends_of_a_real_are_reachable(keywords):
    values, _ = enumerate_model(qc.compile(parabola(1.3, bounds=(1, 2)), **keywords))
    assert (values.min(), values.max()) == (1, 2)


@pytest.mark.parametrize(("low", "high", "bits"), [(-2, 2, 3), (1, 5, 3), (0, 1, 1), (-3, 997, 10)])
def test_integers_are_exact(low, high, bits):
    compiled = qc.compile(parabola(0.3, bounds=(low, high), integrality=1))
    assert compiled.num_variables == bits
    assert np.unique(enumerate_model(compiled)[0]).tolist() == list(range(low, high + 1))


def test_an_unbounded_integer_gets_a_range_that_holds_its_optimum():
    problem = parabola([41.3, -7.6], integrality=1)
    assert qc.compile(problem).solve().values.tolist() == [41, -8]


@pytest.mark.parametrize("integrality", [0, 1])
def test_equal_bounds_take_no_bits(integrality):
    problem = parabola([0, 0], bounds=([2, 0], [2, 1]), integrality=integrality)
    compiled = qc.compile(problem, bits=1)
    assert compiled.num_variables == 1
    assert compiled.solve().values.tolist() == [2, 0]


@pytest.mark.parametrize("backend", ["native", "neal", "tabu", "exact", "cmos-emulator"])
def test_a_model_with_no_bits_still_solves(backend):
    solution = qc.compile(parabola(0, bounds=(2, 2))).solve(backend, rounds=3)
    assert (solution.values.tolist(), solution.objective, solution.energy) == ([2], 4, 4)


@pytest.mark.parametrize("bounds", [None, (0, 1), (1, None)])
@pytest.mark.parametrize("pilot", ["auto", "analytic", "metropolis", None])
def test_a_zero_objective_decodes(bounds, pilot):
    problem = qc.QuadraticProgram(np.zeros((2, 2)), np.zeros(2), bounds=bounds)
    solution = qc.compile(problem, pilot=pilot).solve(rounds=2)
    assert np.isfinite(solution.values).all()
    assert solution.objective == solution.energy == 0


@pytest.mark.parametrize("filling", [0.0, 7.0])
@pytest.mark.parametrize("sharing", ["auto", None, "pairs", "tree", "blocks"])
def test_a_constant_column_decodes(filling, sharing):
    X, y = random_data(0)
    X[:, 1] = filling
    solution = qc.compile(qc.Regression(X, y), sharing=sharing).solve()
    assert np.square(solution.predict(X) - y).sum() < 1.01 * least_rss(X, y)


@pytest.mark.parametrize("keywords", [{"bits": 10**6}, {"basis": np.ones(10**6)}])
def test_a_million_bits_are_refused_before_any_matrix(keywords):
    tracemalloc.start()
    with pytest.raises(qc.InputError, match="2,000,000 binary variables"):
        qc.compile(parabola([1, 2]), **keywords)
    assert tracemalloc.get_traced_memory()[1] < 50e6
    tracemalloc.stop()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_coefficient_that_is_not_finite_is_named(bad):
    with pytest.raises(qc.InputError, match=r"quadratic\[1, 0\]"):
        qc.QuadraticProgram([[1, 0], [bad, 1]], [0, 0])
    with pytest.raises(qc.InputError, match=r"linear\[1\]"):
        qc.QuadraticProgram(np.eye(2), [0, bad])
    with pytest.raises(qc.InputError, match="'a' and 'b'"):
        qc.compile(dimod.BQM({"a": 1, "b": 1}, {("a", "b"): bad}, 0, "SPIN"))
    with pytest.raises(qc.InputError, match="linear bias of 'b'"):
        qc.compile(dimod.BQM({"a": 1, "b": bad}, {}, 0, "SPIN"))


def test_an_answer_on_a_chosen_edge_warns():
    with pytest.warns(qc.RangeWarning, match="edge") as caught:
        qc.compile(parabola(50), pilot=qc.Pilot([0], [[1]])).solve()
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_an_answer_on_the_users_bound_does_not():
    assert qc.compile(parabola(50, bounds=(0, 1))).solve().values.tolist() == [1]


def test_bounds_far_wider_than_the_answer_cost_no_precision():
    X, y = random_data(1)
    solution = qc.compile(qc.Regression(X, y, bounds=(-1e9, 1e9))).solve()
    assert solution.objective < 1.001 * least_rss(X, y)


@pytest.mark.parametrize("quadratic", [[[0.0]], [[-1.0]]])
def test_an_unbounded_problem_asks_for_bounds(quadratic):
    with pytest.raises(qc.InputError, match="finite bounds"):
        qc.compile(qc.QuadraticProgram(quadratic, [1]))
