"""PuLP's own suite for solvers, in either version."""

import pytest

pulp = pytest.importorskip("pulp")

from qubo_compiler.interfaces.pulp import QuboSolver  # noqa: E402

if hasattr(pulp, "LpSolveStatus"):
    from pulp.tests import solver_common as suite
else:
    from pulp.tests import test_pulp as suite


# PuLP 4 keeps "Optimal" for a proof, and these models' relaxations give none.
NEED_A_PROOF = ("test_initial_value", "test_mip", "test_mip_floats_objective")


@pytest.fixture(autouse=True)
def setting(request, tmp_path, monkeypatch):
    if hasattr(pulp, "LpSolveStatus") and request.node.name in NEED_A_PROOF:
        request.applymarker(pytest.mark.xfail(raises=pulp.PulpError, strict=True))
    monkeypatch.chdir(tmp_path)


class TestConformance(suite.BaseSolverTest.PuLPTest):
    solveInst = QuboSolver
