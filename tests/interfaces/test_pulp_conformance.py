"""PuLP's own suite for solvers, in either version."""

import pytest

pulp = pytest.importorskip("pulp")

from qubo_compiler.interfaces.pulp import QuboSolver  # noqa: E402

if hasattr(pulp, "LpSolveStatus"):
    from pulp.tests import solver_common as suite
else:
    from pulp.tests import test_pulp as suite


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class TestConformance(suite.BaseSolverTest.PuLPTest):
    solveInst = QuboSolver
