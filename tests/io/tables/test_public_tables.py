"""Public files, unedited, against least squares computed elsewhere."""

import numpy as np
import pytest

from qubo_compiler.io.tables import summarise_table
from tests.data.oracle import fit_moments
from tests.shared_data import shared_file

CRIME = "ViolentCrimesPerPop"


@pytest.mark.parametrize(
    ("name", "target", "options", "predictors", "rss"),
    [
        ("winequality-red.csv", "quality", {}, 11, 666.4107004),
        ("concrete.csv", "strength", {}, 8, 110413.1532),
        ("auto-mpg.data", 1, {}, 7, 4252.21253),
        ("abalone.data", "rings", {}, 9, 20060.72947),
        ("prostate.data", "lpsa", {"drop": "train"}, 8, 43.05841874),
        ("prostate.data", "lpsa", {"weight": "train"}, 8, 29.42638446),
        ("Hitters.csv", "Salary", {}, 19, 24200699.55),
        ("Advertising.csv", "Sales", {}, 3, 556.8252629),
        ("insurance.csv", "charges", {}, 8, 4.883953284e10),
        ("airfoil_self_noise.dat", 6, {}, 5, 34618.21913),
        ("ENB2012_data.xlsx", "Y1", {"drop": "Y2"}, 8, 6543.770408),
        ("ENB2012_data.xlsx", "Y2", {"drop": "Y1"}, 8, 7788.204909),
        ("bodyfat.csv", "BodyFat", {"drop": "Density"}, 13, 4402.744226),
        ("Real estate valuation data set.xlsx", "Y house price of unit area", {}, 6, 31853.77759),
        ("communities.data", CRIME, {"drop": "1-5", "missing": "columns"}, 99, 33.13170809),
        ("banknote_authentication.csv", 5, {}, 4, 45.78664993),
        ("sonar.csv", 61, {}, 60, 19.61163552),
    ],
)
def test_the_rss_is_the_known_one(name, target, options, predictors, rss):
    summary, _ = summarise_table(shared_file(f"tables/{name}"), target, **options)
    assert len(summary.features.names) == predictors
    assert fit_moments(summary.moments)[1] == pytest.approx(rss, rel=1e-8)


def test_mostly_empty_columns_do_not_cost_most_of_the_rows():
    summary, _ = summarise_table(shared_file("tables/communities.data"), CRIME, drop="1-5")
    assert (summary.moments.rows, len(summary.features.names)) == (1_993, 100)


def test_wide_spectra_with_row_names_give_the_ridge_objective():
    root = summarise_table(shared_file("tables/gasoline.csv"), "octane").summary.moments.root
    design, target = np.vstack([root[:, :-1], 0.1 * np.eye(401)]), np.pad(root[:, -1], (0, 401))
    assert np.linalg.lstsq(design, target)[1][0] == pytest.approx(7.912598447, rel=1e-8)


def test_a_long_preamble_can_be_skipped():
    summary, _ = summarise_table(shared_file("nist/Longley.dat"), 1, skip_rows=60)
    assert fit_moments(summary.moments)[1] == pytest.approx(836424.055505915, rel=1e-11)
