"""Published instances with higher-order terms or quadratic rows."""

import pytest

import qubo_compiler as qc
from benchmarks.modelling import dimods_auxiliaries, low_autocorrelation
from tests.shared_data import shared_file

QPLIB = [
    "0633",
    "1976",
    "2017",
    "2055",
    "2067",
    "2512",
    "3402",
    "3714",
    "3751",
    "3762",
    "3834",
    "5935",
]


@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (lambda: low_autocorrelation(12), 10),
        (lambda: qc.read_model(shared_file("sat/uf50-01.cnf")), 0),
    ],
    ids=["LABS 12", "uf50-01"],
)
def test_no_more_auxiliaries_than_dimod_and_the_optimum_through_neal(make, optimum):
    compiled = qc.compile(problem := make())
    assert compiled.num_variables - len(compiled.problem.names) <= dimods_auxiliaries(problem)
    assert qc.solve(problem, "neal", rounds=30).objective == optimum


@pytest.mark.parametrize(
    "name", [*(f"qplib/QPLIB_{at}.opb" for at in QPLIB), "lp/QPLIB_0067.qplib"]
)
def test_qplib_compiles_and_scores_a_sample_on_its_own_rows(name):
    compiled = qc.compile(qc.read_model(shared_file(name)))
    solution = compiled.solution_from([[at % 2 for at in range(compiled.num_variables)]])
    assert len(solution.values) == len(compiled.problem.names)
    assert solution.penalty > 0 or (solution.feasible and solution.penalty == 0)
