"""Indicators, ordered sets, semi-continuous variables and general constraints, in and out."""

import io
import itertools

import dimod
import highspy
import numpy as np
import pytest

import qubo_compiler as qc
from tests.modelling.test_operators import random_model

LP = """Maximize
 gain: 2 load - peak - gap + 3 both + curve + a + 2 b + 4 c + 3 d - 3 spare
Subject To
 room: a + b + c + d + load <= 6
 early: shift = 1 -> b + c >= 3
 late: shift = 0 -> load - d = 2
 some: spare + a >= -2
Bounds
 3 <= load <= 5
 -4 <= spare <= -2
 a <= 2
 b <= 2
 c <= 2
 d <= 2
 curve free
Binary
 shift open both
General
 load a b c d spare
Semi-Continuous
 load spare
SOS
 pair: S2 :: c:3 a:1 b:2
   d:4
 S1:: b:1 load:2
General Constraints
 top: peak = MAX ( a , c ,
   1.5 )
 gap = ABS(spare)
 and: both = AND ( shift , open )
 bend: curve = PWL ( load ) : (1, 1) (3, -1) (4, 2)
End
"""
MPS = """NAME
OBJSENSE MAX
ROWS
 N gain
 L room
 G early
 E late
 G some
COLUMNS
 m 'MARKER' 'INTORG'
 load gain 2 room 1
 load late 1
 a gain 1 room 1
 a some 1
 b gain 2 room 1
 b early 1
 c gain 4 room 1
 c early 1
 d gain 3 room 1
 d late -1
 spare gain -3 some 1
 shift gain 0
 open gain 0
 both gain 3
 m 'MARKER' 'INTEND'
 peak gain -1
 gap gain -1
 curve gain 1
RHS
 r room 6 early 3
 r late 2 some -2
BOUNDS
 LO s load 3
 SC s load 5
 LO s spare -4
 SI s spare -2
 UP s a 2
 UP s b 2
 UP s c 2
 UP s d 2
 FR s curve
SOS
 S2 pair
  c 3
  a 1
  b 2
  d 4
 S1 SOS lone 1
  b:1
  load:2
INDICATORS
 IF early shift 1
 IF late shift 0
GENCONS
 MAX top
  peak
  a
  c
  1.5
 ABS size
  gap
  spare
 AND and
  both
  shift
  open
 PWL bend
  load curve
  1 1
  3 -1
  4 2
ENDATA
"""


def read(text, format):
    return qc.read_model(io.BytesIO(text.encode()), format=format)


def every_choice():
    """The values of the files above, with their objective and whether they are allowed."""
    small = [range(3)] * 4
    for load, spare, shift, a, b, c, d in itertools.product(range(6), range(-4, 1), (0, 1), *small):
        on = np.flatnonzero([a, b, c, d])
        allowed = a + b + c + d + load <= 6 and spare + a >= -2 and not (b and load)
        allowed &= load not in (1, 2) and spare != -1 and (not len(on) or np.ptp(on) <= 1)
        allowed &= b + c >= 3 if shift else load - d == 2
        peak, curve = max(a, c, 1.5), 2 - load if load <= 3 else 3 * load - 10
        values = {"load": load, "spare": spare, "shift": shift, "open": 1, "both": shift}
        values |= {"a": a, "b": b, "c": c, "d": d, "peak": peak, "gap": -spare, "curve": curve}
        gain = 2 * load - peak - 2 * spare + 3 * shift + curve + a + 2 * b + 4 * c + 3 * d
        yield values, gain, allowed


def highs_objective(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() if is_solved else np.inf


@pytest.mark.parametrize(("text", "format"), [(LP, "lp"), (MPS, "mps")], ids=["lp", "mps"])
def test_a_file_allows_just_what_its_logic_says(text, format, tmp_path):
    problem = read(text, format)
    values, gains, allowed = zip(*every_choice(), strict=True)
    table = np.array([[each[name] for name in problem.names] for each in values], float)
    assert problem.program.satisfied(problem.point_of(table)).tolist() == list(allowed)
    assert problem.objective(table) == pytest.approx(gains)
    qc.export(tmp_path / "plain.lp", problem)
    assert sum(allowed) > 3
    assert highs_objective(tmp_path / "plain.lp") == pytest.approx(
        max(np.array(gains)[list(allowed)])
    )


@pytest.mark.parametrize(
    ("text", "format", "note"),
    [
        ("Minimize\n x\nSubject To\n x >= 1\n", "lp", "has no End"),
        ("Minimize\n [ x ^ 2 ]\nSubject To\n x >= 1\nEnd\n", "lp", "has no / 2"),
        (
            "NAME\nROWS\n N c\nCOLUMNS\n x c -1\nBOUNDS\n UP b x -1\nENDATA\n",
            "mps",
            "negative upper",
        ),
    ],
)
def test_a_doubtful_file_is_read_with_a_note(text, format, note, caplog):
    assert qc.solve(read(text, format), "highs").objective == pytest.approx(1)
    assert note in caplog.text


def test_a_file_from_a_program_must_have_its_end():
    with pytest.raises(qc.InputError, match="expected End"):
        read("\\* plan *\\\nMinimize\n x\nSubject To\n x >= 1\n", "lp")


def depot_model():
    model = qc.Model()
    sent = model.choice("sent", ["north dock", "end"], shape=(["e1", "van", "bike"],))
    hours, spin = model.real("hours", 1, 4), model.spin("inf")
    load = (sent * np.array([[3, 4], [2, 2], [5, 1]])).sum(axis=0)
    model.add(load[0] * hours >= 6, name="enough")
    model.add(load[1] <= 2, when=spin == 1)
    model.add(load[0] == 4, weight=0.25)
    model.maximize(7 + spin - load.max() - abs(hours - 1.5))
    best = max(
        7 + (1 if two <= 2 else -1) - max(one, two) - max(6 / one - 1.5, 0) - abs(one - 4) / 4
        for one, two in [(10, 0), (5, 1), (8, 2), (3, 3), (7, 4), (2, 5), (5, 6)]
    )
    return model, best


def test_highs_solves_an_exported_model(tmp_path):
    model, best = depot_model()
    qc.export(tmp_path / "depot.lp", model)
    assert highs_objective(tmp_path / "depot.lp") == pytest.approx(best)
    assert "sent(van,north_dock)" in qc.read_model(tmp_path / "depot.lp").names


def test_an_exported_cqm_has_the_names_and_the_optimum(tmp_path):
    model, best = depot_model()
    qc.export(tmp_path / "depot.cqm", model)
    cqm = qc.read_model(tmp_path / "depot.cqm")
    assert "sent[van,north dock]" in cqm.variables and "enough" in cqm.constraints
    assert qc.solve(cqm, "highs").objective == pytest.approx(-best)


@pytest.mark.parametrize("seed", range(8))
def test_an_exported_model_of_nested_operators_keeps_its_optimum(seed, tmp_path):
    model, costs = random_model(seed, 2)
    qc.export(tmp_path / "nested.lp", model)
    solution = qc.solve(qc.read_model(tmp_path / "nested.lp"), "highs")
    found = solution.objective if solution.feasible else np.inf
    assert found == pytest.approx(costs.min(), abs=1e-4)


def test_the_ising_operator_has_the_energy_of_each_basis_state():
    bqm = dimod.generators.gnp_random_bqm(4, 0.8, "BINARY", random_state=1)
    terms, qubits = qc.ising_operator(bqm)
    for bits in itertools.product((0, 1), repeat=qubits):
        z = 1 - 2 * np.array(bits)
        value = sum(weight * z[at].prod() for _, at, weight in terms)
        assert value == pytest.approx(bqm.energy(dict(zip(bqm.variables, bits, strict=True))))
