"""Files from public collections, against HiGHS's reading of them and their published values."""

import highspy
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import milp

import qubo_compiler as qc
from tests.shared_data import shared_file


@pytest.mark.parametrize(
    "name", ["lp/block_milp.lp", "lp/enigma.mps", "lp/stein27.mps", "miplib/p0548.mps"]
)
def test_linear_programs_read_as_in_highs(name):
    program, highs = qc.read_model(shared_file(name)), highspy.Highs()
    highs.silent()
    highs.readModel(str(shared_file(name)))
    lp = highs.getLp()
    entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    assert (sparse.csc_array(entries) != sparse.csc_array(program.rows.matrix)).nnz == 0
    assert (list(program.names), list(program.rows.names)) == (lp.col_names_, lp.row_names_)
    assert np.array_equal(program.linear, lp.col_cost_) and program.integer.all()
    assert np.array_equal(program.bounds, [lp.col_lower_, lp.col_upper_])
    assert np.array_equal([program.rows.lower, program.rows.upper], [lp.row_lower_, lp.row_upper_])


@pytest.mark.parametrize(
    ("name", "optimum"), [("p0033.mps", 3089), ("lseu.mps", 1120), ("block_milp.lp", -88)]
)
def test_linear_programs_keep_their_optimum(name, optimum):
    program = qc.read_model(shared_file(f"lp/{name}"))
    rows = (program.rows.matrix, program.rows.lower, program.rows.upper)
    exact = milp(program.linear, integrality=1, bounds=program.bounds, constraints=rows)
    assert exact.fun == pytest.approx(optimum)


def test_qplibs_quadratic_knapsack_counts_each_entry_half():
    path = shared_file("lp/QPLIB_0067.qplib")
    program, bits = qc.read_model(path), np.random.default_rng(0).integers(2, size=80)
    one, other, entries = np.loadtxt(path, int, skiprows=6, max_rows=2844, converters=float).T
    expected = entries @ (bits[one - 1] * bits[other - 1]) / 2 + program.linear @ bits
    assert program.objective(bits) == expected and program.rows.upper.tolist() == [1555]


@pytest.mark.parametrize(
    ("name", "size", "count", "kind"),
    [("3714", 120, 40, "QuadraticProgram"), ("1976", 152, 152, "PolynomialProgram")],
)
def test_opb_files_keep_their_size(name, size, count, kind):
    problem = qc.read_model(shared_file(f"qplib/QPLIB_{name}.opb"))
    found = (len(problem.names), len(problem.lowering.program.constraints), type(problem).__name__)
    assert found == (size, count, kind)


@pytest.mark.parametrize(
    "name",
    [
        "lp/QPLIB_0067.qplib",
        "qplib/QPLIB_1976.opb",
        "sat/uf50-01.cnf",
        "sat/unif-k5-r21.3-v90-c1917-S1040456712-073.cnf",
    ],
)
def test_each_kind_compiles_with_a_bit_for_every_variable(name):
    problem = qc.read_model(shared_file(name))
    assert qc.compile(problem).num_variables > len(problem.names)
