"""How to read a table. Each field is the `TableOptions` field of its name."""

from dataclasses import dataclass
from typing import Annotated

from qubo_compiler.cli.flags.group import Flags, panel

option = panel("Reading a table (each is guessed unless given)")


@dataclass(frozen=True, kw_only=True)
class TableFlags(Flags):
    sep: Annotated[str | None, option(help="One character, tab or whitespace.")] = None
    decimal: Annotated[str | None, option(help="The decimal mark: . or ,")] = None
    thousands: Annotated[str | None, option(help="The mark between groups of digits.")] = None
    encoding: Annotated[str | None, option(help="The text encoding, such as cp1251.")] = None
    header: Annotated[bool | None, option(help="Whether the first row holds the names.")] = None
    skip_rows: Annotated[int | None, option(help="How many rows come before the table.")] = None
    last_row: Annotated[int | None, option(help="The number of the last row to read.")] = None
    pad_rows: Annotated[
        bool | None, option("--pad-rows", help="Take short rows to end in missing values.")
    ] = None
    sheet: Annotated[str | None, option(help="A workbook's sheet, by name or position.")] = None
    date_format: Annotated[str | None, option(help="Such as %d/%m/%Y.")] = None
    first_year: Annotated[
        int | None, option(help="Two-digit years lie in the hundred years from this one.")
    ] = None
    missing_values: Annotated[
        list[str] | None, option(metavar="WORD", help="A word that means missing. Repeatable.")
    ] = None
    missing: Annotated[
        str | None, option(help="What missing values cost: auto, rows, columns or error.")
    ] = None
