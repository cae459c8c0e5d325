"""Names in code pages, and in headers of several rows."""

import pandas as pd
import pytest

from qubo_backends.errors import InputError
from tests.io.tables.samples import read

BODY = "1.5,20,3,4.5\n2.5,31,7,1.5\n0.5,17,2,6.5\n4.5,25,9,3.5\n"


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "気温℃,湿度,№②,売上"),
        ("cp932", "サイズ,カラー,x,y"),
        ("cp1251", "Температура,влажность,ветер,выручка"),
        ("cp1251", "x,вага,зріст,y"),
        ("cp1252", "Größe,Fläche m²,année,Preis €"),
        ("cp1252", "é,°C,µg,“y”"),
        ("cp949", "기온,습도,풍속,매출"),
    ],
)
def test_a_code_page_is_recognised_and_noted(encoding, header):
    table = read(f"{header}\n{BODY}".encode(encoding))
    assert list(table.X) == header.split(",")
    assert f"({encoding})" in table.notes[0]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp932", "ｻｲｽﾞ"), ("cp1250", "Łódź"), ("koi8_r", "вес"), ("gbk", "销量"), ("cp1251", "да")],
)
def test_a_name_that_the_user_gave_settles_the_code_page(encoding, name):
    assert read(f"a,b,c,{name}\n{BODY}".encode(encoding), target=name).target == name


def test_an_unknown_column_mentions_the_guessed_code_page():
    with pytest.raises(InputError, match=r"unknown column 'weight'.*not UTF-8.*--encoding"):
        read(f"a,b,c,вес\n{BODY}".encode("koi8_r"), target="weight")


@pytest.mark.parametrize(
    ("header", "target", "names"),
    [
        ("Heat,,Rain,\nlow,high,low,high", -1, "Heat low,Heat high,Rain low,Rain high"),
        ("Heat,Heat,Rain,Rain\nlow,high,low,high", -1, "Heat low,Heat high,Rain low,Rain high"),
        ("age,Size,,cost\n,in,out,", "cost", "age,Size in,Size out,cost"),
        ("age,Size,,cost\n,in,out,", "out", "age,in,out,cost"),
        ("age,Sales,,cost\n,2021,2022,", "cost", "age,Sales 2021,Sales 2022,cost"),
        ("Lot,Floor,Tax,Sale\nno,area,rate,sum", "sale sum", "Lot no,Floor area,Tax rate,Sale sum"),
        ("Lot,Floor,Tax,Sale\nsize,area,rate,sum", "sum", "size,area,rate,sum"),
        ("Survey,,,\na,b,a,y", "y", "a (column 1),b,a (column 3),y"),
    ],
)
def test_a_header_of_several_rows_gives_each_column_one_name(header, target, names):
    table = read(f"{header}\n{BODY}", target=target)
    assert list(table.frame) == sorted(names.split(","), key=table.target.__eq__)
    assert len(table.frame) == 4


def test_pandas_columns_of_two_levels_are_read():
    columns = pd.MultiIndex.from_product([["heat", "rain"], ["low", "high"]])
    frame = pd.DataFrame([map(float, row.split(",")) for row in BODY.split()], columns=columns)
    table = read(frame.to_csv(), target="rain high")
    assert list(table.X) == ["heat low", "heat high", "rain low"]
    assert table.y.tolist() == frame["rain", "high"].tolist()


@pytest.mark.parametrize("row", ["1O,100,3,4", "x,y,3,4", "1.5,2O,1000,1"])
def test_a_first_row_with_a_slip_is_not_taken_for_units(row):
    with pytest.raises(InputError, match="row 2, column"):
        read(f"a,b,c,y\n{row}\n{BODY}", target="y")
