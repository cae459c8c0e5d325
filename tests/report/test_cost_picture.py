import numpy as np
import pytest

import qubo_compiler as qc
from tests.report.cases import CountingSampler, lines, spin_model, table

plots = pytest.importorskip("qubo_compiler.report.plots", exc_type=ImportError)

LABELS = {None: "own bits", "pairs": "signed pairs", "eigenvectors": "eigenvectors"}


def drawn(*arguments, **options):
    return lines(plots.cost_against_variables(*arguments, **options).axes[0])


def test_without_a_backend_it_draws_each_plans_expected_loss(paired, monkeypatch):
    monkeypatch.delattr(qc.Compiled, "solve")
    curves = drawn(paired, [30, 12])
    for sharing, label in LABELS.items():
        plans = [
            qc.compile(paired.problem, max_variables=n, sharing=sharing, pilot=paired.pilot).plan
            for n in (12, 30)
        ]
        expected = [(plan.num_variables, plan.expected_loss) for plan in plans]
        np.testing.assert_allclose(curves[label], expected)
    bounds = [plan.loss_bound for plan in plans]
    np.testing.assert_allclose(curves["rate-distortion bound"][[0, -1], 1], bounds)
    assert curves["this model"].tolist() == [[24, paired.plan.expected_loss]]


def test_the_expected_start_is_the_pilots_mean_cost():
    pilot = qc.Pilot([0, 0], [[4, 1], [1, 1]])
    compiled = qc.compile(qc.QuadraticProgram(np.diag([1, 3]), [0, 0]), pilot=pilot)
    assert drawn(compiled)["at the start"][0, 1] == pytest.approx(4 * 1 + 1 * 3)


def test_with_a_backend_it_submits_once_for_each_point():
    pilot, sampler = qc.Pilot([0, 0], [[1, 0.9], [0.9, 1]]), CountingSampler()
    optima = np.array([[0.3, 0.5], [-0.9, -0.6]])
    problems = [qc.QuadraticProgram(np.eye(2), -2 * optimum) for optimum in optima]
    models = [qc.compile(problem, pilot=pilot) for problem in problems]
    curves = drawn(models, [4, 8], sharing=(None, "pairs"), backend=sampler)
    assert sampler.calls == 2 * 2 * 2

    small = [qc.compile(p, pilot=pilot, max_variables=8, sharing="pairs") for p in problems]
    errors = [model.solve("exact").values for model in small] - optima
    assert curves["signed pairs"][1] == pytest.approx([8, np.square(errors).sum(axis=1).mean()])
    assert curves["at the start"][0, 1] == pytest.approx(np.square(optima).sum(axis=1).mean())
    assert "rate-distortion bound" in curves

    models[1] = qc.compile(problems[1], pilot=qc.Pilot([0, 0], np.eye(2)))
    assert "rate-distortion bound" not in drawn(models, [4], sharing=None, backend="exact")


def test_a_budget_that_the_backend_refuses_is_found_before_any_submission(paired, monkeypatch):
    monkeypatch.delattr(qc.Compiled, "solve")
    with pytest.raises(qc.DeviceLimitError):
        drawn(paired, [6, 60], backend="exact")


def test_a_constrained_problem_is_measured_but_has_no_expected_loss(infeasible):
    compiled, solution = infeasible
    with pytest.raises(qc.InputError, match='backend="native"'):
        drawn(compiled)
    curves = drawn(compiled, [1, 20], sharing=None, backend="exact")
    point = [compiled.num_variables, solution.objective - solution.lower_bound]
    assert curves["own bits"].tolist() == curves["infeasible"].tolist() == [point]
    with pytest.raises(qc.InputError, match="larger budgets"):
        drawn(compiled, [1], backend="exact")


def test_with_no_optimum_to_compare_with_it_draws_the_objective():
    concave = qc.QuadraticProgram([[-1]], [0], bounds=(0, 2))
    axes = plots.cost_against_variables(concave, [3], sharing=None, backend="exact").axes[0]
    assert axes.get_ylabel() == "objective"
    assert lines(axes)["own bits"].tolist() == [[3, -4]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sharing": ["pears"]}, "Did you mean 'pairs'"),
        ({"budgets": 40}, "several sizes"),
        ({"budgets": [0]}, "whole number"),
        ({"num_reads": 5}, "backend"),
    ],
)
def test_bad_options(paired, options, message):
    with pytest.raises(qc.InputError, match=message):
        drawn(paired, **options)


def test_fixed_encodings_have_no_other_budgets():
    for compiled in (spin_model(), qc.compile(qc.Regression(*table()), basis=[1, -2])):
        with pytest.raises(qc.InputError, match="no ranges"):
            drawn(compiled, backend="exact")
