"""A CQM file, and a BQM as COO or JSON."""

import io
import json
import zipfile

import dimod
import pytest
from dimod.serialization import coo

import qubo_compiler as qc
from tests.io.exchange.reading import read

BQM = dimod.BQM({0: -1.5, 4: 2, 9: 0.25}, {(0, 4): -3, (4, 9): 1}, 0, "SPIN")


def constrained():
    model = dimod.ConstrainedQuadraticModel()
    n, b, s = dimod.Integer(("n", 1), upper_bound=7), dimod.Binary("b"), dimod.Spin("s")
    model.set_objective(2 * n * b - n + s + dimod.Real("r", lower_bound=-1, upper_bound=2) + 4)
    for at in range(6):
        model.add_constraint(n + at * b <= 9, label=f"kg/day {5 - at}")
    model.add_constraint(n * n + s >= 2, label=("curved", 0))
    model.add_constraint(b + s <= 0, label="wish", weight=2.5, penalty="quadratic")
    model.add_discrete("uvw", label="pick")
    return model


def read_bytes(data, **options):
    return qc.read_model(io.BytesIO(data), **options)


@pytest.mark.parametrize("compress", [False, True])
def test_a_cqm_comes_back_whole_and_in_order(compress):
    model = constrained()
    found = read_bytes(model.to_file(compress=compress).read())
    assert found.is_equal(model) and list(found.variables) == list(model.variables)
    assert list(found.constraints) == list(model.constraints) and list(found.discrete) == ["pick"]
    wish = found.constraints["wish"].lhs
    assert (wish.weight(), wish.penalty(), found.upper_bound(("n", 1))) == (2.5, "quadratic", 7)


def test_a_damaged_cqm_file_is_refused_or_unchanged():
    model = constrained()
    data, refused = model.to_file().read(), 0
    for at in range(8, len(data), 29):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]):
            try:
                assert read_bytes(damaged).is_equal(model)
            except qc.InputError:
                refused += 1
    assert refused > len(data) / 29


def test_a_cqm_with_a_good_checksum_and_a_bad_index_is_refused():
    data = constrained().to_file().read()
    copy = io.BytesIO(data[: data.index(b"PK\x03\x04")])
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "a") as target:
        for name in source.namelist():
            content = bytearray(source.read(name))
            if name == "objective":
                content[content.index(b"INDX") + 8] = 99
            target.writestr(name, bytes(content))
    with pytest.raises(qc.InputError, match="a variable or a type that the model lacks"):
        read_bytes(copy.getvalue())


def test_coo_as_dimod_writes_it_with_or_without_its_header():
    assert read(coo.dumps(BQM, vartype_header=True)) == BQM
    assert read(coo.dumps(BQM), format="coo", vartype="spin") == BQM
    with pytest.raises(qc.InputError, match='vartype="binary" or vartype="spin"'):
        read(coo.dumps(BQM), format="coo")


def test_coo_keeps_exponents_and_adds_both_triangles():
    bqm = read("0 1 1e-8\n2 1 1\n1 2 2\n", format="coo", vartype=dimod.BINARY)
    assert bqm == dimod.BQM({}, {(0, 1): 1e-8, (1, 2): 3}, 0, "BINARY")


@pytest.mark.parametrize("indent", [None, 2])
def test_json_keeps_labels_and_the_offset(indent):
    bqm = dimod.BQM({"h": 1, ("a", (1, 2)): 1e-9, 3: 0}, {("h", 3): -2}, 7.5, "BINARY")
    assert read(json.dumps(bqm.to_serializable(), indent=indent, sort_keys=bool(indent))) == bqm


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quadratic_head": [0, 3]}, r"quadratic_head\[1\] is not a variable's position"),
        ({"quadratic_tail": [1.5, 2]}, r"quadratic_tail\[0\] is not"),
        ({"linear_biases": [1, "2", 3]}, r"linear_biases\[1\] is not a number"),
        ({"linear_biases": [1, 2]}, "linear_biases has 2 entries, where 3 are needed"),
        ({"quadratic_head": [0, 1], "quadratic_tail": [0, 2]}, "a variable to itself"),
        ({"variable_labels": [1, 1, 2]}, "the same label"),
        ({"variable_type": "REAL"}, "variable_type must be"),
        ({"offset": float("nan")}, "the offset is nan"),
        ({"linear_biases": None}, "must hold the lists"),
    ],
)
def test_json_that_does_not_add_up_is_refused(change, message):
    with pytest.raises(qc.InputError, match=message):
        read(json.dumps(BQM.to_serializable() | change))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("# vartype=SPIN\n0 1 1\n", {"vartype": "binary"}, "line 1, the vartype is SPIN"),
        ("# vartype=SPIN\n0 1 1\n", {"vartype": "spins"}, "Did you mean 'spin'"),
        ("# vartype=REAL\n0 1 1\n", {}, "line 1, the vartype is 'REAL'"),
        ("# vartype=SPIN\n0 -1 1\n", {}, "line 2, a variable's number is negative"),
        ("p qubo 0 1 0 0\n", {"vartype": "spin"}, "only a COO file takes a vartype"),
    ],
)
def test_a_wrong_vartype_or_index_is_refused(text, options, message):
    with pytest.raises(qc.InputError, match=message):
        read(text, **options)
