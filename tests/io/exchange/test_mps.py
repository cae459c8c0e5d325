from math import inf

import numpy as np
import pytest

import qubo_compiler as qc
from tests.io.exchange.reading import bounds, integers, limits, matrix, read, row_values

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
TWO_OBJECTIVES = """NAME two
{choice}ROWS
 N hours
 G need
 N price
COLUMNS
 bus hours 5 price 2
 bus need 1
 taxi hours 1 price 9
 taxi need 1
RHS
 rhs need 1 price -3
ENDATA
"""
FIXED = """NAME          TWO WORDS
ROWS
 N  NET COST  $ in euros
 G  MIN LOAD
COLUMNS
    START     'MARKER'                 'INTORG'
    BIG VAN   NET COST          2.25   MIN LOAD             3
    STOP      'MARKER'                 'INTEND'
    CART      NET COST           1D1   $ by hand
    CART      MIN LOAD             1
RHS
              MIN LOAD             5
RANGES
              MIN LOAD             2
BOUNDS
 UP           BIG VAN              4
ENDATA
"""


def mps(sense="", more=""):
    return MPS.format(sense=sense, more=more)


@pytest.mark.parametrize("choice", ["OBJNAME\n    price\n", "OBJNAME price\n"])
def test_objname_chooses_the_objective(choice, caplog):
    program = read(TWO_OBJECTIVES.format(choice=choice))
    assert (program.linear.tolist(), program.constant) == ([2, 9], 3)
    assert program.rows.names == ("need",) and not caplog.text


def test_without_objname_a_note_says_which_n_row_counts(caplog):
    program = read(TWO_OBJECTIVES.format(choice=""))
    assert (program.linear.tolist(), program.constant) == ([5, 1], 0)
    assert "'hours', is the objective, and 'price' is dropped" in caplog.text


@pytest.mark.parametrize("space", [" ", "_"])
def test_names_with_spaces_blank_set_names_and_dollar_comments(space):
    text = FIXED
    for name in ("NET COST", "MIN LOAD", "BIG VAN"):
        text = text.replace(name, name.replace(" ", space))
    program = read(text)
    assert bounds(program) == {f"BIG{space}VAN": [0, 4], "CART": [0, inf]}
    assert (program.linear.tolist(), matrix(program)) == ([2.25, 10], [[3, 1]])
    assert limits(program) == [[5, 7]] and integers(program) == {f"BIG{space}VAN"}


def test_names_may_start_with_a_dollar_or_be_a_heading():
    program = read(mps().replace("room", "$room").replace(" y ", " RHS ").replace("\n ", "\n"))
    assert (program.names, program.rows.names) == (("x", "RHS"), ("$room",))


@pytest.mark.parametrize(
    ("kind", "span", "expected"),
    [("L", -3, [1, 4]), ("G", -3, [4, 7]), ("E", 3, [4, 7]), ("E", -3, [1, 4]), ("L", 0, [4, 4])],
)
def test_ranges(kind, span, expected):
    text = mps(more=f"RANGES\n set room {span}\n").replace("L room", f"{kind} room")
    assert limits(read(text)) == [expected]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("", [0, 1]),
        (" LO b x 2\n", [2, inf]),
        (" MI b x\n UP b x -1\n", [-inf, -1]),
        (" FR x\n", [-inf, inf]),
        (" PL b x 0\n", [0, inf]),
        (" BV x 1\n", [0, 1]),
        (" LI b x -2\n UI b x 1e30\n", [-2, inf]),
        (" FX b x 3\n", [3, 3]),
    ],
)
def test_the_bounds_of_a_marked_integer(lines, expected):
    text = mps(more=f"BOUNDS\n{lines}").replace(" x g", " m 'MARKER' 'INTORG'\n x g")
    program = read(text.replace(" y g", " m 'MARKER' 'INTEND'\n y g"))
    assert bounds(program) == {"x": expected, "y": [0, inf]} and integers(program) == {"x"}


@pytest.mark.parametrize("heading", ["QUADOBJ", "QSECTION gain", "QMATRIX\n y x 3"])
def test_each_section_for_a_quadratic_objective(heading):
    program = read(mps(more=f"{heading}\n x x 2\n x y 3\n"))
    assert program.objective(np.array([2.0, 5.0])) == 2 + 10 - 7 + 4 + 30


def test_repeated_quadratic_entries_add_up_with_a_note(caplog):
    program = read(mps(more="QUADOBJ\n x y 1\n y x 2 * the rest\n"))
    assert program.objective(np.array([2.0, 5.0])) == 2 + 10 - 7 + 30
    assert "QUADOBJ lists 'x' with 'y' again in line 12" in caplog.text


@pytest.mark.parametrize("heading", ["QCMATRIX room\n y x 1.5\n x x 1", "QSECTION room\n x x 2"])
def test_each_section_for_a_quadratic_row(heading):
    product = 1.5 if "QCMATRIX" in heading else 3
    program = read(mps(more=f"{heading}\n x y {product}\n"))
    assert row_values(program, np.array([2.0, 5.0])).tolist() == [2 + 5 + 4 + 30]


@pytest.mark.parametrize(
    "sense", ["OBJSENSE\n    MAX\n", "OBJSENSE MAX\n", "OBJSENSE MAXIMIZE\n", "*SENSE:Maximize\n"]
)
def test_each_way_to_maximise(sense):
    assert read(mps(sense)).maximise and not read(mps()).maximise
    assert not read(mps(sense), maximise=False).maximise


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (mps(more="BOUNDS\n UP b x 1\n UP other y 2\n"), "second set, 'other' (line 12)"),
        (mps(more="BOUNDS\n UP b xx 1\n"), "'xx' (line 11) is in neither"),
        (mps().replace(" y g", " m 'MARKER' 'INTORG'\n y g"), "line 7 has no 'INTEND'"),
    ],
    ids=["sets", "unused", "marker"],
)
def test_what_is_legal_but_doubtful_gets_a_note(text, note, caplog):
    read(text)
    assert note in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FIXED.replace("2.25", "2,25"), "line 7, '2,25' is not a number"),
        (FIXED.replace("  5\n", "5kg\n"), "line 12, '5kg' is not a number"),
        (FIXED.replace("  4\n", "4 0\n"), "line 16, '4 0' is not a number"),
        (FIXED.replace("  CART      M", "CART      M"), "line 10, the fields are not in their col"),
        (mps().replace("gain 2", "gain 2,5"), "line 7, '2,5' is not a number"),
        (mps().replace("gain 2", "gain nan"), "line 7, 'nan' is not a number"),
        (mps().replace("gain 2", "gain 1_0"), "line 7, '1_0' is not a number"),
        (mps().replace("2 room 1", "2 room"), "line 7, expected a column"),
        (mps().replace("2 room", "2 rom"), "line 7, the row 'rom' is not defined"),
        (mps().replace("2 room", "2 gain"), "line 7, 'y' is in the row 'gain' again"),
        (mps().replace("RHS", " x room 2\nRHS"), "line 8, the column 'x' comes again"),
        (mps().replace("COLUMNS", " G room\nCOLUMNS"), "line 5, a second row is called 'room'"),
        (mps(more=" other room 5\n"), "line 10, the row 'room' has a second value"),
        (mps(more="BOUNDS\n UP b x 1\n UP b x 2\n"), "line 12, 'x' gets a second upper bound"),
        (
            mps(more="BOUNDS\n LO b x 0\n UP b x -1\n"),
            "line 12, the bounds of 'x' run from 0 down to -1",
        ),
        (mps(more="QMATRIX\n x y 1\n"), "line 11, QMATRIX must be symmetric"),
        (mps("OBJNAME room\n"), "line 2, OBJNAME names 'room', which is not an N row"),
        (mps(more="OBJNAME room\n"), "line 10, OBJNAME must .* come before ROWS"),
        (mps("OBJSENSE\n MOST\n"), "line 3, expected one MAX or MIN"),
        (mps("MAX\n"), "line 2, expected a section"),
        (mps()[:-7], "line 9, the file ends without ENDATA"),
        (mps() + "NAME more\nQUADOBJ\n x x 1\n", "line 12, the section QUADOBJ comes after"),
        (mps().replace("N gain", "N gain 2 1 0 0"), "has multiple objectives"),
        (mps(more="INDICATORS\n IF room y 1\n"), "the indicator 'y' is not binary"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_would_be_solved_wrongly_is_refused_with_its_line(text, message):
    with pytest.raises(qc.InputError, match=message):
        read(text)
