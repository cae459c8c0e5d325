import numpy as np
import pandas as pd
import pytest

from qubo_compiler.data import Features
from qubo_compiler.data.columns import Column
from qubo_compiler.data.growing import GrowingMoments, in_order
from tests.data.oracle import assert_describes


@pytest.mark.parametrize("seed", range(4))
def test_categories_may_arrive_in_any_order(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "a": np.repeat(rng.permutation([*"pqrst"]), 8),
            "x": rng.normal(size=40),
            "b": rng.choice([*"uvw"], 40),
        }
    )
    y, weights = rng.normal(size=40), rng.random(40)
    columns = (Column("a", "category"), Column("x"), Column("b", "category"))
    growing = GrowingMoments(Features(columns))
    for rows in np.array_split(np.arange(40), 15):
        growing.add(frame.iloc[rows], y[rows], weights[rows])
    expected = pd.get_dummies(frame, prefix_sep="=", drop_first=True)
    assert sorted(growing.features.names) == sorted(expected)
    assert_describes(growing.moments, expected[list(growing.features.names)], y, weights)


def test_codes_sort_by_value_and_words_without_case():
    assert in_order({"10", "9", "b", "C", "a"}) == ("9", "10", "a", "b", "C")
