import numpy as np
import pytest
from scipy import sparse

from qubo_backends.native.ladders import find_ladders
from tests.backends.native.models import BASES, all_states, paired_weights


def reachable(weights):
    """Every vector of numbers that the ladders can make."""
    ladders, steps, origin = find_ladders(sparse.csr_array(weights))
    rungs = [
        ladders.listed["height"][span["first_rung"] : span["end_rung"]]
        if span["first_rung"] < span["end_rung"]
        else np.arange(top + 1)
        for span, top in zip(ladders.spans, ladders.tops, strict=True)
    ]
    heights = np.stack(np.meshgrid(*rungs), axis=-1).reshape(-1, len(rungs))
    return origin + heights @ steps.toarray()


def distinct(points):
    return np.unique(points.round(8) + 0.0, axis=0)


@pytest.mark.parametrize("shared", [0, 1])
@pytest.mark.parametrize("basis", BASES)
def test_ladders_reach_exactly_what_the_bits_spell(basis, shared):
    weights = paired_weights(2, BASES[basis], shared)
    spelt = all_states(weights.shape[1]) @ weights.T
    np.testing.assert_allclose(distinct(reachable(weights)), distinct(spelt))


@pytest.mark.parametrize(
    ("weights", "tops"),
    [
        ([[1, 2, 4, 3]], [10]),
        ([[0.5, -0.5, 1, -1, 2, -2, 4, -4, 8, -8]], [62]),
        ([[1, 2, 0, 0, 4, 8], [0, 0, 1, 2, -2, -4]], [3, 3, 3]),
        ([2.0 ** np.arange(60)], [2**51 - 1, 2**9 - 1]),
    ],
)
def test_whole_numbers_need_no_list_of_rungs(weights, tops):
    ladders = find_ladders(sparse.csr_array(np.array(weights, float))).ladders
    assert ladders.tops.tolist() == tops
    assert len(ladders.listed) == 0


def test_a_long_irregular_row_is_cut_into_short_lists():
    ladders = find_ladders(sparse.csr_array(1.7 ** np.arange(40)[None])).ladders
    assert sorted(ladders.bits["index"]) == list(range(40))
    assert len(ladders.listed) < 20_000
