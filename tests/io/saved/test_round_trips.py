import dataclasses
import io
import json
import zipfile

import dimod
import numpy as np
import pytest
from scipy import sparse

import qubo_compiler as qc
from qubo_backends.program.definitions import Definitions, Operator
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.io.saved.archive import Archive, write_archive
from qubo_compiler.io.saved.programs import program_fields, read_program
from qubo_compiler.io.saved.record import Record
from tests.fakes import FAKES
from tests.io.saved.models import MODELS, PLAIN, ROWS, bqm

pytestmark = pytest.mark.filterwarnings("ignore::qubo_compiler.RangeWarning")

QUICK = {"num_reads": 3, "num_sweeps": 30}


def reloaded(tmp_path, value, **options):
    qc.save(tmp_path / "saved.qcz", value)
    return qc.load(tmp_path / "saved.qcz", **options)


def assert_same(found, wanted, where="value"):
    """By reflection, so that a field which the format forgets fails here."""
    if sparse.issparse(wanted):
        assert_same(found.toarray(), wanted.toarray(), where)
    elif isinstance(wanted, np.ndarray | float):
        assert np.shape(found) == np.shape(wanted), where
        np.testing.assert_array_equal(found, wanted, err_msg=where)
    elif isinstance(wanted, dimod.SampleSet):
        parts = [(list(s.variables), s.vartype, s.record, s.info) for s in (found, wanted)]
        assert_same(*parts, where)
    elif isinstance(wanted, dict):
        assert_same(list(found.items()), list(wanted.items()), where)
    elif isinstance(wanted, list | tuple):
        assert (type(found), len(found)) == (type(wanted), len(wanted)), where
        for at, pair in enumerate(zip(found, wanted, strict=True)):
            assert_same(*pair, f"{where}[{at}]")
    elif type(wanted).__module__.startswith("qubo_"):
        assert type(found) is type(wanted), where
        is_dataclass = dataclasses.is_dataclass(wanted)
        names = [f.name for f in dataclasses.fields(wanted)] if is_dataclass else vars(wanted)
        for name in set(names) - {"_bound"}:  # computed on demand
            assert_same(getattr(found, name), getattr(wanted, name), f"{where}.{name}")
    else:
        assert found == wanted, where


@pytest.mark.parametrize("kind", MODELS)
def test_a_loaded_model_is_the_same_and_solves_the_same_over_rounds(tmp_path, kind):
    compiled = MODELS[kind]()
    loaded = reloaded(tmp_path, compiled)
    assert_same(loaded, compiled)
    assert loaded.bqm == compiled.bqm and loaded.explain() == compiled.explain()
    first, again = (model.solve("neal", rounds=4, **QUICK) for model in (compiled, loaded))
    assert again.history == first.history and np.array_equal(again.values, first.values)


@pytest.mark.parametrize("kind", MODELS)
def test_a_loaded_solution_is_the_same_and_predicts_the_same(tmp_path, kind):
    solution = MODELS[kind]().solve("neal", rounds=2, **QUICK)
    loaded = reloaded(tmp_path, solution)
    assert_same(loaded, solution)
    assert (repr(loaded), loaded.lower_bound) == (repr(solution), solution.lower_bound)
    if kind in ROWS:
        assert loaded.predict(ROWS[kind]).tolist() == solution.predict(ROWS[kind]).tolist()


def test_violated_rows_are_kept(tmp_path):
    compiled = MODELS["program"]()
    solution = compiled.solution_from(np.ones(compiled.num_variables))
    assert reloaded(tmp_path, solution).violations == solution.violations != {}


def test_a_backends_report_keeps_plain_data_and_drops_objects(tmp_path):
    solution = qc.compile(bqm()).solve("exact")
    plain = {"range": (0.5, np.inf), 3: [np.arange(3), {"array": None}], "fine": True}
    solution.info.update(plain, client=io.StringIO("secret"))
    assert_same(reloaded(tmp_path, solution).info, {**solution.info, "client": None})


def test_the_file_is_strict_json_and_plain_arrays_and_the_same_each_time(tmp_path):
    for name in "ab":
        qc.save(tmp_path / name, MODELS["program"]())
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    with zipfile.ZipFile(tmp_path / "a") as archive:
        manifest, *arrays = archive.namelist()
        assert json.loads(archive.read(manifest), parse_constant=pytest.fail)["version"] == 3
        for name in arrays:
            np.load(io.BytesIO(archive.read(name)), allow_pickle=False)


@pytest.mark.parametrize("backend", FAKES)
def test_a_job_is_fetched_from_its_file_with_no_second_submission_and_no_secret(tmp_path, backend):
    compiled = qc.compile(bqm())
    with FAKES[backend]() as fake:
        submission = compiled.submit(backend, poll_interval=0.01, **fake.options)
        loaded = reloaded(tmp_path, submission, poll_interval=0.01, **fake.options)
        assert loaded.id == submission.id
        assert loaded.result().objective == pytest.approx(compiled.solve("exact").objective)
        assert fake.submissions == 1
    with zipfile.ZipFile(tmp_path / "saved.qcz") as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert fake.token.encode() not in content and b"127.0.0.1" not in content


def test_a_local_job_keeps_its_samples(tmp_path):
    submission = MODELS["regression"]().submit("neal", **QUICK)
    assert_same(reloaded(tmp_path, submission).result(), submission.result())


def test_what_cannot_be_saved_is_refused(tmp_path):
    class Custom(qc.QuadraticProgram):
        pass

    with pytest.raises(qc.InputError, match="a Custom cannot be saved"):
        qc.save(tmp_path / "a", qc.compile(Custom(None, [1], bounds=(0, 1))))
    with pytest.raises(qc.InputError, match="got Regression"):
        qc.save(tmp_path / "a", PLAIN)
    with pytest.raises(qc.InputError, match="the path first"):
        qc.save(qc.compile(PLAIN), tmp_path / "a")
    assert not list(tmp_path.iterdir())


def with_definitions():
    """`top = max(a, b)` and `gain = top·a`, of which the cost is `gain − 5·top`."""
    plain = qc.QuadraticProgram(None, [0, 0, -5, 1], bounds=(0, [3, 3, 3, 9]), integrality=1)
    terms = np.array([[0, -1], [1, -1], [2, 0]])
    definitions = Definitions(
        np.array([2, 3]),
        np.array([Operator.MAX, Operator.POLYNOMIAL], np.int8),
        np.array([0, 2, 3]),
        Polynomials(np.arange(4), terms, np.ones(3)),
        np.ones(2, bool),
    )
    return dataclasses.replace(plain.lowering.program, definitions=definitions)


def test_definitions_are_kept_and_a_circle_of_them_is_refused():
    def through_a_file(program):
        write_archive(file := io.BytesIO(), program_fields(program))
        archive = Archive(file, 10**6)
        return read_program(Record(archive.manifest(), archive, version=3))

    program = with_definitions()
    assert_same(loaded := through_a_file(program), program)
    assert loaded.definitions.completed(np.array([2.0, 3, 0, 0])).tolist() == [2, 3, 3, 6]
    circle = dataclasses.replace(program.definitions, targets=np.array([2, 0]))
    with pytest.raises(ValueError, match="targets"):
        through_a_file(dataclasses.replace(program, definitions=circle))
