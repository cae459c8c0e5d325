"""Whatever first appears after the sample is read rightly or refused, never misread."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from qubo_backends.errors import InputError
from qubo_compiler.io.tables import census, delimited, excel, parquet, summarise_table
from tests.io.tables.samples import as_csv, as_file, assert_holds, houses, read, saved

HOUSES = houses(400)
LATE = 390
SAVERS = {
    "text": as_csv,
    "Parquet": lambda frame: saved(frame.to_parquet),
    "Excel": lambda frame: saved(frame.to_excel, index=False),
}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "SAMPLE_BYTES", 3_000)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3_000)
    monkeypatch.setattr(excel, "CHUNK_CELLS", 600)
    monkeypatch.setattr(parquet, "CHUNK_CELLS", 600)


def with_late_line(line, sep=","):
    lines = as_csv(HOUSES, sep=sep).encode().splitlines()
    line = line if isinstance(line, bytes) else line.encode()
    return b"\n".join([*lines[: LATE - 1], line, *lines[LATE - 1 :]])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Köln;2023-01-01;1O.5;1;0.5;700", "column 'area': '1O.5' is not a number"),
        ("Köln;2023-01-01;10,5;1;0.5;700", "column 'area': .*--decimal ,"),
        ("Köln;2023-01-01;10.5;1;0.5;1,700", "column 'price': .*--thousands ,"),
        ("Köln;2023-01-01;10.5;1;5%;700", "column 'slope': '5%' is not a number"),
        ("Köln;2023-01-01;-inf;1;0.5;700", "column 'area': -inf"),
        ("Köln;01/02/2023;10.5;1;0.5;700", "column 'sold': .* not a date"),
        ("Köln;2023;10.5;1;0.5;700", "column 'sold': .* not a date"),
        ("Köln;2023-01-01;10.", "has 3 fields"),
        ("Köln;2023-01-01;10;5;1;0.5;700", "has 7 fields"),
        ('"Köln;2023-01-01;10.5;1;0.5;700', "opens a quote"),
        (b"K\xf6ln;2023-01-01;10.5;1;0.5;700", "is not text in utf-8"),
    ],
)
def test_a_late_fault_is_named_by_its_row(line, message):
    with pytest.raises(InputError, match=f"row {LATE},? {message}"):
        summarise_table(as_file(with_late_line(line, ";")), "price")


@pytest.mark.parametrize("line", ["", " ", ",,,,,", "# checked", ",".join(HOUSES)])
def test_a_late_line_that_is_not_data_is_skipped_but_counted(line):
    content = with_late_line(line)
    assert_holds(content, HOUSES)
    assert read(content).rows.tolist() == [*range(2, LATE), *range(LATE + 1, 403)]


@pytest.mark.parametrize("save", SAVERS)
def test_late_categories_give_the_same_dummies(save):
    frame = HOUSES.copy()
    frame.loc[200, "town"], frame.loc[LATE, "town"] = "Rye", "Ayr"
    assert_holds(SAVERS[save](frame), frame)


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize(("rule", "first_gap"), [("columns", LATE), ("auto", 150)])
def test_late_gaps_can_still_cost_a_column(save, rule, first_gap):
    frame = HOUSES.assign(area=HOUSES.area[:first_gap])
    assert_holds(SAVERS[save](frame), HOUSES.drop(columns="area"), missing=rule)


def test_a_column_that_starts_empty_is_kept():
    frame = HOUSES.assign(area=HOUSES.area[150:])
    assert_holds(as_csv(frame), frame.dropna())


def test_text_that_only_starts_like_an_identifier_is_kept():
    frame = HOUSES.assign(town=[f"k{row % 90:02}" for row in range(400)])
    assert_holds(as_csv(frame), frame)


def test_text_that_only_later_shows_itself_an_identifier_is_dropped(monkeypatch):
    monkeypatch.setattr(census, "MAX_LEVELS", 30)
    frame = HOUSES.assign(town=[f"k{row * (row > 80)}" for row in range(400)])
    assert_holds(as_csv(frame), HOUSES.drop(columns="town"))


def test_numbers_after_a_run_of_words_do_not_become_categories():
    frame = HOUSES.assign(rooms=HOUSES.rooms.astype(str).mask(HOUSES.index < 150, "unknown"))
    with pytest.raises(InputError, match=r"'rooms' starts with text .*--missing-values unknown"):
        summarise_table(as_file(as_csv(frame)), "price")


def test_a_second_target_label_may_come_late():
    frame = HOUSES.assign(price=np.where(HOUSES.index < LATE, "yes", "no"))
    assert_holds(as_csv(frame), frame.assign(price=1.0 * (frame.price == "yes")))


@pytest.mark.parametrize("position", [0, 4])
def test_line_breaks_in_labels_may_straddle_chunks(position):
    frame = HOUSES.drop(columns="town")
    frame.insert(position, "town", HOUSES.town + "\nwith\nmany\nlines\nof\ntext")
    assert_holds(as_csv(frame), frame)
    assert read(as_csv(frame)).rows.tolist() == list(range(2, 2_400, 6))


@pytest.mark.parametrize("options", [{"sep": " "}, {"sep": ";", "decimal": ","}])
def test_other_marks_hold_through_every_chunk(options):
    frame = HOUSES.drop(columns="town")
    assert_holds(as_csv(frame, **options).encode("utf-16"), frame)


def test_totals_and_the_last_row_are_heeded_in_a_late_chunk():
    assert_holds(as_csv(HOUSES) + "Total,2023-01-01,1,1,1,1\n", HOUSES)
    assert_holds(with_late_line("the,end"), HOUSES[: LATE - 2], last_row=LATE - 1)


def test_progress_rises_to_one():
    shares = []
    summarise_table(as_file(as_csv(HOUSES)), "price", progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] == 1


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2**17)
    block = as_csv(pd.DataFrame(np.random.default_rng(0).random((5_000, 4)).round(3)), header=False)
    peaks = []
    for copies in (1, 12, 60):  # the first run pays for imports
        file = as_file(block * copies)
        tracemalloc.start()
        assert summarise_table(file, 4).summary.moments.rows == 5_000 * copies
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
