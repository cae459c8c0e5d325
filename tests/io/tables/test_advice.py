"""One error names every fault, and its advice works when followed, in Python and in a shell."""

import ast
import re
import shlex

import pandas as pd
import pytest

import qubo_compiler as qc
from qubo_compiler.cli import main
from qubo_compiler.io.tables import delimited
from tests.io.tables.samples import as_file, read, saved

ADVICE = re.compile(r"(\w+)=(\[.*?\]|'[^']*'|\w+) \((--[^()]*)\)")


def table(*xs, sep=","):
    return f"x{sep}z{sep}y\n" + "".join(f"{x}{sep}{i % 3}{sep}{i}\n" for i, x in enumerate(xs))


def error_of(content, **options):
    with pytest.raises(qc.InputError) as caught:
        qc.summarise_table(as_file(content), "y", **options)
    return str(caught.value)


# Each file, its options, and the options that its error advises.
REFUSED = [
    (table(1, 2, "lost", 4, "NA", 6), {}, "missing_values categorical drop"),
    (table(1, 2, "not known", 4, "-", 6, 7), {}, "missing_values categorical drop"),
    (table(1, 2, "a", 4, "b", 6), {"missing_values": "a"}, "missing_values categorical drop"),
    (table(1, 2, 3) + "4,1,sold\n", {}, "missing_values"),
    (table(1, 2, "lost", 4), {"weight": "x"}, "missing_values"),
    (table(1, 2, "inf", 4), {}, "missing_values drop"),
    (table("$1", "$2", "inf", "$4"), {}, "missing_values drop"),
    (table(1, 2, "1e200", 4), {}, "missing_values drop"),
    (table("2024-01-30", "2024-02-30", "2024-03-30"), {}, "missing_values categorical drop"),
    (table(987, '"1,234"'), {}, "decimal thousands"),
    (table(987, "1.234", sep=";"), {}, "decimal thousands"),
    (table(1.5, '"1,234"', 2.5), {}, "thousands"),
    (table("01/02/2024", "03/04/2024"), {}, "date_format date_format"),
    (table("23/10/03", "23/10/18", "23/11/02"), {}, "date_format date_format"),
    (table("14.03.47", "25.06.71", "30.01.88"), {}, "first_year first_year"),
    ("y,x,z\n1,2,3\n2,5,1\n3,4,4\n4,1\n5,3,9\n", {}, "pad_rows last_row"),
    (table(1, "", 3), {"missing": "error"}, "missing"),
    ("x,z,w,y\n1,,5,1\n,2,3,2\n", {}, "missing"),
    (table(*[f"k{row}" for row in range(8)]), {"features": "x"}, "categorical"),
    (table(*[f"k{row % 1100}" for row in range(3300)]), {}, "drop"),
    (table("東京①", "大阪", "大阪").encode("cp932"), {"encoding": "shift_jis"}, "encoding"),
    (table("Омск", "Тверь", "Омск").encode("cp1251"), {"encoding": "utf-8"}, "encoding"),
    (table("Ёлки", "Иваново", "Ёлки"), {"encoding": "cp1251"}, "encoding"),
    (saved(pd.DataFrame({"x": [[1], [2]], "z": [3, 1], "y": [1, 2]}).to_parquet), {}, "drop"),
]


@pytest.mark.parametrize(("content", "options", "advised"), REFUSED, ids=range(len(REFUSED)))
def test_each_piece_of_advice_works(content, options, advised, tmp_path, capsys):
    path = tmp_path / "table"
    path.write_bytes(as_file(content).getvalue())
    advice = ADVICE.findall(error_of(content, **options))
    assert [name for name, _, _ in advice] == advised.split()
    for name, value, flags in advice:
        qc.summarise_table(path, "y", **options | {name: ast.literal_eval(value)})
        kept = [
            f"--{key.replace('_', '-')}={given}" for key, given in options.items() if key != name
        ]
        assert main(["compile", str(path), "-t", "y", *kept, *shlex.split(flags)]) == 0


def test_one_error_names_every_fault_in_order():
    content = "d,x,w,y\n1/2/2024,1,1,1\n1/3/2024,l2,1,2\n1/4/2024,3\n1/5/2024,4,-1,4\n"
    content += "1/6/2024,l2,1,5\n1/7/2024,6,1,none left\n1/8/2024,7,1,7\n"
    lines = error_of(content, weight="w").splitlines()
    expected = [
        "the table has 5 problems:",
        "  row 2, column 'd': cannot tell the day from the month",
        "  row 3, column 'x': 'l2' is not a number (and 1 more row).",
        "  row 4 has 2 fields",
        "  row 5, column 'w': a weight must not be negative",
        "  row 7, column 'y': 'none left' is not a number",
        "Correct the values that cannot be read, or pass missing_values=['l2','none left']",
    ]
    assert [line[: len(start)] for line, start in zip(lines, expected, strict=True)] == expected


def test_faults_in_different_chunks_come_with_the_one_that_ends_the_reading(monkeypatch):
    monkeypatch.setattr(delimited, "SAMPLE_BYTES", 500)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 500)
    xs = [{5: "lost", 150: "?", 300: "gone", 450: '"1'}.get(row, row) for row in range(500)]
    message = error_of(table(*xs))
    assert re.search(r"(?s)3 problems.*row 7.*row 302.*row 452 opens a quote", message)
    assert "['lost','gone','?']" in message
    assert "were not checked" in error_of(table(*[1, 2, 3, "lost"] * 200))


def test_a_flood_of_faults_is_cut_short():
    lines = error_of(table(*range(100), *[f"bad{row}" for row in range(50)])).splitlines()
    assert (lines[0], len(lines)) == ("the table has over 20 problems:", 22)
    assert "missing_values" not in lines[-1]


def test_new_rows_get_no_advice_to_change_the_model():
    features = qc.summarise_table(as_file(table(1, 2, 4)), "y").summary.features
    with pytest.raises(qc.InputError) as caught:
        read(table(1, 2, "lost"), like=features)
    assert [name for name, _, _ in ADVICE.findall(str(caught.value))] == ["missing_values"]
