import pytest
from scipy.optimize import LinearConstraint

import qubo_compiler as qc
from tests.report import cases


@pytest.fixture(scope="session")
def paired():
    return cases.compile_pairs(*cases.table())


@pytest.fixture(scope="session")
def solved(paired):
    return paired.solve("neal", rounds=4, num_reads=5, num_sweeps=200)


@pytest.fixture(scope="session")
def infeasible():
    """The penalty is too weak to make the constraint hold."""
    rows = [LinearConstraint([[1, 2]], 5, 9)]
    problem = qc.QuadraticProgram(
        [[1, 0], [0, 1]], [1, 1], bounds=(0, 3), integrality=1, constraints=rows
    )
    compiled = qc.compile(problem, penalty=1e-3)
    return compiled, compiled.solve("exact")
