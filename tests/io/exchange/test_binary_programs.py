"""What is particular to QPLIB, OPB, CNF and WCNF."""

import tracemalloc
from math import inf

import numpy as np
import pytest

import qubo_compiler as qc
from tests.io.exchange.reading import bounds, is_feasible, limits, read, rows

QPLIB = """! two bits and no rows
pair
QBN
maximize
2 variables
2 quadratic terms
1 1 6
2 1 -8.0D0
1.5 # the default linear coefficient
0
10
1e20
0.0
0
0.0
0
1 names of variables
2 spare
0
"""


def test_qplib_halves_each_listed_entry_and_keeps_names():
    program = read(QPLIB)
    assert bounds(program) == {"x1": [0, 1], "spare": [0, 1]} and program.maximise
    assert program.objective(np.ones(2)) == 3 - 4 + 3 + 10


def test_opb_without_header_or_objective_and_with_free_spacing():
    program = read("* hello\n2 x10\n -1 ~x2>=+1;1 x2 x2 =1 ;\n", format="opb")
    assert isinstance(program, qc.QuadraticProgram) and program.names == ("x2", "x10")
    assert limits(program) == [[2, inf], [1, 1]]


def test_satlibs_ending_clauses_across_lines_and_unused_variables():
    problem = read("c SATLIB\np cnf 4  2 \n 1 -2\n3 0 -1 0\n%\n0\n\n")
    assert problem.names == ("x1", "x2", "x3", "x4")
    assert problem.objective(np.array([[0.0, 1, 0, 0], [0, 0, 0, 0]])).tolist() == [1, 0]


def test_a_long_clause_is_one_row_and_no_expansion():
    problem = read(f"p cnf 60 1\n{' '.join(map(str, range(1, 61)))} 0\n")
    assert (rows(problem).names, rows(problem).matrix.nnz) == (("clause 1",), 60)
    assert problem.objective(np.zeros(60)) == 1 and is_feasible(problem, np.zeros(60))


@pytest.mark.parametrize(
    ("header", "cost", "feasible"),
    [("p wcnf 1 2", 2**70 + 4, True), (f"p wcnf 1 2 {2**70}", 4, False)],
)
def test_only_a_top_weight_makes_a_clause_hard(header, cost, feasible):
    problem = read(f"{header}\n{2**70} 1 0\n4 0\n")
    assert problem.objective(np.zeros(1)) == pytest.approx(cost)
    assert is_feasible(problem, [0]) == feasible


def test_the_newer_wcnf_is_known_by_a_hard_clause():
    assert read("c new\nh 1 2 0\n3 -1 0\n").objective(np.ones(2)) == 3


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("qplib", QPLIB.replace("QBN", "QXN"), "line 3, expected a problem type"),
        ("qplib", QPLIB.replace("2 1 -8", "3 1 -8"), "line 8, the index 3 is outside 1 to 2"),
        ("qplib", QPLIB.replace("2 1 -8", "1 1 -8"), "line 8, .* listed a second time"),
        ("qplib", QPLIB.replace("spare", "x1"), "line 18, two variables have the same name"),
        ("opb", "min: +1 x1\n+1 x2 >= 1 ;\n", "line 2, '>=' is not a number"),
        ("opb", "min: +1 x1 +2 ;\n", "line 1, the coefficient '.2' has no variable"),
        ("opb", "* #variable= 1 #constraint= 1\n1 x1 1 x7 >= 1;", "line 2, 'x7' is beyond"),
        ("opb", f"min: {2**53 + 1} x1 ;\n", "line 1, .* more digits than floating point"),
        ("opb", "soft: 9 ;\n[2] +1 x1 >= 1 ;\n", "has WBO's soft constraints"),
        ("cnf", "1 2 0\n", "line 1, expected `p cnf"),
        ("cnf", "p cnf 2 1\n1 -3 0\n", "line 2, -3 is beyond the header's 2 variables"),
        ("cnf", "p cnf 2 2\n1 2\n-1 0\n", "line 1, the header promises 2 clauses, but there are 1"),
        ("wcnf", "5 1 2\n3 -1 0\n", "line 1, the clause does not end in 0"),
        ("wcnf", "-5 1 0\n", "line 1, expected a clause's weight or h"),
        ("wcnf", "2 1 0\nh 0\n", "line 2, a hard clause is empty"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_fault_is_named_with_its_line(format, text, message):
    with pytest.raises(qc.InputError, match=message):
        read(text, format=format)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("cnf", "p cnf 3000000000 1\n1 0\n"),
        ("wcnf", "h 3000000000 0\n"),
        ("opb", "* #variable= 3000000000 #constraint= 0\nmin: 1 x1 ;"),
        ("opb", f"min: 1 {' '.join(f'~x{at}' for at in range(1, 41))} ;"),
        ("qplib", "huge\nLCL\nminimize\n3000000000\n"),
        ("qplib", "huge\nLCL\nminimize\n3\n3000000000\n"),
    ],
    ids=lambda value: value[:12],
)
def test_a_small_file_that_asks_for_too_much_is_refused_before_memory_is_spent(format, text):
    read(QPLIB)
    tracemalloc.start()
    with pytest.raises(qc.InputError, match="the limit"):
        read(text, format=format)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


def test_clauses_cannot_be_maximised():
    with pytest.raises(qc.InputError, match="always minimised; leave out maximise=True"):
        read("p cnf 1 1\n1 0\n", maximise=True)
