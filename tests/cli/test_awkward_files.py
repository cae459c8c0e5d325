"""Small files that once gave a wrong answer or a refusal, each with its right result."""

import re

import pytest

from tests.shared_data import shared_file

FIT = [3.08979, 2.01787, -2.96250]


def case(name):
    return shared_file(f"../cases/{name}")


@pytest.mark.parametrize(
    ("name", "optimum", "note"),
    [
        ("objname.mps", -11, ""),
        ("two_n_rows.mps", -2, "WASTE.*COST"),
        ("blank_set_names.mps", -11, ""),
        ("dollar_comments.mps", -11, ""),
        ("left_constant.lp", -9, ""),
        ("gurobi_names.lp", 3, ""),
        ("dimod_integer.lp", -12, ""),
        ("quadratic_row.lp", -8, ""),
        ("packed.lp.xz", -11, ""),
        ("packed.mps.bz2", -11, ""),
        ("model.cqm", -11, ""),
        ("bqm.coo", -4, ""),
        ("bqm.json", -4, ""),
        ("fixed_charge.lp", 854, ""),
        ("facility.lp", 974.2, ""),
        ("diet.lp", 1.754240, ""),
        ("diet_infeasible.lp", 1.311030, ""),
        ("blending.lp", 230.31176, ""),
        ("blending_infeasible.lp", 1406.37777, ""),
        ("assignment.lp", 158, ""),
    ],
)
def test_a_model_reaches_its_optimum_with_no_flags(run, name, optimum, note):
    done = run("solve --json", case(name))
    assert done.json["objective"] == pytest.approx(optimum, rel=1e-5) and re.search(note, done.err)


@pytest.mark.parametrize(
    ("name", "flags", "weights"),
    [
        ("two_digit_years.csv", "-t price --first-year 1950", [100.228, 0.0099134]),
        ("basic_dates.csv", "-t price", [-9824.54, 0.505478]),
        ("cp932.csv", "-t 価格", FIT),
        ("cp1251.csv", "-t цена", FIT),
        ("units_row.csv", "-t price", FIT),
        ("missing_marks.csv", "-t price", [3.64452, 2.00229, -2.96071]),
        ("one_table.tar.gz", "-t price", FIT),
        ("sheet.ods", "-t price", FIT),
        ("sheet.xls", "-t price", FIT),
    ],
)
def test_a_table_gives_the_clean_fit(run, name, flags, weights):
    found = run(f"solve --json --rounds 5 {flags}", case(name)).json["values"]
    assert list(found.values()) == pytest.approx(weights, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("bad_number.mps", "", "line 8.*-1,5"),
        ("bad_number.lp", "", "line 4.*1,5y"),
        ("two_digit_years.csv", "-t price", "--first-year"),
        ("three_problems.csv", "-t price", "row 4.*unknown.*row 7.*1O.*row 10.*sold"),
    ],
)
def test_a_doubtful_file_is_told_what_is_wrong(run, name, flags, message):
    assert re.search(message, run(f"solve {flags}", case(name), status=2).err, re.DOTALL)


def test_a_region_named_na_is_kept_by_following_the_note(run):
    note = run("solve -t price --rounds 1", path := case("region_na.csv")).err
    flags = re.search(r"'NA'.* pass (.*)\.", note)[1]
    found = list(run(f"solve -t price --json {flags}", path).json["values"].values())
    assert found == pytest.approx([3.03679, 8.81998, 37.91439, 2.03084, -2.92356], rel=1e-5)


def test_the_chosen_features_of_a_wide_table_are_shown_and_are_enough_to_predict(run):
    text = run("solve -t y --max-features 2 --rounds 10 --save fit.qcz", case("wide.csv")).out
    assert re.search(r"intercept +4.15487\nx48 +2.96769\nx56 +-1.98033\n", text)
    found = run("predict --json fit.qcz", case("wide_new.csv")).json["predictions"]
    assert found == pytest.approx([3.16190, 18.99333], rel=1e-5)
