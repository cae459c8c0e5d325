import re
from pathlib import Path

import pytest

import qubo_compiler as qc

HOUSES = "houses.csv -t price"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.csv -t y", "cannot read 'absent.csv'"),
        ("solve . -t y", "cannot read '.'"),
        ("solve houses.csv", "needs --target"),
        ("solve houses.csv -t prize", "Did you mean 'price'"),
        ("solve - -t y", "empty"),
        (f"solve {HOUSES} -b dwav", "Did you mean 'dwave'"),
        (f"solve {HOUSES} -b cmos:type9", "unknown cmos profile"),
        (f"solve {HOUSES} -o num_read=5", "Did you mean 'num_reads'"),
        (f"solve {HOUSES} -o backend=neal", "-o needs"),
        (f"solve {HOUSES} --num-reads 0", "at least 1|from 1"),
        (f"solve {HOUSES} --bits many", "--bits"),
        (f"solve {HOUSES} --bits 1000000", "the limits are"),
        (f"solve {HOUSES} --basis 1,two", "--basis needs a number"),
        (f"solve {HOUSES} --bounds 3", "LOW:HIGH"),
        (f"solve {HOUSES} --bounds aera=0:1", "Did you mean 'area'"),
        (f"solve {HOUSES} --bounds AGE=1:0", "lower end first; got '1:0'"),
        (f"solve {HOUSES} --format csv", "unknown --format 'csv'.*table"),
        (f"solve {HOUSES} -b tabu --timeout 5", "leave out --timeout"),
        (f"solve {HOUSES} --l2 nan", "l2 must be"),
        (f"solve {HOUSES} --maximise", "leave out --maximise"),
        (f"solve {HOUSES} --tolerance -1", "--tolerance must be"),
        (f"solve {HOUSES} --sep ;;", "one character"),
        ("solve knapsack.lp --l2 1 --drop a", "leave out --drop, --l2"),
        ("solve knapsack.lp --penalty 1 --penalty weight=2", "not both"),
        ("solve knapsack.lp --format mpss", "Did you mean 'mps'"),
        ("solve knapsack.lp --rounds 0", "--rounds must be"),
        ("solve knapsack.lp --strategy refin", "Did you mean 'refine'"),
        ("solve knapsack.lp --integer-encoding onehot", "Did you mean 'one-hot'"),
        ("solve knapsack.lp --start houses.csv", "--start cannot read"),
        ("solve knapsack.lp --start fit.qcz", "unknown variable in start"),
        ("solve knapsack.lp --job-file model.qcz", "Name a new --job-file"),
        ("solve knapsack.lp --job-file knapsack.lp", "is an input"),
        ("solve knapsack.lp --max-assets 2", "leave out --max-assets"),
        (f"solve {HOUSES} --max-assets 2", "give --portfolio"),
        (f"solve {HOUSES} --portfolio returns", "leave out --target"),
        ("solve houses.csv --portfolio price", "Did you mean 'prices'"),
        ("solve model.qcz --start fit.qcz", "has its QUBO already"),
        ("solve model.qcz --bits 3", "leave out --bits"),
        ("solve fit.qcz", "holds a solution"),
        ("solve broken.qcz", "damaged"),
        ("solve graph.txt", "--format gset or --format bqp"),
        ("solve graph.txt --format bqp", "--maximise or --minimise"),
        ("check knapsack.lp --num-reads 5", "name a --backend"),
        ("payload knapsack.lp", "needs --backend"),
        ("payload knapsack.lp -b neal", "sends no payload"),
        ("fetch knapsack.lp", "give --job"),
        ("fetch knapsack.lp --job 1 -b neal", "keeps no jobs"),
        ("predict model.qcz houses.csv", "holds a model"),
        ("predict houses.csv fit.qcz", "not a saved solution"),
        ("predict fit.qcz houses.csv", "only a regression or an SVM"),
        ("export knapsack.lp out.txt", "or give --to"),
        ("decode - -", "only one of the files"),
        ("decode model.qcz graph.txt", "cannot be read"),
        ("reproduce --figure out.doc", r"\.png"),
    ],
)
def test_a_mistake_gets_a_message_and_no_result(run, saved, line, message):
    for name, content in saved.items():
        Path(name).write_bytes(content)
    done = run(line, status=2)
    assert re.search(message, done.err) and not done.out


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    compiled = qc.compile(qc.QuadraticProgram(None, [1, -1], bounds=(0, 3), integrality=1))
    qc.save(folder / "model.qcz", compiled)
    qc.save(folder / "fit.qcz", compiled.solve("exact"))
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    return files | {"broken.qcz": files["model.qcz"][:500], "graph.txt": b"3 1\n1 2 1\n"}


@pytest.mark.parametrize(
    "line",
    [
        "solve knapsack.lp --save knapsack.lp",
        "solve knapsack.lp --report ./link",
        "solve knapsack.lp --values twin",
        "compile knapsack.lp --save link",
        "export knapsack.lp knapsack.lp",
        "decode houses.csv knapsack.lp --save knapsack.lp",
        "predict fit.qcz knapsack.lp --output twin",
    ],
)
def test_an_input_is_never_overwritten(run, line):
    before = Path("knapsack.lp").read_bytes()
    Path("link").symlink_to("knapsack.lp")
    Path("twin").hardlink_to("knapsack.lp")
    assert "is an input" in run(line, status=2).err
    assert Path("knapsack.lp").read_bytes() == before


def test_two_outputs_cannot_share_a_path(run):
    assert "two outputs" in run("solve knapsack.lp --save out --values ./out", status=2).err


def test_bounds_take_a_name_in_any_letter_case(run):
    assert run(f"solve {HOUSES} -b neal --bounds AGE=7:7 --json").json["values"]["age"] == 7


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (b"area,age\n80,3\n", "lacks the column 'rooms', which the model uses"),
        (b"area,rooms\n80,\n90,\n", "the model uses each column"),
        (b"1,80,3\n2,90,4\n", "3 columns and no header"),
    ],
)
def test_a_table_that_does_not_suit_the_model_is_told_what_it_lacks(run, new, message):
    run(f"solve {HOUSES} --features area,rooms -b neal --save fit.qcz")
    assert message in run("predict fit.qcz -", stdin=new, status=2).err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_gets_a_message(run, monkeypatch):
    with monkeypatch.context() as patch, Path("/dev/full").open("w") as full:
        patch.setattr("sys.stdout", full)
        done = run("solve knapsack.lp -b neal --save fit.qcz", status=1)
    assert "No space left" in done.err and qc.load("fit.qcz").feasible


def test_columns_that_fit_in_number_but_not_in_their_values_get_a_warning(run):
    run(f"solve {HOUSES} --features area,rooms -b neal --save fit.qcz")
    assert "warning" not in run("predict fit.qcz -", stdin=b"80,3\n150,6\n").err
    assert "'rooms' are far from" in run("predict fit.qcz -", stdin=b"3,80\n6,150\n").err
