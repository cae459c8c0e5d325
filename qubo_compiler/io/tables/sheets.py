"""The sheets of a workbook as rows of values. openpyxl streams .xlsx, and keeps errors such as
#DIV/0! apart from empty cells; calamine reads .xls and .ods, a whole sheet at a time."""

import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple
from xml.parsers import expat

from qubo_backends.errors import InputError
from qubo_compiler.io.source import damaged
from qubo_compiler.io.tables.content import Content
from qubo_compiler.io.tables.limits import check_sheet, check_workbook

Rows = Iterator[Sequence[Any]]


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Callable[[], Rows]  # from cell A1


def sheets_of(content: Content) -> list[Sheet]:
    with reading():
        if content.format != "xls":
            archive = zipfile.ZipFile(content.file)
            check_workbook(sum(member.file_size for member in archive.infolist()), content.size)
        if content.format == "ods":
            _check_repeats(archive.open("content.xml"))
        return (_streamed if content.format == "xlsx" else _loaded)(content.rewound())


@contextmanager
def reading() -> Iterator[None]:
    """The libraries warn about styles, and pass on whatever their XML and ZIP readers raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise damaged("workbook", error) from None  # type: ignore[arg-type]


def _streamed(file: IO[bytes]) -> list[Sheet]:
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # the declared range is often far too large, or too small
        return sheet.iter_rows(min_row=1, values_only=True)

    sheets = load_workbook(file, read_only=True, data_only=True).worksheets
    return [Sheet(s.title, s.sheet_state == "visible", partial(rows, s)) for s in sheets]


def _loaded(file: IO[bytes]) -> list[Sheet]:
    import python_calamine as calamine

    def rows(name: str) -> Rows:
        return iter(book.get_sheet_by_name(name).to_python(skip_empty_area=False))

    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
    except calamine.CalamineError as error:
        raise InputError(
            f"the file is damaged or cut short, has a password, or is neither an old (.xls) nor an "
            f"OpenDocument workbook ({error}). Save the table again, without a password."
        ) from None
    return [
        Sheet(s.name, s.visible == calamine.SheetVisibleEnum.Visible, partial(rows, s.name))
        for s in book.sheets_metadata
    ]


def _check_repeats(xml: IO[bytes]) -> None:
    """In .ods a few bytes repeat a cell a million times, and calamine would hold every copy."""
    earlier = row = column = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal earlier, row, column, height, width
        if tag == "table:table":
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                height, width = row, max(width, column)
                check_sheet(earlier + height * width)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(xml)
