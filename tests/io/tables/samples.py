"""A clean table, and checks that a file holds it."""

import io
import tarfile
import zipfile

import numpy as np
import pandas as pd
import xlwt

from qubo_compiler.io.tables import read_table, summarise_table
from tests.data.oracle import assert_describes


def houses(rows=40, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "town": rng.choice(["Zürich", "São Paulo", "Köln"], rows),
            "sold": pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(0, 400, rows), "D"),
            "area": rng.normal(2_000, 900, rows).round(2),
            "rooms": rng.integers(1, 9, rows),
            "slope": rng.normal(size=rows).round(3),
            "price": rng.integers(500, 2_000_000, rows),
        }
    )


def as_file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def as_csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def saved(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def read(content, **options):
    return read_table(as_file(content), **options)


def design_of(frame):
    parts = []
    for _, values in frame.items():
        if values.dtype.kind == "M":
            values = (values - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1)
        parts.append(values if values.dtype.kind in "biuf" else pd.get_dummies(values).iloc[:, 1:])
    return np.column_stack(parts).astype(float)


def assert_holds(content, frame, target="price", **options):
    """Both readers must give `frame`, whose last column is the target. Returns the notes."""
    X, y = design_of(frame.iloc[:, :-1]), frame.iloc[:, -1]
    summary, notes = summarise_table(as_file(content), target, **options)
    assert_describes(summary.moments, X, y)
    table = read(content, target=target, **options)
    np.testing.assert_allclose(summary.features.matrix(table.X), X, rtol=1e-14)
    np.testing.assert_allclose(table.y, y, rtol=1e-14)
    assert table.notes == notes
    return "\n".join(notes)


def tarred(files, mode="w:gz"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=mode) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(as_file(content).getvalue())
            archive.addfile(member, as_file(content))
    return file.getvalue()


def as_xls(rows):
    book = xlwt.Workbook()
    sheet, dates = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[dates] * isinstance(value, pd.Timestamp))
    return saved(book.save)


def as_ods(rows, repeats=1):
    """As LibreOffice writes it, with empty cells out to the edges of the sheet."""

    def cell(value):
        if isinstance(value, str):
            content = f'office:value-type="string"><text:p>{value}</text:p>'
        elif isinstance(value, pd.Timestamp):
            content = f'office:value-type="date" office:date-value="{value.date()}">'
        else:
            content = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {content}</table:table-cell>"

    row = '<table:table-row table:number-rows-repeated="{}">{}{}</table:table-row>'.format
    padding = '<table:table-cell table:number-columns-repeated="1000"/>'
    body = "".join(row(repeats, "".join(map(cell, values)), padding) for values in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><table:table table:name="Data">'
            f"{body}{row(10**6, '', padding)}</table:table></office:document-content>",
        )
    return file.getvalue()
