"""Labelled axes, beside pandas on the same numbers."""

import re

import dimod
import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_compiler.problems.conversion import as_problem

PEOPLE, SHIFTS = pd.Index(["ann", "bo", "cy"], name="person"), ["early", "late", "night"]
RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.normal(size=(3, 3)), PEOPLE, SHIFTS)
Y = pd.Series(RANDOM.normal(size=3), ["night", "early", "late"])
PAY = pd.DataFrame(RANDOM.normal(size=(3, 3)), ["cy", "ann", "bo"], ["late", "night", "early"])
AGE = pd.Series([30, 40, 50], ["bo", "cy", "ann"])


@pytest.fixture
def model():
    model = qc.Model()
    model.real("x", shape=(PEOPLE, SHIFTS))
    model.real("y", shape=Y.index)
    return model


def frame(model, text):
    expression = eval(text, globals() | {"x": model["x"], "y": model["y"]})
    return as_problem(model).frame_of(expression, np.append(X, Y))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("x * PAY + (PAY - x) + x / PAY", "X * PAY + (PAY - X) + X / PAY"),
        ("x * PAY.T", "X * PAY"),
        ("AGE * x + x * Y", "X.mul(AGE, axis=0) + X * Y"),
        ("x + y - y * Y", "X + Y - Y * Y"),
        ("x.sum(axis=1) * PAY", "PAY.mul(X.sum(axis=1), axis=0)"),
        ("x @ y + x @ Y", "2 * X @ Y"),
        ("AGE @ x", "AGE @ X"),
        ("PAY @ y + y @ PAY.T", "2 * PAY @ Y"),
        ("(PAY <= x) + np.maximum(PAY, x)", "X.ge(PAY) + X.where(X.ge(PAY), PAY)"),
        ("np.where(PAY > 0, x, y)", "X.where(PAY > 0, Y, axis=1)"),
        (
            "x.T.max(axis=0) + abs(x).cumsum(axis=1)[:, 'late']",
            "X.max(axis=1) + abs(X.iloc[:, :2]).sum(axis=1)",
        ),
        ("x['bo'] + x[1] + x.loc['bo'] + x.iloc[1]", "4 * X.loc['bo']"),
        ("x[['cy', 'ann'], 'early':'late']", "X.loc[['cy', 'ann'], 'early':'late']"),
        ("x[AGE > 35, ..., 'night']", "X.loc[AGE > 35, 'night']"),
        ("x[:, 1:] - x[:, :-1] + np.diff(x)", "2 * X.diff(axis=1).iloc[:, 1:]"),
        ("x - x[::-1] + np.roll(x, 1, axis=0)", "X - X.to_numpy()[::-1] + np.roll(X, 1, axis=0)"),
        ("np.stack([x, x]).sum(axis=0) * PAY", "2 * X * PAY"),
        ("x * pd.DataFrame(np.eye(3))", "X * np.eye(3)"),
    ],
)
def test_values_and_labels_are_those_of_pandas(model, ours, theirs):
    found, wanted = frame(model, ours), eval(theirs)
    assert [set(axis) for axis in found.axes] == [set(axis) for axis in wanted.axes]
    assert found.to_numpy() == pytest.approx(wanted.reindex_like(found).to_numpy(float))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x * PAY.drop(columns='late')", "lacks 'late'"),
        ("x * PAY.assign(noon=1)", "also has 'noon'"),
        ("x * PAY.rename(index={'cy': 'bo'})", "lacks 'cy' and repeats 'bo'"),
        ("x.T + y", "the other expression is matched by label"),
        ("x['dee']", "no label 'dee'; it has 'ann', 'bo', 'cy'"),
        ("x.unlabelled()['ann']", "has no labels"),
        ("np.stack([x[0], y])", "different orders"),
        ("qc.Model().binary('z', shape=['a', 'b', 'a'])", "these repeat: 'a'"),
        ("qc.Model().binary('z', shape={'a', 'b'})", "labels in order"),
    ],
)
def test_mistakes(model, text, message):
    with pytest.raises(qc.InputError, match=message):
        frame(model, text)


def test_a_choice_times_a_frame_with_its_columns_in_another_order():
    model = qc.Model()
    mode = model.choice("mode", ["rail", "road", "sea"], shape=2)
    model.minimize((mode * pd.DataFrame({"sea": [1, 8], "rail": [5, 2], "road": [9, 7]})).sum())
    solution = qc.solve(model, "exact")
    assert solution.frame(mode).idxmax(axis=1).tolist() == ["sea", "rail"]
    assert solution.objective == 3


def test_numbers_tuples_and_dates_as_labels():
    model, days = qc.Model(), pd.date_range("2025-03-01", periods=2)
    year, arc = (
        model.binary("y", shape=([2, 1, 0],)),
        model.binary("a", shape=[("u", "v"), ("v", "u")]),
    )
    size, day = model.choice("size", [2, 4, 8]), model.binary("d", shape=days)
    assert [*map(repr, [year[0], year.iloc[0], *year[1:]])] == ["y[0]", "y[2]", "y[1]", "y[0]"]
    assert [*map(repr, [size[2], size.loc[2], size[4]])] == ["size[8]", "size[2]", "size[4]"]
    assert repr(arc["v", "u"]) == "a[v,u]"
    assert repr(day["2025-03-02"] + day[days[0]]) == "d[2025-03-01] + d[2025-03-02]"


def test_bounds_weights_and_names_follow_the_labels_into_a_file(tmp_path):
    model = qc.Model()
    hours = model.integer("hours", 0, AGE, shape=PEOPLE)
    seat = model.permutation("seat", (PEOPLE, pd.date_range("2025-03-01", periods=3)))
    model.add(hours >= 45, weight=AGE, when=seat[:, "2025-03-01"], name="wish")
    model.minimize(hours.max())
    qc.save(tmp_path / "model.qcz", model)
    loaded = qc.load(tmp_path / "model.qcz")
    assert repr(loaded) == repr(model)
    for problem in map(as_problem, (model, loaded)):
        rows = problem.program.constraints
        assert problem.names[2:4] == ("hours[cy]", "seat[ann,2025-03-01]")
        assert problem.program.upper[:3].tolist() == rows.weights[:3].tolist() == [50, 30, 40]
        assert rows.names[2:4] == ("wish[cy]", "one seat[ann,:]")
    assert as_problem(loaded).frame_of("hours", np.arange(12.0)).index.identical(PEOPLE)


@pytest.fixture
def roster():
    model = qc.Model()
    x, extra = model.binary("x", shape=(PEOPLE[:2], SHIFTS[1:])), model.integer("extra", 0, 3)
    model.add((x * [[2, 3], [4, 5]]).sum() + extra <= 7, name="weight")
    model.maximize((x * [[3, 5], [4, 9]]).sum() + extra * x["ann", "late"])
    return model


def test_a_labelled_bqm_is_the_same_model_and_its_samples_decode(roster):
    compiled = qc.compile(roster)
    named = compiled.labelled_bqm
    assert compiled.labels[1] == "x[ann,night]"
    assert compiled.labels[4:7] == ("extra.bit[0]", "extra.bit[1]", "weight.slack[0]")
    assert named.relabel_variables_as_integers(inplace=False)[0] == compiled.bqm
    samples = dimod.ExactSolver().sample(named)
    assert compiled.solution_from(samples).objective == 12
    best = pd.Series(samples.first.sample)
    assert compiled.decode(best[::-1])[:4].tolist() == best[list(compiled.labels[:4])].tolist()


def test_a_two_dimensional_array_is_shown_as_a_grid(roster):
    roster.choice("room", ["<b>"], shape=(["p"], ["q"]))
    page = re.sub("<style>.*</style>", "", qc.solve(roster, "exact")._repr_html_(), flags=re.DOTALL)
    words = " ".join(re.sub("<[^>]*>", " ", page).split())
    assert "x late night ann 1 · bo · 1 room q p &lt;b&gt; variable value extra 0" in words


def test_a_choice_and_a_table_with_no_label_in_common_pair_by_position():
    model = qc.Model()
    size = model.choice("size", ["s", "m", "l"])
    model.minimize((size * pd.Series([4, 2, 9], index=["small", "medium", "large"])).sum())
    assert qc.solve(model)[size].tolist() == [0, 1, 0]
