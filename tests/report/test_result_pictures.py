from dataclasses import replace

import numpy as np
import pytest

import qubo_compiler as qc
from qubo_compiler.experiment import Reproduction, Row, Spread
from qubo_compiler.solution import Round
from tests.report.cases import lines, spin_model, table, tick_labels

plots = pytest.importorskip("qubo_compiler.report.plots", exc_type=ImportError)


def test_convergence_draws_the_gap_to_the_optimum(solved):
    X, y = table()
    least = np.linalg.lstsq(np.column_stack([np.ones(len(y)), X]), y)[1].item()
    axes = plots.convergence(solved).axes[0]
    gaps = [(done, entry.objective - least) for done, entry in enumerate(solved.history, 1)]
    assert axes.get_yscale() == "log"
    np.testing.assert_allclose(lines(axes)["best so far"], gaps, atol=1e-10)
    np.testing.assert_allclose(lines(axes)["start"], [(0, solved.start_objective - least)])


def test_convergence_shows_a_round_that_was_not_kept():
    history = (Round(-5, True, -5, 3), Round(-5, True, -1, 3))
    drawn = lines(plots.convergence(replace(spin_model().solve("exact"), history=history)).axes[0])
    assert drawn["best so far"].tolist() == [[1, -5], [2, -5]]
    assert drawn["not kept"].tolist() == [[2, -1]]


def test_convergence_marks_a_single_infeasible_round(infeasible):
    _, solution = infeasible
    drawn = lines(plots.convergence(solution).axes[0])
    assert drawn["infeasible"].tolist() == [[1, solution.objective]]
    assert drawn["relaxation bound"][0, 1] == solution.lower_bound > solution.objective


@pytest.mark.filterwarnings("error")
def test_a_zero_objective_and_a_constant_target():
    X, y = np.ones((3, 1)), np.zeros(3)
    solution = qc.compile(qc.Regression(X, y, fit_intercept=False), bits=3).solve("exact")
    rounds, fit = plots.convergence(solution), plots.predictions(solution, X, y)
    for picture in (rounds, fit):
        picture.draw_without_rendering()
    assert rounds.axes[0].get_yscale() == "linear"
    assert lines(rounds.axes[0])["best so far"].tolist() == [[1, 0]]
    assert "R²" not in fit.description


def test_predictions_are_a_dot_for_each_row(solved):
    X, y = table()
    picture, predicted = plots.predictions(solved, X, y), solved.predict(X)
    np.testing.assert_allclose(picture.axes[0].collections[0].get_offsets().T, [y, predicted])
    assert f"R² {1 - solved.objective / (len(y) * y.var()):.4f}" in picture.description


def test_many_rows_are_counted_in_cells(solved):
    X, y = table()
    picture = plots.predictions(solved, np.tile(X, (50, 1)), np.tile(y, 50))
    assert picture.axes[0].collections[0].get_array().sum() == 6000


def test_a_classifier_gets_a_table_of_counts():
    X = np.array([[-2.0], [-1], [1], [2]])
    problem = qc.SVM(X, ["low", "low", "up", "up"], kernel="linear")
    solution = qc.compile(problem, bits=2).solve("exact")
    picture = plots.predictions(solution, X, ["low", "up", "up", "up"])
    axes = picture.axes[0]
    counts = {text.get_position(): text.get_text() for text in axes.texts}
    assert (axes.get_xlabel(), tick_labels(axes.xaxis)) == ("observed", ["low", "up"])
    assert counts == {(0, 0): "1", (1, 0): "1", (0, 1): "0", (1, 1): "2"}
    assert "accuracy 75.0%" in picture.description
    with pytest.raises(qc.InputError, match="label 'down'"):
        plots.predictions(solution, X, ["down"] * 4)
    with pytest.raises(qc.InputError, match="each of the 4 rows"):
        plots.predictions(solution, X, ["up"])


def test_predictions_need_matching_rows_and_a_model_that_predicts(solved, infeasible):
    X, y = table()
    with pytest.raises(qc.InputError, match="each of the 120 rows"):
        plots.predictions(solved, X, y[:5])
    with pytest.raises(qc.InputError, match="makes no predictions"):
        plots.predictions(infeasible[1], X, y)


def test_experiment_draws_each_series_with_its_band():
    rows = tuple(
        Row(k, Spread(90 - k, 1), Spread(80 - k, 2), Spread(1 + k, 0.5), Spread(5 + k, 1), 1, 9)
        for k in range(3)
    )
    picture = plots.experiment(Reproduction(rows, Spread(0.8, 0.1), True, 0, 1.0))
    errors, sizes = picture.axes
    drawn = {label: line[:, 1].tolist() for label, line in (lines(errors) | lines(sizes)).items()}
    assert drawn == {
        "correlated pairs": [1, 2, 3],
        "random pairs": [5, 6, 7],
        "least squares": [0.8, 0.8],
        "measured": [90, 89, 88],
        "published": [80, 79, 78],
    }
    band = errors.collections[1].get_paths()[0].get_extents()
    assert (band.ymin, band.ymax) == (0.5, 3.5)
    assert "Quick mode" in picture.description
    with pytest.raises(qc.InputError, match=r"reproduce\(\)"):
        plots.experiment({})
