"""One clean table, saved again in each way that people save one."""

import bz2
import csv
import gzip
import io
import lzma
import os
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from unicodedata import normalize

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qubo_compiler.io.tables import read_table
from tests.io.tables.samples import (
    as_csv,
    as_ods,
    as_xls,
    assert_holds,
    houses,
    read,
    saved,
    tarred,
)

HOUSES = houses()
CSV = as_csv(HOUSES)
HEADER, BODY = CSV.split("\n", 1)
LINES = BODY.splitlines(keepends=True)


def written(pattern, marks=",.", **options):
    """The table with its large numbers in `pattern`, and `marks` for thousands and decimals."""
    table = str.maketrans(",.", marks)
    texts = {
        name: HOUSES[name].map(lambda value: pattern.format(value).translate(table))
        for name in ("area", "price")
    }
    return as_csv(HOUSES.assign(**texts), decimal=marks[1], **options)


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("houses.csv", content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


ROWS = [HOUSES.columns, *HOUSES.itertuples(index=False)]
FORMS = {
    "clean": lambda: CSV,
    "tabs": lambda: as_csv(HOUSES, sep="\t"),
    "semicolons": lambda: as_csv(HOUSES, sep=";"),
    "bars": lambda: as_csv(HOUSES, sep="|"),
    "aligned with spaces": lambda: (
        as_csv(HOUSES).replace("São Paulo", '"São Paulo"').replace(",", "   ")
    ),
    "padded": lambda: CSV.replace(",", " , "),
    "all quoted": lambda: as_csv(HOUSES, quoting=csv.QUOTE_ALL),
    "quoted after a space": lambda: as_csv(HOUSES, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "sep line": lambda: "sep=~\n" + as_csv(HOUSES, sep="~"),
    "CRLF": lambda: CSV.replace("\n", "\r\n"),
    "CR": lambda: CSV.replace("\n", "\r"),
    "no last line end": lambda: CSV.rstrip(),
    "DOS end mark": lambda: CSV + "\x1a",
    "UTF-8 mark": lambda: CSV.encode("utf-8-sig"),
    "UTF-16": lambda: as_csv(HOUSES, sep="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda: CSV.encode("utf-16-be"),
    "UTF-32": lambda: CSV.encode("utf-32"),
    "code page": lambda: CSV.encode("cp1252"),
    "split accents": lambda: CSV[:500] + normalize("NFD", CSV[500:]),
    "decimal commas": lambda: as_csv(HOUSES, sep=";", decimal=","),
    "quoted decimal commas": lambda: as_csv(HOUSES, decimal=","),
    "thousands commas": lambda: written("{:,}"),
    "thousands points": lambda: written("{:,}", ".,", sep=";"),
    "thousands spaces": lambda: written("{:,}", "\xa0,", sep=";"),
    "thousands apostrophes": lambda: written("{:,}", "'.", sep=";"),
    "exponents": lambda: written("{:.9E}"),
    "currency": lambda: written("${:,.2f}"),
    "units": lambda: written("{} m²"),
    "typographic minus": lambda: CSV.replace(",-", ",−"),
    "day first": lambda: as_csv(HOUSES, date_format="%d/%m/%Y"),
    "month first": lambda: as_csv(HOUSES, date_format="%m/%d/%y"),
    "dotted dates": lambda: as_csv(HOUSES, date_format="%d.%m.%Y %H:%M"),
    "month names": lambda: as_csv(HOUSES, date_format="%B %d, %Y"),
    "time zones": lambda: as_csv(HOUSES, date_format="%Y-%m-%dT02:00:00+02:00"),
    "dates as digits": lambda: as_csv(HOUSES, date_format="%Y%m%d"),
    "times as digits": lambda: as_csv(HOUSES, date_format="%Y%m%d%H%M%S"),
    "basic ISO times": lambda: as_csv(HOUSES, date_format="%Y%m%dT%H%M%SZ"),
    "titles": lambda: "Sales, by town,,,,\nRows:,40\n\n" + CSV,
    "comments": lambda: f"# exported\n# {HEADER}\n{LINES[0]}# checked\n{''.join(LINES[1:])}",
    "units row": lambda: f"{HEADER}\n,day,m²,count,%,€\n{BODY}",
    "units like numbers": lambda: f"{HEADER}\n,,m2,-,1,1000\n{BODY}",
    "a scaled unit": lambda: f"{HEADER}\n,,m2,,,100 EUR\n{BODY}",
    "one unit": lambda: f"{HEADER}\n,,,,,(EUR)\n{BODY}",
    "three header rows": lambda: f"{HEADER}\nplace,when,floor,all,lot,paid\n,,m2,,%,€\n{BODY}",
    "groups above the names": lambda: f",,Building,,Lot,\n{CSV}",
    "merged header cells": lambda: f"town,sold,Size,,slope,price\n,,area,rooms,,\n{BODY}",
    "blank rows": lambda: f"\n{HEADER}\n\n{LINES[0]},,,,,\n  \n{''.join(LINES[1:])}\n\n",
    "totals and a source": lambda: (
        CSV + "Total,,80000,160,0,9000000\n\nSource: the land registry\n"
    ),
    "a rule under the header": lambda: f"{HEADER}\n-----+-----+----\n{BODY}",
    "guarded from Excel": lambda: written('="{}"'),
    "repeated header": lambda: CSV.replace(LINES[9], f"{HEADER}\n{LINES[9]}"),
    "separator ends each line": lambda: CSV.replace("\n", ",\n"),
    "separator ends each row": lambda: HEADER + "\n" + BODY.replace("\n", ",\n"),
    "capitals": lambda: HEADER.upper() + "\n" + BODY,
    "unnamed index": lambda: as_csv(HOUSES, index=True),
    "index saved twice": lambda: as_csv(HOUSES.reset_index(names="Unnamed: 0"), index=True),
    "row names": lambda: as_csv(HOUSES, index=True, index_label=False),
    "row counter": lambda: as_csv(HOUSES, index=True, index_label="No"),
    "identifier": lambda: as_csv(HOUSES.rename("lot {}".format), index=True, index_label="lot"),
    "gzip": lambda: gzip.compress(CSV.encode("utf-16")),
    "bzip2": lambda: bz2.compress(CSV.encode()),
    "xz": lambda: lzma.compress(CSV.encode()),
    "zip": lambda: zipped(CSV),
    "tar": lambda: tarred({"houses.csv": CSV}, "w"),
    "tar.gz from a Mac": lambda: tarred({"./._h.csv": b"\0", "./h.csv": CSV, "./README": "Hi"}),
    "gzip in tar.xz": lambda: tarred({"h.csv.gz": gzip.compress(CSV.encode())}, "w:xz"),
    "Excel in tar.bz2": lambda: tarred({"h.xlsx": saved(HOUSES.to_excel)}, "w:bz2"),
    "xls": lambda: as_xls([[], ["Sales"], *ROWS]),
    "zipped xls": lambda: zipped(as_xls(ROWS)),
    "ods": lambda: as_ods(ROWS),
    "Parquet": lambda: saved(HOUSES.to_parquet, row_group_size=7),
    "Parquet with an index": lambda: saved(HOUSES.set_axis(HOUSES.index**2).to_parquet),
    "Parquet of text": lambda: saved(HOUSES.astype(str).to_parquet),
    "gzipped Parquet": lambda: gzip.compress(saved(HOUSES.to_parquet)),
    "Excel": lambda: saved(HOUSES.to_excel),
    "Excel of text": lambda: saved(HOUSES.astype(str).to_excel, index=False),
    "Excel off the corner": lambda: saved(HOUSES.to_excel, index=False, startrow=3, startcol=2),
    "Excel with a cover": lambda: workbook(Cover=[["Read me"]], Data=[["Sales"], [], *ROWS]),
    "Excel with totals": lambda: workbook(Data=[*ROWS, ["Total", None, 8e4, 160, 0, 9e6]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form):
    assert_holds(FORMS[form](), HOUSES)


@pytest.mark.parametrize("form", ["clean", "titles", "units row", "unnamed index", "Excel"])
def test_the_header_is_found_without_a_name_to_look_for(form):
    assert_holds(FORMS[form](), HOUSES, target=-1)


@pytest.mark.parametrize("sep", [",", ";", "\t", " "])
@pytest.mark.parametrize("decimal", [".", ","])
def test_a_table_without_a_header_loses_no_row(sep, decimal):
    content = as_csv(HOUSES, header=False, sep=sep, decimal=decimal)
    assert "Found no header" in assert_holds(content, HOUSES, target=6)


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("semicolons", "separator to be semicolon"),
        ("code page", "Western European"),
        ("decimal commas", "',' as the decimal mark in 'area', 'slope'."),
        ("thousands points", "'.' as the thousands mark in 'area', 'price'"),
        ("currency", "unit '$'"),
        ("day first", "dates (%d/%m/%Y) as days since 1970 in 'sold'"),
        ("month first", "years from 1969 to 2068"),
        ("dates as digits", "dates (%Y%m%d) as days since 1970 in 'sold'"),
        ("xls", "1 title row above row 3"),
        ("titles", "2 title rows above row 4"),
        ("totals and a source", "1 row of totals (row 42)"),
        ("unnamed index", "Dropped column 1"),
        ("row counter", "(row numbers or IDs): 'No'"),
        ("identifier", "(text that differs in most rows): 'lot'"),
        ("Excel with a cover", "sheet 'Data' and not 'Cover'"),
    ],
)
def test_each_assumption_is_noted_and_logged(form, note, caplog):
    notes = read(FORMS[form](), target="price").notes
    assert note in "\n".join(notes)
    assert caplog.messages == list(notes)


@pytest.mark.parametrize("form", ["clean", "gzip", "Parquet", "Excel"])
def test_standard_input_may_be_a_pipe(form, monkeypatch):
    content = FORMS[form]()
    reading, writing = os.pipe()

    def feed():
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(content.encode() if isinstance(content, str) else content)

    with os.fdopen(reading) as pipe, ThreadPoolExecutor() as pool:
        monkeypatch.setattr(sys, "stdin", pipe)
        pool.submit(feed)
        np.testing.assert_array_equal(read_table("-", target="price").y, HOUSES.price)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["12.5%", "0", "-3%"], [0.125, 0, -0.03]),
        (["(1,200.50)", "$3", "$4-"], [-1200.5, 3, -4]),
        (["1,23,456", "12,345", "7"], [123456, 12345, 7]),
        (["1.5D+02", "+.5", "3."], [150, 0.5, 3]),
        (["TRUE", "false", "True"], [1, 0, 1]),
    ],
)
def test_other_spellings_of_numbers(cells, numbers):
    content = as_csv(pd.DataFrame({"x": cells, "y": [1, 2, 4]}))
    assert read(content, target="y").X.x.tolist() == numbers


def test_excel_numbers_keep_their_value_beside_text_with_other_marks():
    content = workbook(Data=[["x", "y"], [1.234, 1], ["1.234,5", 2], [7, 3]])
    assert read(content, target="y").X.x.tolist() == [1.234, 1234.5, 7]


@pytest.mark.parametrize(("label", "rows"), [("Total", 3), ("Average", 4)])
def test_a_total_is_labelled_in_any_column_but_a_grade_is_kept(label, rows):
    assert len(read(f"x,grade,y\n1,Good,2\n2,Poor,5\n4,Good,3\n7,{label},10\n").frame) == rows
