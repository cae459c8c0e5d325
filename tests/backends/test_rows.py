"""The one test of feasibility."""

import numpy as np
import pytest
from scipy import sparse

from qubo_backends.program import Rows


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_row_is_not_met_by_a_value_that_is_not_finite(value):
    rows = Rows.of(sparse.csr_array([[1.0, 1.0], [1.0, 0.0], [0.0, 1.0]]), 0, [5, np.inf, 5])
    point = np.array([value, 1.0])
    assert rows.violations(point, 1e-6).tolist() == [np.inf, np.inf, 0]
    assert rows.prices(point).tolist() == [0, 0, 0]
