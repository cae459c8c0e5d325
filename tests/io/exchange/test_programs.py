import gzip
import io

import numpy as np
import pytest
from scipy.optimize import milp

import qubo_compiler as qc
from tests.shared_data import shared_file

LP = """\\ real variables in a product
Maximize
 gain: 3 x - y + 2 n + [ 5 x * y - 4 x^2 ] / 2 + 1.5
Subject To
 room: x + 1e-8 y <= 3
 x - n >= -1
Bounds
 y free
 -2 <= n <= 4
General
 n
End
"""
MPS = """NAME small
{sense}ROWS
 N gain
 L room
COLUMNS
 x gain 1 room 1
 y gain 2 room 1
RHS
 rhs room 4 gain 7
{more}ENDATA
"""


def read(text, **options):
    return qc.read_model(io.BytesIO(text.encode()), **options)


def mps(sense="", more=""):
    return MPS.format(sense=sense, more=more)


def lp(rows, more=""):
    return f"Minimize\n cost: x + y\nSubject To\n {rows}\n{more}End\n"


def test_an_lp_file_keeps_its_names_sense_bounds_and_products_of_reals():
    program, (x, y, n) = read(LP), (0.7, -1.3, 2)
    assert (program.names, program.maximise) == (("x", "y", "n"), True)
    expected = 3 * x - y + 2 * n + 2.5 * x * y - 2 * x**2 + 1.5
    assert program.objective(np.array([x, y, n])) == pytest.approx(expected, rel=1e-15)
    assert np.array_equal(program.bounds, [[0, -np.inf, -2], [np.inf, np.inf, 4]])
    assert program.integer.tolist() == [False, False, True]
    assert program.rows.names == ("room", "row 1")
    assert program.rows.matrix.tolist() == [[1, 1e-8, 0], [1, 0, -1]]
    assert (program.rows.lower[1], program.rows.upper[0]) == (-1, 3)


def test_packed_files_are_read_by_their_inner_name(tmp_path):
    (tmp_path / "small.mps.gz").write_bytes(gzip.compress(mps().encode()))
    assert qc.read_model(tmp_path / "small.mps.gz").names == ("x", "y")


@pytest.mark.parametrize("more", ["QUADOBJ\n x x 2\n x y 3\n", "QMATRIX\n x x 2\n x y 3\n y x 3\n"])
def test_both_quadratic_sections_of_mps(more):
    assert read(mps(more=more)).objective(np.array([2.0, 5.0])) == 2 + 10 - 7 + 4 + 30


@pytest.mark.parametrize("sense", ["OBJSENSE\n    MAX\n", "OBJSENSE MAX\n", "OBJSENSE MAXIMIZE\n"])
def test_each_way_for_mps_to_maximise(sense):
    assert read(mps(sense)).maximise and not read(mps()).maximise


def test_a_sense_in_a_comment_needs_the_option():
    with pytest.raises(qc.InputError, match="maximise=True or maximise=False"):
        read("*SENSE:Maximize\n" + mps())
    assert read("*SENSE:Maximize\n" + mps(), maximise=True).maximise


def test_rows_of_one_name_are_both_kept():
    assert read(lp("c: x >= 1\n c: y >= 2")).rows.lower.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("c: x + [ x * y ] <= 3"), "has quadratic constraints"),
        (mps(more="QCMATRIX room\n x x 2\n"), "has quadratic constraints"),
        (lp("c: x >= 1", "SOS\n s: S1:: x:1 y:2\n"), "has SOS constraints"),
        (mps(more="SOS\n S1 SOS s 1\n x 1\n y 2\n"), "has SOS constraints"),
        (lp("c: x >= 1", "Bounds\n 1 <= y <= 5\nSemi-continuous\n y\n"), "semi-continuous.*'y'"),
        (mps(more="BOUNDS\n SC bound x 4\n"), "semi-continuous.*'x'"),
        (lp("c: b = 1 -> x >= 3", "Binary\n b\n"), "has indicator constraints"),
        (mps(more="INDICATORS\n IF room y 1\n"), "has indicator constraints"),
        (lp("c: x >= 1", "Lazy Constraints\n d: x >= 2\n"), "has lazy constraints"),
        (lp("c: x + 2 >= 3"), "constant on the left-hand side.*line 4"),
        (lp("c: x + 1e-14 y >= 3"), "ignored"),
        (mps().replace("2 room", "2 rom"), '"rom".*not defined'),
        (lp("c: x >= y"), "found `y`.*line 4"),
        (lp("c: x >= 1")[:-4], "expected `end`"),
        (lp("c: x >= 1", "Bounds\n y <= -1\n"), "bounds of 'y' run from 0 down to -1"),
        ("Minimize\nEnd\n", "no variables"),
        (lp(" + ".join(f"v{at}" for at in range(6000)) + " >= 1"), "the limit is 5,001"),
    ],
    ids=lambda value: value[:30],
)
def test_what_would_be_solved_wrongly_is_refused_by_name(text, message):
    with pytest.raises(qc.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "shape", "optimum"),
    [
        ("p0033.mps", (16, 33), 3089),
        ("lseu.mps", (28, 89), 1120),
        ("block_milp.lp", (20, 40), -88),
        ("stein27.mps", (118, 27), None),
        ("enigma.mps", (21, 100), None),
    ],
)
def test_published_programs_keep_their_size_and_optimum(name, shape, optimum):
    program = qc.read_model(shared_file(f"lp/{name}"))
    assert program.rows.matrix.shape == shape and program.integer.all()
    if optimum is not None:
        rows = (program.rows.matrix, program.rows.lower, program.rows.upper)
        exact = milp(program.linear, integrality=1, bounds=program.bounds, constraints=rows)
        assert exact.fun == pytest.approx(optimum)
