import dimod
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import qubo_compiler as qc
from benchmarks.support import public
from tests.oracles import parabola
from tests.shared_data import shared_file


@pytest.mark.parametrize(
    ("constraints", "count"),
    [
        (LinearConstraint([1, 1], 0, 1), 1),
        ((sparse.eye_array(2), 0, [1, 1]), 2),
        (([[1, 1], [1, 0], [0, 1]], [0, 0, None], [1, 1, 1]), 3),
        ([([1, 1], 0, 1)] * 3, 3),
        ([LinearConstraint([1, 1], 0, 1)] * 3, 3),
        ({"pair": (np.eye(2), 0, 1), "sum": ([1, 1], 0, 1)}, 3),
    ],
)
def test_constraints_are_written_as_for_milp(constraints, count):
    assert len(parabola([0, 0], bounds=Bounds(0, 1), constraints=constraints).rows) == count


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"integrality": [0, 2]}, "semi-continuous"),
        ({"integrality": 1, "bounds": (0.2, 0.8)}, "no whole number"),
        ({"constraints": ([1, 1, 1], 0, 1)}, "2 columns"),
        ({"constraints": ([1, 1], 2, 1)}, "lower one first"),
        ({"constraints": NonlinearConstraint(sum, 0, 1)}, "non-linear"),
        ({"constraints": (sparse.csr_array([[1, np.nan]]), 0, 1)}, r"A\[0, 1\] is nan"),
        ({"names": ["a", "a"]}, "2 different names"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(qc.InputError, match=message):
        parabola([0, 0], **keywords)


def test_limits_go_by_non_zeros_and_are_met_before_any_copy():
    ones = np.broadcast_to(1.0, 60_000_000)
    columns = np.broadcast_to(np.int32(0), len(ones))
    matrix = sparse.csr_array((ones, columns, np.array([0, len(ones)], np.int32)), (1, 2))
    with pytest.raises(qc.InputError, match="60,000,000 non-zeros; the limit is 50,000,000"):
        parabola([0, 0], constraints=(matrix, 0, 1))


def test_a_concave_program_has_no_lower_bound_and_ends_in_a_corner():
    problem = qc.QuadraticProgram(-np.eye(2), [0.5, 2], bounds=(-1, 2))
    solution = qc.compile(problem).solve()
    assert (solution.values.tolist(), solution.lower_bound) == ([2, -1], None)


def test_a_cqm_keeps_its_labels():
    count, on, spin = dimod.Integer("count", upper_bound=4), dimod.Binary(("on", 1)), dimod.Spin(5)
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(count * count - 7 * count + 3 * count * spin + 2 * on + 1)
    model.add_constraint(count - 3 * on - spin <= 1.5, label="cap")
    best = dimod.ExactCQMSolver().sample_cqm(model).filter(lambda row: row.is_feasible).first
    solution = qc.compile(model).solve("exact")
    assert (solution.as_dict(), solution.objective) == (best.sample, best.energy)
    assert list(qc.compile(model).plan.penalty_weights) == ["cap"]


def test_a_model_with_products_of_reals():
    model = dimod.lp.loads(
        "Minimize\n obj: -3 x + [ 2 x^2 + 2 x*y + 2 y^2 ]/2\nBounds\n x free\n y free\nEnd"
    )
    solution = qc.compile(model).solve(rounds=10)
    assert solution.as_dict() == pytest.approx({"x": 2, "y": -1}, abs=1e-4)


def test_a_qm_with_a_real_variable():
    model = dimod.Real("r", lower_bound=-1, upper_bound=2) * -1 + dimod.Binary("b")
    assert qc.compile(model).solve().as_dict() == {"r": 2, "b": 0}


@pytest.mark.parametrize(("name", "optimum"), public.BOX_QPS.items())
def test_published_box_programs(name, optimum):
    solution = qc.compile(public.read_box_qp(shared_file, name)).solve(rounds=10)
    assert solution.objective == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize(("name", "optimum"), public.BINARY_PROGRAMS.items())
def test_published_binary_programs(name, optimum):
    problem = qc.read_model(shared_file(f"lp/{name}"))
    solution = qc.compile(problem).solve(rounds=2)
    activity = problem.rows.matrix @ solution.values
    meets = (activity >= problem.rows.lower - 1e-9) & (activity <= problem.rows.upper + 1e-9)
    assert set(solution.violations) == set(np.array(problem.rows.names)[~meets])
    if name != "enigma.mps":
        assert solution.feasible
        assert solution.objective == pytest.approx(optimum, rel=0.05 if name == "lseu.mps" else 0)


@pytest.mark.parametrize(
    "keywords",
    [
        {"bounds": {"low": 0, "high": 1}},
        {"bounds": np.array(1.0)},
        {"bounds": (0, 10**400)},
        {"names": 2},
        {"names": [["a"], ["b"]]},
    ],
)
def test_arguments_of_the_wrong_type_are_named(keywords):
    with pytest.raises(qc.InputError, match=next(iter(keywords))):
        parabola([0, 0], **keywords)


def test_pandas_arguments_are_matched_by_label():
    problem = qc.QuadraticProgram(
        pd.DataFrame([[2, 0], [0, 1]], index=["b", "a"], columns=["b", "a"]),
        pd.Series({"a": -1, "b": -2}),
        bounds=(0, pd.Series({"b": 5, "a": 3})),
        integrality=pd.Series({"b": 1, "a": 0}),
        constraints=(pd.DataFrame({"b": [7], "a": [6]}), 0, 9),
    )
    assert problem.names == ("a", "b")
    assert problem.quadratic.diagonal().tolist() == [1, 2]
    assert (problem.bounds[1].tolist(), problem.integer.tolist()) == ([3, 5], [False, True])
    assert problem.rows.matrix.toarray().tolist() == [[6, 7]]


@pytest.mark.parametrize("far", [1e20, np.finfo(float).max])
def test_an_enormous_bound_stands_for_none(far):
    problem = parabola([0, 0], bounds=(-far, far), constraints=([1, 1], 1, 1))
    assert qc.compile(problem).solve().objective == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-12, 1e16])
def test_the_scale_of_a_row_does_not_matter(scale):
    problem = parabola([0, 0], constraints=([scale, scale], 100 * scale, None))
    assert qc.compile(problem).solve(rounds=10).objective == pytest.approx(5000, rel=1e-5)


def test_costs_that_overflow_are_refused():
    with pytest.raises(qc.InputError, match="overflow"):
        qc.compile(qc.QuadraticProgram([[1e300]], [0], bounds=(-1e10, 1e10)))
    with pytest.raises(qc.InputError, match="overflow"):
        qc.compile(parabola([0]), basis=[1, 1e200])


def test_an_open_integer_reaches_past_the_basis():
    problem = parabola([50, 1], integrality=[1, 0])
    assert qc.compile(problem, basis=[1, 2]).solve().values.tolist() == [50, 1]
