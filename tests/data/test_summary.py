import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.data import summarise
from tests.data.oracle import assert_describes

Y = [1.0, 2.0, 4.0]


def test_lists_and_flat_arrays_get_default_names():
    summary = summarise([1, 2, 3], [[1], [2], [4]])
    assert (summary.features.names, summary.target) == (("x0",), "y")
    assert_describes(summary.moments, [1, 2, 3], Y)


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table, dict])
def test_text_becomes_one_dummy_for_each_level_less_one(convert):
    rng = np.random.default_rng(0)
    columns = {
        "size": rng.normal(size=50),
        "is_new": rng.random(50) < 0.5,
        "town": rng.choice(["Ayr", "Ely", "Rye"], 50),
    }
    y, weights = pd.Series(rng.normal(size=50), name="price"), rng.random(50)
    summary = summarise(convert(columns), y, weights)
    assert summary.features.names == ("size", "is_new", "town=Ely", "town=Rye")
    assert summary.target == "price"
    expected = pd.get_dummies(pd.DataFrame(columns), drop_first=True)
    assert_describes(summary.moments, expected, y, weights)


@pytest.mark.parametrize(
    ("X", "y", "weights", "message"),
    [
        ([[1, 2], [3, np.nan], [5, 6]], Y, None, r"X has a missing value .* row 1, column 1"),
        ([1, None, 3], Y, None, "missing value .* row 1"),
        (np.ma.array([1, 2, 3], mask=[0, 0, 1]), Y, None, "missing value .* row 2"),
        (sparse.csr_array([[0, 1], [0, 0], [np.inf, 0]]), Y, None, "infinite .* row 2, column 0"),
        ([1, 2, 1e200], Y, None, r"1e\+200 .* Rescale"),
        (Y, [1, -np.inf, 3], None, "y has an infinite value .* row 1"),
        (Y, pd.Series([1, None, 3], dtype="Int64"), None, "y has a missing value .* row 1"),
        (Y, ["a", "b", "a"], None, "y must hold real numbers"),
        (Y, None, None, "y must be a list"),
        (Y, [1, 2], None, r"each of the 3 rows of X; got the shape \(2,\)"),
        (Y, np.ones((3, 2)), None, r"got the shape \(3, 2\)"),
        ([[1, 2], [3], [4, 5]], Y, None, "differ in length"),
        (np.ones((3, 1, 1)), Y, None, r"shape \(rows, predictors\)"),
        (np.empty((0, 2)), [], None, "no rows"),
        (pd.DataFrame({"a": []}), [], None, "no rows"),
        (Y, Y, [1, -1, 1], "negative; got -1 at row 1"),
        (Y, Y, [0, 0, 0], "every sample weight is zero"),
        ([1j, 2, 3], Y, None, "real numbers; got complex"),
        (sparse.csr_array([[1j], [2], [3]]), Y, None, "real numbers; got complex"),
        (pd.DataFrame({"a": [1j, 2, 3]}), Y, None, "'a' holds complex"),
        (pd.DataFrame({"a": [[1], [2], [3]]}), Y, None, "'a' holds nested"),
        ([["a"], ["b"], ["a"]], Y, None, "need a pandas DataFrame"),
        (pd.DataFrame({"a": [1, None, 3]}, index=[*"pqr"]), Y, None, "'a' has a missing .* row q"),
        (pd.DataFrame({"a": ["u", None, "v"]}), Y, None, "'a' has a missing .* row 1"),
        (pd.DataFrame({"a": ["1.5", "2..5", "3"]}), Y, None, "holds numbers, but also '2..5'"),
        (pd.DataFrame({"a": ["1.5", "2.5", "3"]}), Y, None, "numbers as text"),
        (pd.DataFrame(np.ones((3, 2)), columns=["a", "a"]), Y, None, "2 columns are named 'a'"),
        (pd.DataFrame({"a": [*"uvu"], "a=v": Y}), Y, None, "2 columns are named 'a=v'"),
        (pd.DataFrame({"a": Y}), pd.Series(Y, index=[2, 1, 0]), None, "X and y have different"),
        (pd.DataFrame({"a": Y}), Y, pd.Series(Y, index=[2, 1, 0]), "X and sample_weight have"),
    ],
)
def test_bad_input_is_refused_with_its_cause(X, y, weights, message):
    with pytest.raises(InputError, match=message):
        summarise(X, y, weights)


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(InputError, match=r"1,000,000 predictors.* 5,000"):
        summarise(sparse.csr_array((3, 10**6)), Y)
    labels = pd.Series(np.arange(9_000)).map("k{}".format)
    y = np.zeros(len(labels))
    with pytest.raises(InputError, match="identifier"):
        summarise(labels, y)
    with pytest.raises(InputError, match="9,000 categories; the limit is 1,000"):
        summarise(labels.astype("category"), y)
    with pytest.raises(InputError, match="5,394 predictors"):
        summarise(pd.DataFrame(dict.fromkeys("abcdef", [*labels[:900]] * 10)), y)


def test_arrays_load_no_frame_library():
    program = (
        "import sys, qubo_compiler.io.tables; from qubo_compiler.data import summarise;"
        "summarise([1, 2], [1, 2]).features.matrix([3]);"
        "print({'pandas', 'pyarrow', 'dask', 'openpyxl'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
