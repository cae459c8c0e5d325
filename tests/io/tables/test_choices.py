"""Options, missing values, targets, and applying a model's features to a new file."""

import numpy as np
import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_compiler.data import Features
from qubo_compiler.io.tables import read_regression, summarise_table
from tests.data.oracle import assert_describes, fit_rows
from tests.io.tables.samples import as_csv, as_file, assert_holds, design_of, houses, read, saved

HOUSES = houses()
CSV = as_csv(HOUSES)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"drop": "1-3"}, ["rooms", "slope"]),
        ({"drop": "TOWN, 2,slope"}, ["area", "rooms"]),
        ({"drop": [1, "sold"]}, ["area", "rooms", "slope"]),
        ({"features": ["slope", 1]}, ["slope", "town"]),
        ({"features": "3-6", "drop": 4}, ["area", "slope"]),
    ],
)
def test_columns_are_chosen_by_name_position_or_range(options, kept):
    assert_holds(CSV, HOUSES[[*kept, "price"]], **options)


def test_a_name_wins_over_a_position_or_a_list():
    table = read('x,"a,b",1\n1.5,2,3\n4,5.5,6\n', target="1", drop="a,b")
    assert (list(table.X), table.y.tolist()) == (["x"], [3, 6])


@pytest.mark.parametrize(
    ("content", "options", "x"),
    [
        ('x,y\n"1,234",1\n987,2\n', {"thousands": ","}, [1234, 987]),
        ('x,y\n"1,234",1\n987,2\n', {"decimal": ","}, [1.234, 987]),
        ("x;y\n1.234;1\n987;2\n", {"decimal": ","}, [1234, 987]),
        ("x;y\n1.234;1\n987;2\n", {"decimal": "."}, [1.234, 987]),
        ("x:y\n1:1\n3:2\n", {"sep": ":"}, [1, 3]),
        ("x,y\nx,y\n7,7\nx,y\n1,1\n3,2\n", {"skip_rows": 3}, [1, 3]),
        ("x,y\n1,1\n3,2\nall,of,it\n", {"last_row": 3}, [1, 3]),
        ("y,x\n1,1\n2\n3,3\n", {"pad_rows": True}, [1, 3]),
        ("x,y\n1,1\n-999.0,5\n-,4\n3,2\n", {"missing_values": ["-999", "-"]}, [1, 3]),
        ("x,y\nNA,1\nEU,2\n", {"missing_values": []}, ["NA", "EU"]),
        ("x,y\n1,1\n2,2\n3+,2\n", {"categorical": "x"}, ["1", "2", "3+"]),
        ("x,y\nда,1\nнет,2\n".encode("cp1251"), {"encoding": "cp1251"}, ["да", "нет"]),
        ("x,y\n01/02/2024,1\n", {"date_format": "%d/%m/%Y"}, [pd.Timestamp(2024, 2, 1)]),
        ("x,y\n20240201,1\n", {"date_format": "%Y%m%d"}, [pd.Timestamp(2024, 2, 1)]),
        ("x,y\n1,1\n", {}, [1]),
        ("x,y\n1. Low,1\n2. High,2\n", {}, ["1. Low", "2. High"]),
    ],
)
def test_an_option_settles_each_guess(content, options, x):
    assert read(content, target="y", **options).X.x.tolist() == x


def test_the_header_option_settles_a_row_of_numbers():
    assert list(read("1,2\n3,4\n", header=True).X) == ["1", "2"]
    assert len(read("a,1\nb,2\n", header=False).X) == 2


@pytest.mark.parametrize("sheet", ["old", 2])
def test_a_sheet_is_chosen_by_name_or_position(sheet):
    def write(file):
        with pd.ExcelWriter(file) as book:
            houses(seed=1).to_excel(book, sheet_name="New")
            HOUSES.to_excel(book, sheet_name="Old")

    assert_holds(saved(write), HOUSES, sheet=sheet)


def test_rows_of_parquet_can_be_chosen():
    assert_holds(saved(HOUSES.to_parquet), HOUSES[3:30], skip_rows=3, last_row=30)


@pytest.mark.parametrize("word", ["", "?", "NA", "#N/A"])
@pytest.mark.parametrize(
    ("rule", "lost"), [("auto", ["slope"]), ("rows", []), ("columns", ["town", "slope"])]
)
def test_missing_values_cost_what_the_rule_says(word, rule, lost):
    frame = HOUSES.astype({"price": float})
    frame.loc[:21, "slope"] = frame.loc[30, "town"] = frame.loc[35, ["area", "price"]] = None
    content, expected = as_csv(frame, na_rep=word), frame.drop(columns=lost).dropna()
    assert "1 row with no 'price' (row 37)" in assert_holds(content, expected, missing=rule)
    assert read(content, target="price", missing=rule).rows.tolist() == list(expected.index + 2)


def test_a_category_seen_only_in_dropped_rows_gets_no_dummy():
    assert_holds(CSV + "Aarau,2023-01-01,?,1,0.5,700\n", HOUSES)


def test_only_a_counter_by_both_name_and_values_is_dropped_unasked():
    steps = np.arange(20)
    content = as_csv(pd.DataFrame({"t": steps, "NO": steps / 7, "id": steps, "y": steps**2}))
    table = read(content, target="y")
    assert list(table.X) == ["t", "NO"]
    assert "Kept 't', which counts up by one" in table.notes[-1]
    assert list(read(content, target="y", features="id").X) == ["id"]


def test_a_total_that_is_a_category_stays():
    assert len(read("kind,y\ngood,1\naverage,2\ngood,3\naverage,4\n").frame) == 4


def test_columns_with_one_name_are_told_apart():
    assert list(read("a,a,y\n1,2,3\n", target="y").X) == ["a (column 1)", "a (column 2)"]


@pytest.mark.parametrize("labels", [["no", "yes"], ["yes", "no"]])
def test_a_target_of_two_labels_becomes_zero_and_one(labels):
    frame = HOUSES.assign(price=labels * 20)
    notes = assert_holds(as_csv(frame), frame.assign(price=1.0 * (frame.price == "yes")))
    assert "0 for 'no' and 1 for 'yes'" in notes
    assert read(as_csv(frame), target="price").classes == ("no", "yes")


def test_a_column_may_hold_sample_weights():
    summary, _ = summarise_table(as_file(CSV), "price", weight="rooms")
    X = design_of(HOUSES.drop(columns=["rooms", "price"]))
    assert_describes(summary.moments, X, HOUSES.price, HOUSES.rooms)
    assert read(CSV, target="price", weight="rooms").sample_weight.tolist() == [*HOUSES.rooms]


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("has_target", [True, False])
def test_a_new_file_is_read_like_the_training_one(has_header, has_target):
    content = as_csv(HOUSES, header=has_header)
    features = summarise_table(as_file(content), 6, categorical=4).summary.features
    new = HOUSES[7:9] if has_target else HOUSES[7:9].drop(columns="price")
    new = new.iloc[:, ::-1].rename(columns=str.upper) if has_header else new
    table = read(as_csv(new, header=has_header), like=features)
    expected = design_of(HOUSES.astype({"rooms": str}).drop(columns="price"))[7:9]
    np.testing.assert_array_equal(features.matrix(table.X), expected)


@pytest.mark.parametrize(
    ("options", "new"),
    [
        ({"drop": 4}, "2,3,4\n"),  # without the target, but with the dropped column
        ({"drop": 4}, "0,1,2,3,4\n"),
        ({"features": [3, 2]}, "2,3\n"),
    ],
)
def test_columns_without_a_header_are_never_shifted(options, new, tmp_path):
    training = as_file(b"1,2.5,3,4\n2,1.5,7,5\n4,0.5,1,9\n")
    qc.save(tmp_path / "m.qcz", qc.compile(read_regression(training, 1, **options)))
    features = qc.load(tmp_path / "m.qcz").problem.summary.features
    whole = read("1,2,3,4\n", like=features, header=False).X
    assert whole.to_dict("list") == {"column2": [2], "column3": [3]}
    with pytest.raises(qc.InputError, match="cannot tell which column is which"):
        read(new, like=features, header=False)


def test_a_new_file_names_the_row_of_an_unseen_category():
    features = Features.of(HOUSES[["town", "area"]])
    table = read("town,area\nKöln,1\nKöln,\nBonn,2\n", like=features)
    assert table.rows.tolist() == [2, 4]
    with pytest.raises(qc.InputError, match="row 4: unknown category 'Bonn'"):
        features.matrix(table.X)


def test_a_file_becomes_a_regression(tmp_path):
    path = tmp_path / "houses.csv"
    path.write_text(CSV, encoding="utf-8")
    solution = qc.compile(read_regression(path, "price", drop="sold")).solve(backend="neal")
    rss = fit_rows(design_of(HOUSES.drop(columns=["sold", "price"])), HOUSES.price)[1]
    assert solution.objective == pytest.approx(rss, rel=0.01)


@pytest.mark.parametrize(("other", "noted"), [("ely.", True), ("Ｅｌｙ", True), ("Ely+", False)])
def test_levels_that_differ_by_a_slip_of_typing_are_pointed_out(other, noted):
    notes = read(f"town,x\nEly,1\nRye,2\nEly,4\n{other},3\n").notes
    assert any("apart in 'town'" in note for note in notes) is noted
