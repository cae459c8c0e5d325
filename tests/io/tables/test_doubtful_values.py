"""Values that could mean two things are never settled in silence."""

import pandas as pd
import pytest

import qubo_compiler as qc
from tests.io.tables.samples import as_csv, as_file, assert_holds, read, saved

BORN = pd.DataFrame(
    {"born": pd.to_datetime(["1948-02-29", "1966-07-30", "1984-12-25", "2003-01-15"])}
).assign(price=[4.0, 3, 2, 7])
ZONES = pd.DataFrame({"zone": ["APAC", "NA", "EMEA"] * 3, "price": [1.0, 5, 2, 2, 6, 3, 1, 7, 2]})


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m-%d-%y %H:%M", "%d-%b-%y"])
@pytest.mark.parametrize("is_given", [False, True])
def test_a_doubtful_century_is_asked_for(form, is_given):
    content, options = as_csv(BORN, date_format=form), {"date_format": form} if is_given else {}
    with pytest.raises(qc.InputError, match=r"row 2.*century.*first-year 1926. for 1948 to 2003"):
        read(content, **options)
    assert "years from 1926 to 2025" in assert_holds(content, BORN, first_year=1926, **options)


@pytest.mark.parametrize("save", [as_csv, lambda frame: saved(frame.to_parquet)])
def test_eight_digits_that_make_dates_are_dates(save):
    digits = BORN.assign(born=BORN.born.dt.strftime("%Y%m%d").astype(int))
    assert_holds(save(digits), BORN)
    features = qc.summarise_table(as_file(save(digits)), "price").summary.features
    assert read("born\n19700103\n", like=features).X.born.tolist() == [pd.Timestamp(1970, 1, 3)]
    assert read(save(digits), target="born").y.tolist() == digits.born.tolist()


@pytest.mark.parametrize("step", ["ME", "YE", "SMS"])
def test_regular_dates_are_not_suspected_of_starting_with_the_year(step):
    frame = pd.DataFrame({"day": pd.date_range("2001-01-15", periods=26, freq=step), "price": 1.0})
    assert_holds(as_csv(frame, date_format="%d/%m/%y"), frame)


def test_other_long_numbers_stay_numbers():
    frame = BORN.assign(born=[20_150_101, 19_872_345, 20_400_000, 21_003_311])
    assert assert_holds(as_csv(frame), frame) == ""


@pytest.mark.parametrize("form", ["%Y%m", "%y%m%d", "%d%m%Y"])
def test_digits_that_may_be_dates_get_a_note_whose_advice_works(form):
    days = pd.date_range("2021-09-01", periods=8, freq="MS")
    frame = pd.DataFrame({"when": days, "lot": [215_312, 31_121] * 4, "price": range(8)})
    content = as_csv(frame.assign(when=days.strftime(form).astype(int)))
    assert f"date_format={form!r}" in read(content).notes[0]
    assert_holds(content, frame, date_format=form)


@pytest.mark.parametrize("word", ["NA", "N/A", "null"])
def test_a_label_that_may_mean_missing_gets_a_note_whose_advice_works(word):
    frame = ZONES.replace("NA", word)
    notes = assert_holds(as_csv(frame), frame[frame.zone != word])
    assert f"Took {word!r} in 'zone' to mean missing" in notes
    assert "categorical='zone'" in notes
    assert_holds(as_csv(frame), frame, categorical="zone")


def test_a_model_that_knows_the_label_keeps_it_in_new_rows():
    summary, _ = qc.summarise_table(as_file(as_csv(ZONES)), "price", categorical="zone")
    assert read("zone\nNA\n?\nEMEA\n", like=summary.features).X.zone.tolist() == ["NA", "EMEA"]


def test_na_among_numeric_codes_is_still_missing():
    assert read("x,y\n1,1\nNA,2\n2,3\n", categorical="x").X.x.tolist() == ["1", "2"]


@pytest.mark.parametrize("mark", [":", "..", "...", "…"])
def test_the_marks_of_statistical_offices_mean_missing(mark):
    assert read(f"x,k,y\n1,a,1\n{mark},a,2\n3,{mark},3\n4,b,4\n").rows.tolist() == [2, 5]
