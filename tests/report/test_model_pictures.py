from itertools import pairwise

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from tests.report.cases import legend, spin_model, table, tick_labels

plots = pytest.importorskip("qubo_compiler.report.plots", exc_type=ImportError)


def cells(picture):
    return picture.axes[0].images[0].get_array()


def outlined(axes):
    names = tick_labels(axes.yaxis)
    spans = [(round(box.get_y() + 0.5), box.get_height()) for box in axes.patches]
    return [names[first : first + size] for first, size in spans]


def test_correlation_puts_each_group_in_one_outline(paired):
    picture, order = plots.correlation(paired), [0, 1, 4, 2, 5, 3]
    assert tick_labels(picture.axes[0].xaxis) == ["intercept", "a", "d", "b", "e", "c"]
    assert outlined(picture.axes[0]) == [["a", "d"], ["b", "e"]]
    np.testing.assert_allclose(cells(picture), paired.pilot.correlation[np.ix_(order, order)])


def test_correlation_without_a_pilot_is_the_one_that_the_cost_implies():
    X, y = table()
    plan = qc.SharingPlan.from_pairs([(0, 1)], shared_bits=1)
    problem = qc.Regression(X, y, fit_intercept=False)
    picture = plots.correlation(qc.compile(problem, basis=[1, -2], sharing=plan))
    implied = qc.Pilot(np.zeros(5), np.linalg.inv(X.T @ X)).correlation
    np.testing.assert_allclose(cells(picture), implied, atol=1e-9)
    assert outlined(picture.axes[0]) == [["a", "b"]]
    assert "no pilot" in picture.description


def test_correlation_is_among_the_users_variables_when_the_program_has_more():
    picture = plots.correlation(qc.compile(qc.Regression(*table(), max_features=2), bits=3))
    assert cells(picture).shape == (6, 6)


def test_correlation_of_a_bqm_points_to_its_couplings():
    with pytest.raises(qc.InputError, match=r"couplings\(compiled\)"):
        plots.correlation(spin_model())


def test_bit_layout_colours_own_and_shared_bits(paired):
    picture, moves = plots.bit_layout(paired), paired.encoding.matrix.toarray() != 0
    shared = moves.sum(axis=0) > 1
    red, _, blue = np.moveaxis(cells(picture), 2, 0)
    np.testing.assert_array_equal(red > blue, moves & shared)
    np.testing.assert_array_equal(red < blue, moves & ~shared)
    assert (np.diff(red[0, moves[0]]) < 0).all(), "a larger step is darker"
    assert legend(picture.axes[0]) == [f"{(~shared).sum()} own", f"{shared.sum()} shared"]


def test_bit_layout_marks_the_slack(infeasible):
    compiled, _ = infeasible
    axes = plots.bit_layout(compiled).axes[0]
    assert [bar.get_center()[0] for bar in axes.patches] == [*range(4, compiled.num_variables)]
    assert legend(axes) == ["4 own", f"{compiled.plan.slack_bits} for constraints"]


def test_couplings_are_the_bqms_biases():
    compiled = spin_model()
    picture = plots.couplings(compiled)
    names = tick_labels(picture.axes[0].yaxis)
    order = [names.index(name) for name in ("$x$", "b", "(0, 1)")]
    drawn = cells(picture).filled(0)[np.ix_(order, order)]
    assert drawn.tolist() == [[1, 30, 0], [30, -2, 0], [0, 0, 0]]


def test_a_lone_coupling_of_a_large_model_is_not_lost():
    bqm = dimod.BQM(dict.fromkeys(range(3000), 0), {}, 0, "BINARY")
    bqm.add_quadratic(1001, 2999, -7)
    drawn = cells(plots.couplings(qc.compile(bqm))).filled(0)
    assert np.argwhere(drawn).tolist() == [[100, 299], [299, 100]]
    assert drawn.min() == -7


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1, 400])
def test_one_variable_or_hundreds(size):
    problem = qc.QuadraticProgram(np.eye(size), np.ones(size))
    compiled = qc.compile(problem, bits=2, sharing=None, pilot="analytic")
    for draw in (plots.correlation, plots.bit_layout):
        picture = draw(compiled)
        picture.draw_without_rendering()
        axis = picture.axes[0].yaxis
        assert tick_labels(axis) == [f"x{at}" for at in axis.get_ticklocs()]
        boxes = [text.get_window_extent() for text in axis.get_ticklabels()]
        assert not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_models_with_nothing_to_draw_and_things_that_are_no_models(solved):
    empty = qc.compile(dimod.BQM("BINARY"))
    for draw in (plots.bit_layout, plots.couplings):
        with pytest.raises(qc.InputError, match="no binary variables"):
            draw(empty)
    with pytest.raises(qc.InputError, match=r"compile\(problem\) returns; got Solution"):
        plots.correlation(solved)
