"""A variable that matters to nothing comes back nearest zero."""

import pytest

import qubo_compiler as qc


@pytest.mark.parametrize("backend", ["descent", "highs"])
@pytest.mark.parametrize("kind", ["integer", "real"])
@pytest.mark.parametrize("pool", [1, 2])
def test_an_unused_variable_comes_back_nearest_zero(backend, kind, pool):
    model = qc.Model()
    used = getattr(model, kind)("used", 0, 3, shape=2)
    spare = model.real("spare", [0, -7, -9, 2], [float("inf"), 5, -1.5, 8])
    count, limited = getattr(model, kind)("count", -4, None), model.real("limited")
    model.add((limited >= 3) & (limited <= 240))
    model.add(used @ [2, 3] <= 6)
    model.maximize(used @ [3, 4])
    solution = qc.solve(model, backend, rounds=2, pool=pool)
    assert solution[spare].tolist() == [0, 0, -1.5, 2]
    assert (solution[count], solution[limited]) == (0, 3)
