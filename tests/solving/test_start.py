"""A start reaches the variables that it names."""

import pandas as pd

import qubo_compiler as qc
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.solving.start import start_values


def test_a_table_in_a_start_is_matched_by_label():
    model = qc.Model()
    model.minimize(model.integer("n", 0, 9, shape=(["a", "b"], ["u", "v", "w"])).sum())
    table = pd.DataFrame([[1, 2, 3], [4, 5, 6]], ["a", "b"], ["u", "v", "w"])
    for given in (table.iloc[::-1, ::-1], table.T):
        assert start_values(as_problem(model), {"n": given}).tolist() == [1, 2, 3, 4, 5, 6]
