"""Public files, unedited, against figures that were computed or published elsewhere."""

import pytest

from tests.shared_data import shared_file

TABLES = [
    ("winequality-red.csv", "quality", "", 666.4107004),
    ("concrete.csv", "strength", "", 110413.1532),
    ("auto-mpg.data", "1", "--drop 9", 4252.21253),
    ("abalone.data", "Rings", "", 20060.72947),
    ("prostate.data", "lpsa", "--drop train", 43.05841874),
    ("Hitters.csv", "Salary", "", 24200699.55),
    ("Advertising.csv", "Sales", "", 556.8252629),
    ("insurance.csv", "charges", "", 4.883953284e10),
    ("airfoil_self_noise.dat", "6", "", 34618.21913),
    ("ENB2012_data.xlsx", "Y1", "--drop Y2", 6543.770408),
    ("ENB2012_data.xlsx", "Y2", "--drop Y1", 7788.204909),
    ("bodyfat.csv", "BodyFat", "--drop Density", 4402.744226),
    ("Real estate valuation data set.xlsx", "Y house price of unit area", "--drop No", 31853.77759),
    ("communities.data", "ViolentCrimesPerPop", "--drop 1-5 --missing columns", 33.13170809),
    ("gasoline.csv", "octane", "--l2 0.01", 7.912598447),
    ("banknote_authentication.csv", "5", "", 45.78664993),
    ("sonar.csv", "61", "", 19.61163552),
]


@pytest.mark.parametrize(("name", "target", "flags", "least"), TABLES, ids=[t[0] for t in TABLES])
def test_each_table_reaches_least_squares(run, name, target, flags, least):
    found = run(f"solve --json {flags}", shared_file(f"tables/{name}"), "--target", target).json
    assert found["objective"] == pytest.approx(least, rel=1e-8)


def test_no_table_is_left_out():
    assert {path.name for path in shared_file("tables").iterdir()} == {row[0] for row in TABLES}


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("p0033.mps", 3089),
        ("stein27.mps", 18),
        ("lseu.mps", 1120),
        ("block_milp.lp", -88),
        ("enigma.mps", 0),
    ],
)
def test_each_program_gets_a_feasible_answer_or_a_failure_that_names_the_rows(run, name, optimum):
    done = run("solve --json --num-reads 4 --rounds 1", shared_file(f"lp/{name}"), status=None)
    if done.json["feasible"]:
        assert done.status == 0 and done.json["objective"] >= optimum
    else:
        assert done.status == 3 and repr(next(iter(done.json["violations"]))) in done.err


@pytest.mark.parametrize(
    ("name", "flags", "best"),
    [("bqp50-2.sparse", "--minimise", -3702), ("G11.txt", "--format gset", 564)],
)
def test_edge_lists_are_solved_in_their_own_sense(run, name, flags, best):
    found = run(f"solve --json --rounds 1 {flags}", shared_file(f"qubo/{name}")).json
    assert 0.98 <= found["objective"] / best <= 1
