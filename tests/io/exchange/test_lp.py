from math import inf

import numpy as np
import pytest

import qubo_compiler as qc
from tests.io.exchange.reading import bounds, by_name, integers, limits, matrix, read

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
# In the manner of the files that these two solvers write.
GUROBI = """\\ Model depots
\\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  4 ship[Saint-Malo,0] + ship[Oslo,1] + 0 go-kart + 7 Constant
   + [ 2 ship[Oslo,1] ^2 - 6 ship[Oslo,1] * go-kart ] / 2
Subject To
 need[Saint-Malo]: ship[Saint-Malo,0] - 2 go-kart
   >= 1
 R1: = 0
Bounds
 -infinity <= ship[Oslo,1] <= 8
 Constant = 1
Binaries
 go-kart
Generals
 ship[Saint-Malo,0]
End
"""
CPLEX = """\\ENCODING=ISO-8859-1
\\Problem name: depots

Maximize
 obj1: 2 kg/10#0 + r_(7,2){a} - [ 4 kg/10#0 ^2 ] / 2 + 3
Subject To
 c1#0: kg/10#0 + r_(7,2){a} - Rgc1#0  = 1
Bounds
      r_(7,2){a} Free
 0 <= Rgc1#0 <= 4
      kg/10#0 >= -1
End
"""


def lp(rows, more=""):
    return f"Minimize\n cost: x + y\nSubject To\n {rows}\n{more}End\n"


def test_an_lp_file_keeps_its_names_sense_bounds_and_products_of_reals():
    program, (x, y, n) = read(LP), (0.7, -1.3, 2)
    assert isinstance(program, qc.QuadraticProgram) and program.maximise
    expected = 3 * x - y + 2 * n + 2.5 * x * y - 2 * x**2 + 1.5
    assert program.objective(np.array([x, y, n])) == pytest.approx(expected, rel=1e-15)
    assert list(bounds(program).items()) == [("x", [0, inf]), ("y", [-inf, inf]), ("n", [-2, 4])]
    assert integers(program) == {"n"}
    assert program.rows.names == ("room", "row 1")
    assert matrix(program) == [[1, 1e-8, 0], [1, 0, -1]]
    assert limits(program) == [[-inf, 3], [-1, inf]]


def test_gurobis_names_hold_brackets_and_hyphens():
    program = read(GUROBI)
    point = {"ship[Saint-Malo,0]": 3, "ship[Oslo,1]": 5, "go-kart": 1, "Constant": 1}
    assert program.objective(by_name(program, point)) == 12 + 5 + 7 + 25 - 15
    assert program.rows.names == ("need[Saint-Malo]", "R1")
    assert integers(program) == {"ship[Saint-Malo,0]", "go-kart"}


def test_cplexs_names_and_ranges():
    program = read(CPLEX)
    assert bounds(program) == {"kg/10#0": [-1, inf], "r_(7,2){a}": [-inf, inf], "Rgc1#0": [0, 4]}
    assert program.objective(np.array([3.0, 5.0, 0.0])) == 6 + 5 - 18 + 3


@pytest.mark.parametrize(
    ("row", "coefficients", "expected"),
    [
        ("2x-3y>=-1", [2, -3], [-1, inf]),
        ("c: 2 * x - - y + x =< 4", [3, 1], [-inf, 4]),
        ("c: x + 2 + y - 0.5 <= 5", [1, 1], [-inf, 3.5]),
        ("c: - 2 + x == 5", [1, 0], [7, 7]),
        ("c: - 2 x + y < 1e30", [-2, 1], [-inf, inf]),
        ("c: -5 <= - x + y + 1 <= 8", [-1, 1], [-6, 7]),
        ("c: 3 >= 2 y", [0, 2], [-inf, 3]),
        ("c: 2 <= 3", [0, 0], [-inf, 1]),
        ("1st: x \\ the rest follows\n + 1e-14 y\n >=\n 3", [1, 1e-14], [3, inf]),
    ],
)
def test_each_way_to_write_a_row(row, coefficients, expected):
    program = read(lp(row))
    assert (matrix(program), limits(program)) == ([coefficients], [expected])


@pytest.mark.parametrize(
    "name", ["end", "bin", "st", "max", "gen", "free", "inflow", "e1", "x[0,1]"]
)
def test_a_variable_may_look_like_a_keyword(name):
    text = "min\n {0} + y\nst\n {0} - y >= 1\nbounds\n {0} <= 4\ngenerals\n{0}\ny\nEnd\n"
    program = read(text.format(name), format="lp")
    assert bounds(program) == {name: [0, 4], "y": [0, inf]} and program.integer.all()
    assert matrix(program) == [[1, -1]]


def test_a_binary_variable_keeps_only_the_bounds_that_narrow_it():
    program = read(lp("x + y >= 1", "Bounds\n -3 <= x <= 5\n y = 1\nBinary\n x y\nsemi\nsos\n"))
    assert bounds(program) == {"x": [0, 1], "y": [1, 1]}


def test_rows_of_one_name_are_both_kept():
    assert read(lp("c: x >= 1\n c: y >= 2")).rows.lower.tolist() == [1, 2]


def test_a_name_that_is_only_declared_gets_a_note(caplog):
    read(lp("x + y >= 1", "General\n x\n yy\n"))
    assert "'yy' (line 7) is in neither" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("c: x + 2,25y <= 9"), "line 4, '2,25y' is not a number; write a decimal point"),
        (lp("c: x + 2,25 y <= 9"), "line 4, '2,25' is not a number"),
        (lp("c: x + 1'000y <= 9"), 'line 4, "1\'000y" is not a number'),
        (lp("c: x + 1.2.5y <= 9"), r"line 4, '1\.2\.5y' is not a number"),
        (lp("c: x + ,5y <= 9"), "line 4, ',5y' has a stray comma"),
        (lp("c: x <= 1,000"), "line 4, '1,000' is not a number"),
        (lp("c: x + 5% <= 9"), "line 4, '5%' is not a number"),
        (lp("c: x + NaN <= 9"), "line 4, 'NaN' is not a number"),
        (lp("c: x\u200b + y <= 9"), "line 4, .* holds an invisible character"),
        (lp("c: x + 表 + y <= 9".encode("cp932").decode("latin-1")), "line 4, .* as UTF-8"),
        (lp("c: 1e999 x <= 9"), "line 4, '1e999' is not a finite number"),
        (lp("c: x + y/4 <= 9"), "line 4, 'y/4' is a division"),
        (lp("c: 3 (x + y) <= 9"), "line 4, .* opens a parenthesis"),
        (lp("c: −x <= 9"), "line 4, .* found '−'"),
        (lp("c: x >= 1", "General\n x, y\n"), "line 6, 'x,' has a stray comma"),
        (GUROBI.replace("2 go-kart", "2_karts"), "line 7, '2_karts' is not a number"),
        (lp("c: x >= y"), "line 4, expected a number, found 'y'"),
        (lp("c: x >= 1 + y\n - x <= 3"), "line 4, expected a new line"),
        (lp("c: 1 <= x >= 0"), "line 4, two comparisons"),
        (lp("c: [ x ^ 3 ] >= 0"), "line 4, expected 2"),
        (lp("c: x >= 1")[:-5], "line 4, expected End"),
        (lp("c: x >= 1", "Bounds\n y <= -1\n"), "line 6, the bounds of 'y' run from 0 down to -1"),
        (lp("c: x >= inf"), "line 4, a row's limits"),
        ("Minimize\nEnd\n", "no variables"),
        (lp("c: x >= 1", "SOS\n s: S2:: x:1 y:1\n"), "line 6, two members .* same weight"),
        (lp("c: y = 1 -> x >= 3"), "line 4, the indicator 'y' is not binary"),
        (lp("c: b = 1 <-> x >= 3", "Binary\n b\n"), "has two-way indicators, such as 'c'"),
        (lp("c: x >= 1", "Lazy Constraints\n d: x >= 2\n"), "has lazy constraints"),
        (
            lp("c: x >= 1", "General Constraints\n g: x = EXP ( y )\n"),
            "has nonlinear general constraints, such as 'EXP'",
        ),
        (GUROBI.replace("Minimize", "Minimize multi-objectives"), "has multiple objectives"),
        (CPLEX.replace("Maximize", "Maximize multi-objectives"), "has multiple objectives"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_would_be_solved_wrongly_is_refused_with_its_line(text, message):
    with pytest.raises(qc.InputError, match=message):
        read(text)
