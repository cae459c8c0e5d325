import numpy as np
import pytest
from scipy import sparse

from qubo_backends.native.place_values import find_coordinates
from tests.backends.native.models import BASES, all_states, paired_weights


def reachable(weights):
    """Every vector of numbers that the coordinates can make."""
    coordinates, steps, origin = find_coordinates(sparse.csr_array(weights))
    levels = [
        coordinates.listed["value"][span["first_level"] : span["end_level"]]
        if span["first_level"] < span["end_level"]
        else np.arange(top + 1)
        for span, top in zip(coordinates.spans, coordinates.tops, strict=True)
    ]
    values = np.stack(np.meshgrid(*levels), axis=-1).reshape(-1, len(levels))
    return origin + values @ steps.toarray()


def distinct(points):
    return np.unique(points.round(8) + 0.0, axis=0)


@pytest.mark.parametrize("shared", [0, 1])
@pytest.mark.parametrize("basis", BASES)
def test_coordinates_reach_exactly_what_the_bits_spell(basis, shared):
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
def test_whole_numbers_need_no_list_of_levels(weights, tops):
    coordinates = find_coordinates(sparse.csr_array(np.array(weights, float))).coordinates
    assert coordinates.tops.tolist() == tops
    assert len(coordinates.listed) == 0


def test_a_long_irregular_row_is_cut_into_short_lists():
    coordinates = find_coordinates(sparse.csr_array(1.7 ** np.arange(40)[None])).coordinates
    assert sorted(coordinates.bits["index"]) == list(range(40))
    assert len(coordinates.listed) < 20_000
