import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.data import Features

FRAME = pd.DataFrame(
    {
        "size": [1.5, 2.5, 3.5],
        "town": ["Rye", "Ayr", "Ely"],
        "grade": pd.Categorical([3, 1, 3], categories=[3, 2, 1]),
        "sold": pd.to_datetime(["1970-01-02 00:00", "1970-01-03 12:00", "1969-12-31 00:00"]),
        "wait": pd.to_timedelta([6, 12, 24], unit="h"),
    }
)
MATRIX = [[1.5, 0, 1, 0, 1, 0.25], [2.5, 0, 0, 1, 2.5, 0.5], [3.5, 1, 0, 0, -1, 1]]


def test_a_frame_becomes_numbers_dummies_and_days():
    features = Features.of(FRAME)
    assert features.names == ("size", "town=Ely", "town=Rye", "grade=1", "sold", "wait")
    np.testing.assert_array_equal(features.matrix(FRAME), MATRIX)


def test_new_rows_are_matched_by_name_and_may_lack_categories():
    new = FRAME.iloc[[1], ::-1].assign(other="x", grade=1.0, sold="1970-01-03T13:00+01:00")
    np.testing.assert_array_equal(Features.of(FRAME).matrix(new), MATRIX[1:2])


def test_features_survive_json():
    features = Features.of(FRAME)
    assert Features.from_json(json.loads(json.dumps(features.to_json()))) == features


@pytest.mark.parametrize("saved", [None, [{}], [{"name": "a", "kind": "odd", "levels": []}]])
def test_damaged_json_is_refused(saved):
    with pytest.raises(InputError, match="saved feature"):
        Features.from_json(saved)


def test_features_of_an_array_go_by_position():
    features = Features.of(np.ones((4, 2)))
    assert features.matrix([1, 2]).tolist() == [[1, 2]]
    assert features.matrix(pd.DataFrame({"b": [1], "a": [2]})).tolist() == [[1, 2]]
    assert sparse.issparse(features.matrix(sparse.eye(2)))
    assert Features.of([1, 2, 3]).matrix([4, 5]).tolist() == [[4], [5]]


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (FRAME.drop(columns="town"), "lacks 'town'"),
        (FRAME.assign(town=["Rye", "Elly", "Ayr"]), "'town', row 1: .*'Elly'. Did you mean 'Ely'"),
        (FRAME.assign(size=[1, 2, np.nan]), "'size' has a missing value .* row 2"),
        (FRAME.assign(size="big"), "'size' must hold numbers"),
        (FRAME.assign(sold=3), "'sold' must hold dates"),
        (FRAME.assign(sold="01/02/2024"), "'sold' must hold dates"),
        (np.ones((2, 5)), r"each of the 6 predictors .* \(2, 5\)"),
        (np.full((1, 6), np.inf), "infinite"),
    ],
)
def test_unsuitable_new_data_is_refused(new, message):
    with pytest.raises(InputError, match=message):
        Features.of(FRAME).matrix(new)
