"""What is ambiguous, broken or too large gets a message with the place and the way out."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from qubo_backends.errors import InputError
from qubo_compiler.io.tables import limits, read_table, summarise_table
from tests.io.tables.samples import as_csv, as_file, as_ods, as_xls, houses, read, saved, tarred

CSV = as_csv(houses())
YEARS = "2019,2020,2021\n" + "1.5,2.5,3.5\n" * 20


def assert_refused(content, message, target=-1, **options):
    with pytest.raises(InputError, match=message):
        read(content, target=target, **options)
    with pytest.raises(InputError, match=message):
        summarise_table(as_file(content), target, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,y\n987,1\n"1,234",2\n', r"row 3, column 'x': .*decimal=',' \(--decimal ,\)"),
        ('x,y\n1.5,1\n"1,234",2\n2.5,3\n', "row 3, column 'x': .*decimals or thousands"),
        ("x;y\n1.234;1\n987;2\n", r"row 2, column 'x': .*--thousands \."),
        ("x;y\n1,5;1\n2.5;2\n3,5;3\n", "row 3, column 'x': '2.5' is not written like"),
        ("x,y\n01/02/2024,1\n03/04/2024,2\n", "row 2, column 'x': .*--date-format %d/%m/%Y"),
        ("x,y\n2024-01-30,1\n2024-02-30,2\n2024-03-30,2\n", "row 3, column 'x': .* not a date"),
        ("x,y\n1.5,1\n2.S,2\n3,3\n", "row 3, column 'x': '2.S' is not a number.*--categorical x"),
        ("x,y\n1.5,1\n#DIV/0!,2\n3,3\n", "row 3, column 'x': .*--missing-values"),
        ("x,y\n" + "-,1\n" * 9 + "1,1\n2,2\n3,3\n", "row 2, column 'x': '-' is not a number"),
        ("x,y\n$1,1\n€2,2\n$3,3\n", r"row 3, column 'x': '€2' is not a number in '\$'"),
        ("x,y\n5%,1\n0.5,2\n7%,3\n", "row 3, column 'x': '0.5' is not a number in '%'"),
        ("x,y\n1,1\ninf,2\n", "row 3, column 'x': inf"),
        ("x,y\n1,a\n2,b\n3,c\n", "row 4, column 'y': the target must hold numbers or two labels"),
        ("x,y\n1,a\n2,a\n", "'a' in every row"),
        ("1.5,2.S,3\n1,2,3\n4,5,6\n7,8,9\n", "whether row 1, with '2.S' .*--no-header"),
        ("2.S,u\n1,u\n2,u\n3,u\n4,u\n", "whether row 1, with '2.S'"),
        (YEARS, "whether row 1, with '2019' .*--header"),
        ("x,y\n1,2\n3\n5,6\n7,8\n", "row 3 has 1 field, but the table has 2.*--pad-rows"),
        ("x,y\n1,2\n3,4,5\n5,6\n7,8\n", "row 3 has 3 fields"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "header in row 1 has 2 fields, but the rows below have 4"),
        ("x,y,z\n1,2\n3,4\n", "header in row 1 has 3 fields, but the rows below have 2"),
        ('y,x\n1,a\n2,"b\n3,a\n4,b\n', "row 3 opens a quote"),
        ('y,x\n1,a\n2,"b\n3,a\n4,b"\n5,a\n', "row 3 opens a quote"),
        ("x,y\né,1\né,2\n".encode() + b"\xe9,3\n", "row 4 is not text in utf-8.*--encoding"),
        ("a,b,y\n1,,1\n,2,2\n", "every row lacks a value .*--missing columns"),
        ("x,y\n1,\n2,\n", "no row has a value in 'y'"),
        ("x,y\n", "no rows"),
        ("\n\n", "no rows"),
        ("", "empty"),
        ('[{"x": 1}]', "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \(.xls\)"),
        (b"x,y\n1,2\n\0\0\0\0", "row 3 holds a zero byte"),
    ],
)
def test_an_unclear_file_is_refused(content, message):
    assert_refused(content, message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "prize"}, "unknown column 'prize'. Did you mean 'price'"),
        ({"target": 0}, "no column 0: the file has 6 columns, counted from 1"),
        ({"drop": "2-9"}, "no column 9"),
        ({"drop": "price"}, "the target 'price' is also in drop="),
        ({"weight": "slope"}, "column 'slope': a weight must not be negative"),
        ({"weight": "town"}, "row 2, column 'town': .* is not a number"),
        ({"seperator": ";"}, "unknown table option 'seperator'"),
        ({"sep": "::"}, "sep must be one character"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"decimal": ",", "thousands": ","}, "must differ"),
        ({"missing": "guess"}, "missing must be one of"),
        ({"encoding": "utf-9"}, "unknown encoding"),
        ({"date_format": "%Q"}, "date_format must be"),
        ({"skip_rows": -1}, "skip_rows must be a whole number"),
        ({"skip_rows": 10**12}, "no rows"),
        ({"sheet": 1}, "not an Excel workbook"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    assert_refused(CSV, message, **options)


def test_missing_values_may_be_an_error():
    assert_refused("x,y\n1,1\n?,2\n", "row 3, column 'x': the value is missing", missing="error")


def test_an_identifier_asked_for_by_name_is_refused():
    content = "who,y\n" + "".join(f"k{row},1\n" for row in range(50))
    assert_refused(content, "'who' looks like an identifier.*--categorical who", features="who")


def test_nested_parquet_values_are_refused():
    content = saved(pd.DataFrame({"x": [[1], [2]], "y": [1, 2]}).to_parquet)
    assert_refused(content, "'x' holds list.*--drop x")


@pytest.mark.parametrize(
    "pack",
    [
        lambda frame: gzip.compress(as_csv(frame).encode()),
        lambda frame: saved(frame.to_parquet),
        lambda frame: tarred({"houses.csv": as_csv(frame)}, "w")[:1_000],
        lambda frame: as_ods(frame.itertuples(index=False)),
        lambda frame: as_xls(frame.itertuples(index=False))[:2_000],
        lambda frame: saved(frame.to_excel),
    ],
)
def test_a_file_cut_short_is_refused(pack):
    assert_refused(pack(houses())[:-30], "damaged or cut short")


def test_an_unreadable_source_is_refused(tmp_path):
    for source in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=r"cannot read .* Check the path"):
            read_table(source)
    with pytest.raises(InputError, match="must be a path"):
        read_table(houses())


@pytest.mark.parametrize(("columns", "limit"), [(6_000, "5,000"), (100_000, "20,000")])
def test_too_many_columns_are_refused(columns, limit):
    assert_refused((",".join(["1"] * columns) + "\n") * 3, f"columns.*; the limit is {limit}")


def test_too_many_categories_or_dummies_are_refused():
    labels = [f"k{row % 1_500}" for row in range(6_000)]
    content = as_csv(pd.DataFrame({"x": labels, "y": 1}))
    assert_refused(content, "'x' has at least 1,500 categories.*--drop x")
    content = as_csv(pd.DataFrame(dict.fromkeys("abcdef", labels[:900] * 3)).assign(y=1))
    assert_refused(content, "5,394 predictors")


def test_too_many_cells_for_memory_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="summarise_table"):
        read(CSV)


def test_an_endless_line_is_refused():
    assert_refused(b"1" * 5_000_000, "a line of over 4 MiB")


def test_gzip_that_unpacks_out_of_proportion_is_refused_in_little_memory():
    content = gzip.compress(b"1,2\n" * 2**20) * 1_000
    tracemalloc.start()
    assert_refused(content, "the limit is 200 times")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**26


def test_a_workbook_that_unpacks_out_of_proportion_is_refused():
    file = io.BytesIO(saved(houses().to_excel))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 2**26)
    assert_refused(file.getvalue(), "the limit is 200 times")


def test_an_ods_sheet_of_endless_repeats_is_refused():
    assert_refused(as_ods([[1] * 100], repeats=900_000), "the limit for .ods is")


def test_packing_in_layers_does_not_lift_the_limit():
    inner = gzip.compress(b"1234567890,987654321\n" * 2**16, compresslevel=1) * 60
    assert 200 * len(inner) > 21 * 2**16 * 60
    assert_refused(tarred({"t.gz": inner}), "the limit is 200 times")


def test_an_archive_of_two_tables_is_refused():
    assert_refused(tarred({"a.csv": CSV, "b.csv": CSV}), "holds 2 files .'a.csv', 'b.csv'.")


def test_parquet_that_unpacks_out_of_proportion_is_refused():
    frame = pd.DataFrame(np.zeros((5_000_000, 2), dtype=np.int8), columns=["x", "y"])
    assert_refused(saved(frame.to_parquet), "the limit is 2,000 times")
