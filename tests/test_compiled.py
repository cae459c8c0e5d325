import dimod
import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from tests.oracles import parabola, random_data


@pytest.fixture
def compiled():
    return qc.compile(parabola([1, 2], names=["left", "right"]), basis=[1, 2])


def test_decode_takes_every_form_of_sample(compiled):
    by_label = {3: 1, 2: 0, 1: 0, 0: 1}
    for sample in (
        by_label,
        [1, 0, 0, 1],
        np.array([1, -1, -1, 1]),
        compiled.solve("exact").sampleset.first.sample,
    ):
        assert compiled.decode(sample).tolist() == [1, 2]
    sampleset = dimod.SampleSet.from_samples_bqm(by_label, compiled.bqm)
    assert compiled.decode(sampleset.change_vartype("SPIN")).tolist() == [[1, 2]]
    assert compiled.decode([by_label, by_label]).shape == (2, 2)


@pytest.mark.parametrize(
    ("sample", "message"),
    [([1, 0], "hold 4 values"), ({0: 1}, "variable 1"), ([2, 0, 0, 0], "only 0 and 1")],
)
def test_decode_refuses_a_wrong_sample(compiled, sample, message):
    with pytest.raises(qc.InputError, match=message):
        compiled.decode(sample)


def test_samples_from_elsewhere_are_rescored(compiled):
    solution = compiled.solution_from([[0, 0, 0, 0], [1, 0, 1, 1]])
    assert (solution.as_dict(), solution.objective) == ({"left": 1, "right": 3}, 1)
    assert solution.backend == "external"


def test_a_solution_prints_what_a_reader_needs(compiled):
    lines = [" ".join(line.split()) for line in str(compiled.solve("exact")).splitlines()]
    assert lines == [
        "objective 0",
        "gap 0% to the bound, 0",
        "at the start 5",
        "variables 4",
        "backend exact",
        "",
        "left 1",
        "right 2",
    ]


def test_explain_says_who_shares_what():
    pilot = qc.Pilot(np.zeros(3), [[1, 0, -0.99], [0, 1, 0], [-0.99, 0, 1]])
    compiled = qc.compile(parabola([0, 0, 0], names="abc"), pilot=pilot, sharing="pairs", bits=4)
    assert [group.names for group in compiled.plan.groups] == [("a", "c")]
    for words in ("a, c", "bits saved", "expected loss", "bound", "step"):
        assert words in compiled.explain()


def test_notebooks_get_tables(compiled):
    assert ">left</td>" in compiled._repr_html_()
    assert ">left</td>" in compiled.solve("exact")._repr_html_()


def test_the_bqm_is_built_only_on_demand(compiled):
    compiled.solve()
    compiled.explain()
    assert "bqm" not in vars(compiled.model)


def test_a_local_submission_is_done_at_once(compiled):
    job = compiled.submit("exact")
    assert (job.status(), job.cancel(), job.ticket()) == ("done", False, None)
    assert job.result().values.tolist() == [1, 2]


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_bqm_keeps_its_labels_and_type(vartype):
    bqm = dimod.BQM({"a": 1, (0, 1): -2, 7: 0.5}, {("a", 7): -3}, 4, vartype)
    solution = qc.compile(bqm).solve(rounds=2)
    best = dimod.ExactSolver().sample(bqm).first
    assert qc.compile(bqm).bqm == bqm
    assert solution.objective == solution.energy == best.energy == bqm.energy(solution.as_dict())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bits": 0}, "bits must be a whole number"),
        ({"bits": 2.5}, "bits must be a whole number"),
        ({"max_variables": -1}, "max_variables must be"),
        ({"seed": -1}, "seed must be"),
        ({"sharing": "eigenvector"}, "Did you mean 'eigenvectors'"),
        ({"sharing": [(0, 1)]}, "a SharingPlan"),
        ({"pilot": "metropolos"}, "Did you mean 'metropolis'"),
        ({"pilot": qc.Pilot([0], [[1]])}, "describes 1 variables, but the problem has 5"),
        ({"device": "dwav"}, "Did you mean 'dwave'"),
        ({"penalty": {"budget": 1}}, "unknown constraint"),
    ],
)
def test_compile_refuses(keywords, message):
    with pytest.raises(qc.InputError, match=message):
        qc.compile(qc.Regression(*random_data(0)), **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rounds": 0}, "rounds must be"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"num_read": 5}, "Did you mean 'num_reads'"),
        ({"backend": 5}, "dimod.Sampler"),
    ],
)
def test_solve_refuses(compiled, keywords, message):
    with pytest.raises(qc.InputError, match=message):
        compiled.solve(**keywords)


def test_data_in_place_of_a_problem_is_explained():
    with pytest.raises(qc.InputError, match=r"Regression\(X, y\)"):
        qc.compile(np.ones((5, 2)))


def test_decode_reads_labels_from_pandas_and_dimod(compiled):
    sampleset = compiled.solve("exact").sampleset
    backwards = pd.Series({3: 1, 2: 0, 1: 1, 0: 1})
    assert compiled.decode(backwards).tolist() == [3, 2]
    assert compiled.decode(backwards.to_frame().T).tolist() == [[3, 2]]
    assert compiled.decode(sampleset.first).tolist() == [1, 2]


def test_changing_the_bqm_does_not_change_the_problem(compiled):
    for model in (compiled, qc.compile(dimod.BQM({"a": 1, "b": -1}, {}, 0, "BINARY"))):
        before = model.solve("neal").values.tolist()
        model.bqm.scale(-1)
        assert model.solve("neal").values.tolist() == before


def test_progress_is_checked_before_anything_is_submitted(compiled):
    with pytest.raises(qc.InputError, match="progress"):
        compiled.solve(progress=True)
