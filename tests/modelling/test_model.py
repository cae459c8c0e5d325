import io
import pickle

import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends import RowKind


def roster():
    model = qc.Model()
    shift = model.choice("shift", ["day", "night"], shape=3)
    order, mood = model.permutation("order", 2), model.spin("mood")
    hours = model.integer("hours", [0, 1], 4)
    model.add(shift[:, 1].sum() >= 2, name="cover")
    model.add(hours <= [1, 2], weight=[0.5, 3], squared=True, name="rest")
    model.add(hours[0] * order[0, 1] <= 2)
    model.maximize([3, 1, 2] @ shift[:, 0] + mood * order[0, 1] * hours[0] - (hours.sum() - 6) ** 2)
    return model


def test_a_solution_is_read_by_array_expression_or_name():
    model = roster()
    solution = qc.compile(model).solve("neal", rounds=3)
    shift, hours = model["shift"], model["hours"]
    assert solution[shift].tolist() == solution["shift"].tolist() == [[1, 0], [0, 1], [0, 1]]
    assert solution["shift[1,night]"] == solution[shift[1, 1]] == 1.0
    assert type(solution["mood"]) is type(solution[hours.sum()]) is float
    assert solution.objective == solution[model.objective] - sum(solution.prices.values()) == 0.5
    assert len(solution.names) == len(solution.values) == 13


def test_choices_and_permutations_are_typed():
    program = qc.compile(roster()).problem.program
    assert np.bincount(program.constraints.kinds)[
        [RowKind.ONE_HOT, RowKind.PERMUTATION]
    ].tolist() == [
        3,
        4,
    ]
    assert program.permutations[0].tolist() == [[6, 7], [8, 9]]


def test_a_model_prints_as_it_was_written():
    lines = repr(roster()).splitlines()
    assert lines[1] == "cover:    shift[0,night] + shift[1,night] + shift[2,night] ≥ 2"
    assert lines[2] == "rest:     hours[0] ≤ 1  (soft, at 0.5 a unit squared; and 1 more)"
    assert lines[-1] == "hours     integer in [0, 4], of shape (2,)"


def test_compiling_takes_the_model_as_it_stands():
    model = roster()
    compiled = qc.compile(model)
    later = model.binary("later")
    model.minimize(later)
    solution = compiled.solve("neal", num_reads=1)
    assert solution[model["hours"]].shape == (2,)
    with pytest.raises(qc.InputError, match="no binary 'later'"):
        solution[later]
    with pytest.raises(qc.InputError, match="another model"):
        solution[roster()["hours"]]


def reloaded(value, folder):
    qc.save(folder / "saved.qcz", value)
    return qc.load(folder / "saved.qcz")


def test_a_saved_model_is_the_same_and_can_be_added_to(tmp_path):
    model = roster()
    loaded = reloaded(model, tmp_path)
    assert repr(loaded) == repr(model)
    assert qc.compile(loaded).bqm == qc.compile(model).bqm
    loaded.add(loaded["shift"][0, 1] == 1)
    assert qc.compile(loaded).solve("neal")[model["shift"]][0].tolist() == [0, 1]
    assert repr(reloaded(qc.Model(), tmp_path)) == "minimize  0"


def test_what_was_compiled_or_solved_still_takes_the_arrays(tmp_path):
    model = roster()
    compiled = qc.compile(model, encoding="domain-wall")
    solution = compiled.solve("neal", num_reads=20)
    again = reloaded(compiled, tmp_path).solve("neal", num_reads=20)
    for copy in (again, reloaded(solution, tmp_path), pickle.loads(pickle.dumps(solution))):
        assert copy.objective == solution.objective and copy.prices == solution.prices
        assert copy[model["shift"]].tolist() == copy["shift"].tolist() == solution["shift"].tolist()
        assert copy[model.objective] == solution[model.objective]


def test_a_damaged_file_is_refused_or_unchanged(tmp_path):
    model, random = roster(), np.random.default_rng(0)
    qc.save(tmp_path / "model.qcz", model)
    whole = (tmp_path / "model.qcz").read_bytes()
    for at in random.integers(len(whole), size=40):
        damaged = whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]
        try:
            loaded = qc.load(io.BytesIO(damaged))
        except qc.InputError:
            continue
        assert repr(loaded) == repr(model)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("model.real('shift')", "already has a variable named 'shift'"),
        ("model.binary(3)", "must be text"),
        ("model.binary('y', shape=2.5)", "shape must be"),
        ("model.binary('y', shape=(10**5, 10**5))", "10,000,000,013 variables"),
        ("model.integer('y', 0.2, 0.8)", "leaves no value"),
        ("model.real('y', [0, 1], 2, shape=3)", r"fit the shape \(3,\)"),
        ("model.real('y', np.nan)", "is nan"),
        ("model.choice('y', ['a', 'a'])", "must all differ"),
        ("model.choice('y', 0)", "options"),
        ("model.permutation('y', -1)", "size"),
        ("model.minimize(hours)", r"Take its \.sum\(\)"),
        ("model.add(hours)", "can be other than 0 or 1"),
        ("model.binary('y', 3, 4)", r"write shape=\(3, 4\)"),
        ("model.minimize(qc.Model().binary('y'))", "two different models"),
        ("model.add(True)", "got bool"),
        ("model.add(qc.Model().binary('y') <= 1)", "another model"),
        ("model.add(hours <= 1, name='cover')", "already has a constraint named 'cover'"),
        ("model.add(hours <= 1, weight=-1)", "at least 0"),
        ("model.add(hours <= 1, squared=True)", "give it a weight"),
        ("model['hour']", "Did you mean 'hours'"),
        ("qc.compile(qc.Model())", "no variables"),
        ("qc.compile(hours)", "Pass the Model itself"),
        ("qc.compile(model, encoding={hours.sum(): 'unary'})", "must be a variable"),
    ],
)
def test_mistakes_leave_the_model_as_it_was(statement, message):
    model = roster()
    with pytest.raises(qc.InputError, match=message):
        exec(statement, globals() | {"model": model, "hours": model["hours"]})
    assert repr(model) == repr(roster())


def test_an_arrays_name_stands_for_its_cells():
    model = qc.Model()
    x = model.binary("x", shape=(2, 2))
    model.add(x.sum(axis=0) == 1, name="city")
    model.minimize(x[0, 1])
    weights = qc.compile(model, penalty={"city": 3}).plan.penalty_weights
    assert weights == {"city[0]": 3, "city[1]": 3}
    for key in ("x", x):
        assert qc.solve(model, "neal", rounds=1, start={key: np.eye(2)[::-1]}).start_objective == 1


def test_a_square_too_long_to_multiply_out_is_refused():
    model = qc.Model()
    model.minimize((model.binary("x", shape=20_000).sum() - 3) ** 2)
    with pytest.raises(qc.InputError, match="400,000,000 non-zeros"):
        qc.compile(model)
