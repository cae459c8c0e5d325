import io
import json

import dimod
import highspy
import numpy as np
import pytest

import qubo_compiler as qc

BQM = dimod.BQM({"a": -1, "b": 2, "c": -3}, {}, 0.5, "BINARY")
SAMPLES = dimod.SampleSet.from_samples_bqm(
    [{"c": 1, "b": 0, "a": 0}, {"c": 0, "b": 1, "a": 1}], BQM
)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def read(content, model=BQM, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return qc.read_samples(io.BytesIO(data), qc.compile(model), **options).tolist()


@pytest.mark.parametrize(
    "content",
    [
        "001\n110\n",
        "# two reads\n0 0 1\n\n1 1 0",
        "-1,-1,+1\r\n1,1,-1\r\n",
        "c;a;b;energy\n1;0;0;-2.5\n0;1;1;1.5\n",
        "[[0, 0, 1], [1, 1, 0]]",
        '[{"c": 1, "a": 0, "b": 0}, {"c": false, "a": true, "b": true}]',
        json.dumps(SAMPLES.to_serializable()),
        SAMPLES.to_pandas_dataframe().to_csv(),
        npy(np.array([[0, 0, 1], [1, 1, 0]], bool)),
    ],
    ids=lambda content: repr(content[:12]),
)
def test_several_samples_in_each_form(content):
    assert read(content) == [[0, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "1\n0\n1\n",
        "[1, -1, 1]",
        '"name","value"\n"c",1.0\n"a",1.0\n"b",0.0\n',
        '{"a": 1, "b": 0, "c": 1}',
        "3 bits,  find Min, SubMatrix= 47\n101\n-4.00000 Energy of solution\n0 Number of calls\n",
        "# Objective value = -3.5\nbit0 0.9999999\nbit2 1\n",
        "Optimal - objective value -3.5\n  0 bit0  1  -1\n  2 bit2  1  -3\n",
    ],
)
def test_one_sample_in_each_form(content):
    assert read(content) == [[1, 0, 1]]


def test_what_highs_finds_for_the_lp_export_is_decoded(tmp_path):
    compiled = qc.compile(qc.QuadraticProgram(None, [2, -1], 5, bounds=(-3, 4), integrality=1))
    qc.export(tmp_path / "model.lp", compiled)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    highs.writeSolution(str(tmp_path / "model.sol"), 0)
    solution = compiled.solution_from(qc.read_samples(tmp_path / "model.sol", compiled))
    assert (solution.values.tolist(), solution.objective) == ([-3, 4], -5)


def test_either_naming_of_the_best_cut_gives_the_ground_state(tmp_path):
    bqm = dimod.generators.gnp_random_bqm(5, 0.7, "BINARY", random_state=2)
    qc.export(tmp_path / "model.gset", bqm)
    graph = "".join(line for line in (tmp_path / "model.gset").open() if line[0] != "#")
    cut = qc.compile(qc.read_model(io.BytesIO(graph.encode()), format="gset")).solve("exact")
    ground = dimod.ExactSolver().sample(bqm).first.sample
    both = json.dumps([cut.values.tolist(), (-cut.values).tolist()])
    assert read(both, bqm, cut=True) == [[ground[label] for label in bqm.variables]] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("0101\n", "must hold 3 values"),
        ("0 1 2\n", "only 0 and 1"),
        ("001\n01\n", "cannot be read"),
        ('{"a": 1, "b": 0}', "no value for 'c'"),
        ("bit0 0.5\n", "only 0 and 1"),
        ("bit7 1\n", "bit7 is not among"),
        ("hello world again", "cannot be read"),
        (npy(np.array([{}], object)), "cannot be read"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_samples_that_do_not_suit_the_model_are_refused(content, message):
    with pytest.raises(qc.InputError, match=message):
        read(content)
