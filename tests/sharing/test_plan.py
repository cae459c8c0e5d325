import numpy as np
import pytest

import qubo_compiler as qc
from tests.oracles import parabola

CORRELATION = np.array(
    [
        [1, 0.9, 0.95, 0, 0],
        [0.9, 1, 0.85, 0.81, 0],
        [0.95, 0.85, 1, 0, 0],
        [0, 0.81, 0, 1, -0.99],
        [0, 0, 0, -0.99, 1],
    ]
)


@pytest.mark.parametrize(
    ("threshold", "pairs"), [(0.8, ((0, 2), (1, 3))), (0.81, ((0, 2),)), (0.99, ())]
)
def test_pairs_are_greedy_disjoint_and_signed(threshold, pairs):
    plan = qc.SharingPlan.from_correlation(CORRELATION, threshold=threshold, shared_bits=1)
    assert plan.pairs == pairs


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 1), (1, 2)], "variable 1 is used twice"),
        ([(3, 3)], "variable 3 is used twice"),
        ([(0, 1, 2)], "two positions"),
        ((0, 1), "two positions"),
        ([(-1, 0)], "whole number"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(qc.InputError, match=message):
        qc.SharingPlan.from_pairs(pairs, shared_bits=1)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(np.ones((2, 3)), "square"), (4 * np.eye(2), "covariance"), (np.tri(2), "symmetric")],
)
def test_bad_correlations(matrix, message):
    with pytest.raises(qc.InputError, match=message):
        qc.SharingPlan.from_correlation(matrix, shared_bits=1)


def test_a_signed_pair_follows_at_the_regression_slope():
    pilot = qc.Pilot([0, 0], [[1, -2.97], [-2.97, 9]])
    matrix = qc.compile(parabola([0, 0]), pilot=pilot, sharing="pairs").encoding.matrix.toarray()
    shared = matrix[:, matrix.all(axis=0)]
    assert shared.shape[1] >= 6
    np.testing.assert_allclose(shared[1] / shared[0], -2.97)


def test_blocks_stay_apart():
    covariance = np.kron(np.eye(2), 0.95 + 0.05 * np.eye(3))
    compiled = qc.compile(
        parabola(np.zeros(6)), pilot=qc.Pilot(np.zeros(6), covariance), sharing="blocks"
    )
    moved = compiled.encoding.matrix.toarray() != 0
    assert not (moved[:3].any(axis=0) & moved[3:].any(axis=0)).any()
    assert moved.sum(axis=0).max() == 3


def test_auto_shares_nothing_where_nothing_is_gained():
    plan = qc.compile(parabola([0, 0, 0]), pilot=qc.Pilot(np.zeros(3), np.diag([1, 2, 3]))).plan
    assert (plan.sharing, plan.groups, plan.variables_saved) == ("none", (), 0)


@pytest.mark.parametrize(("pairs", "bits"), [(((0, 1), (1, 2)), 1), (((0, 1),), -1), (3, 1)])
def test_a_plan_is_checked_however_it_is_made(pairs, bits):
    with pytest.raises(qc.InputError):
        qc.SharingPlan(pairs, bits)
