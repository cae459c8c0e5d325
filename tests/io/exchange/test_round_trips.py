import gzip
import io
import json

import dimod
import highspy
import numpy as np
import pytest

import qubo_compiler as qc

FORMATS = ("bqm", "qbsolv", "lp", "ising", "bqp", "gset")
LABELS = ["a b", ("x", (1, 2)), 7, 'new\nline "é"', 2.5, "End", 0]


def random_bqm(vartype, labels=range(7), seed=0):
    """Biases of every size, with the last variable uncoupled and unbiased."""
    random, labels = np.random.default_rng(seed), list(labels)
    bqm = dimod.BQM(vartype)
    for label in labels[:-1]:
        bqm.add_variable(label, random.normal() * 10.0 ** random.integers(-9, 4))
    bqm.add_linear(labels[-1], 0)
    for at, one in enumerate(labels[:-1]):
        for other in labels[:at]:
            if random.random() < 0.7:
                bqm.add_quadratic(one, other, random.normal() * 10.0 ** random.integers(-17, 4))
    bqm.offset = random.normal() * 1e3
    return bqm


def labelled(vartype, labels):
    bqm = random_bqm(vartype, [f"v{at}" for at in range(len(labels))], seed=3)
    return bqm.relabel_variables(dict(zip(bqm.variables, labels, strict=True)))


MODELS = {
    "binary": random_bqm("BINARY"),
    "spin": random_bqm("SPIN", seed=1),
    "binary labels": labelled("BINARY", LABELS),
    "spin labels": labelled("SPIN", LABELS),
    "shuffled numbers": random_bqm("BINARY", [2, 0, 3, 1]),
    "tiny bias and offset": dimod.BQM({"a": 1e-8}, {("a", "b"): -1e-8}, 0.1, "BINARY"),
    "huge": dimod.BQM({0: 1e25}, {(0, 1): -3e40}, 1e35, "SPIN"),
    "zero coupling": dimod.BQM({0: 0, 1: 0}, {(0, 1): 0}, 0, "SPIN"),
    "offset alone": dimod.BQM({}, {}, -2.5, "BINARY"),
    "empty": dimod.BQM("SPIN"),
}


def contents(bqm):
    pairs = {frozenset(pair): bias for pair, bias in bqm.quadratic.items()}
    return bqm.vartype, list(bqm.linear.items()), pairs, bqm.offset


def exported(tmp_path, model, format):
    qc.export(tmp_path / "model", model, format=format)
    return (tmp_path / "model").read_text()


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", MODELS)
def test_every_export_reads_back_exactly_with_no_hint_of_its_format(tmp_path, name, format):
    qc.export(tmp_path / "model", MODELS[name], format=format)
    back = qc.read_model(io.BytesIO((tmp_path / "model").read_bytes()))
    assert contents(back) == contents(MODELS[name])


@pytest.mark.parametrize("ending", ["bqm", "qubo", "lp", "ising", "sparse", "gset", "LP.gz"])
def test_a_compiled_model_is_exported_in_the_format_of_its_name(tmp_path, ending):
    random = np.random.default_rng(0)
    compiled = qc.compile(qc.Regression(random.normal(size=(20, 3)), random.normal(size=20)))
    qc.export(tmp_path / f"model.{ending}", compiled)
    assert contents(qc.read_model(tmp_path / f"model.{ending}")) == contents(compiled.bqm)
    if ending.endswith("gz"):
        assert b"Minimize" in gzip.decompress((tmp_path / f"model.{ending}").read_bytes())


def triples(lines):
    return [(int(i), int(j), float(value)) for i, j, value in map(str.split, lines)]


def qbsolv_value(text, bits):
    header, *lines = [line for line in text.splitlines() if not line.startswith("c")]
    assert int(header.split()[4]) + int(header.split()[5]) == len(lines)
    return sum(q * bits[i] * bits[j] for i, j, q in triples(lines))


def edges_of(text):
    header, *lines = text.splitlines()
    return triples(lines[: int(header.split()[1])])


def bqp_value(text, bits):
    return sum(q * bits[i - 1] * bits[j - 1] * (1 + (i != j)) for i, j, q in edges_of(text))


def negated_cut(text, bits):
    sides = [*bits, 1]
    return -sum(w for i, j, w in edges_of(text) if sides[i - 1] != sides[j - 1])


def ising_value(text, bits):
    form, spins = json.loads(text), 2 * np.array(bits) - 1
    return spins @ form["h"] + sum(value * spins[i] * spins[j] for i, j, value in form["J"])


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize(
    ("format", "value"),
    [("qbsolv", qbsolv_value), ("bqp", bqp_value), ("gset", negated_cut), ("ising", ising_value)],
)
def test_a_tool_that_ignores_the_comments_sees_the_same_energies_but_for_a_constant(
    tmp_path, format, value, vartype
):
    bqm = dimod.generators.gnp_random_bqm(5, 0.8, vartype, random_state=4)
    text, states = exported(tmp_path, bqm, format), dimod.ExactSolver().sample(bqm)
    gaps = [
        energy - value(text, [int(sample[label] > 0) for label in bqm.variables])
        for sample, energy in states.data(["sample", "energy"])
    ]
    assert np.ptp(gaps) < 1e-12


def test_highs_reads_the_lp_export_with_its_offset(tmp_path):
    bqm = dimod.BQM({"a": 1.5, "b": -2, "c": 0}, {("a", "b"): 3}, 7, "BINARY")
    qc.export(tmp_path / "model.lp", bqm)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(tmp_path / "model.lp")) == highspy.HighsStatus.kOk
    lp, hessian = highs.getModel().lp_, highs.getModel().hessian_
    assert (list(lp.col_cost_), lp.offset_, lp.col_upper_) == ([1.5, -2, 0], 7, [1, 1, 1])
    assert [value for value in hessian.value_ if value] == [3]


def test_dimod_reads_the_bqm_export(tmp_path):
    qc.export(tmp_path / "model.bqm", MODELS["spin labels"])
    assert dimod.BQM.from_file((tmp_path / "model.bqm").read_bytes()) == MODELS["spin labels"]


def test_a_number_that_was_edited_after_the_export_counts(tmp_path):
    text = exported(tmp_path, dimod.BQM({"a": 1}, {}, 0, "SPIN"), "qbsolv")
    edited = text.replace("\n0 0 2\n", "\n0 0 10\n")
    assert qc.read_model(io.BytesIO(edited.encode())).linear["a"] == 5


def test_an_lp_export_that_gained_a_constraint_is_a_program(tmp_path):
    text = exported(tmp_path, dimod.BQM([1, 2], {}, 0, "BINARY"), "lp")
    edited = text.replace("Subject To\n", "Subject To\n one: bit0 + bit1 >= 1\n")
    assert qc.read_model(io.BytesIO(edited.encode())).rows.names == ("one",)


@pytest.mark.parametrize("format", FORMATS[1:])
def test_an_export_of_a_later_version_is_refused(tmp_path, format):
    text = exported(tmp_path, MODELS["binary"], format).replace('"version": 1', '"version": 2')
    with pytest.raises(qc.InputError, match="Upgrade"):
        qc.read_model(io.BytesIO(text.encode()))


@pytest.mark.parametrize(
    ("name", "model", "message"),
    [
        ("model.txt", MODELS["binary"], "names no format"),
        ("model.mps", MODELS["binary"], "unknown export format 'mps'"),
        ("model.qubo", qc.QuadraticProgram(None, [1]), "Compile it first"),
        ("model.qubo", dimod.BQM({"a": np.nan}, {}, 0, "SPIN"), "'a' is nan"),
        ("model.bqm", dimod.BQM({frozenset("ab"): 1}, {}, 0, "SPIN"), "cannot be written"),
    ],
)
def test_what_cannot_be_exported_leaves_no_file(tmp_path, name, model, message):
    with pytest.raises(qc.InputError, match=message):
        qc.export(tmp_path / name, model)
    assert not list(tmp_path.iterdir())
