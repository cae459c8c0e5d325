"""What a user can say about a table in place of the reader's guesses."""

import io
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError, unknown_name, worded

ColumnKey = str | int
ColumnKeys = ColumnKey | Sequence[ColumnKey]
MissingRule = Literal["auto", "rows", "columns", "error"]

WHITESPACE = " "
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "whitespace": WHITESPACE}
THOUSANDS = (",", ".", " ", "'", "")

# These may also be a label, such as NA for North America.
MISSING_OR_LABEL = frozenset(["NA", "N/A", "n/a", "NULL", "null"])
_MISSING = (
    *MISSING_OR_LABEL,
    "?",
    ":",
    "..",
    "...",
    "…",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NaT",
    "\\N",
)
# Among words these may well be categories.
_MISSING_NUMBER = (".", "None", "none", "na", "n.a.", "NAN", "-nan", "Null", "missing")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Options left at None are guessed. A column is a name, a position from 1 (-1 is the last)
    or a range such as "1-5"; several are a list, or one string with commas.

    Attributes:
        sep: one character, or "tab" or "whitespace".
        decimal: the decimal mark, "." or ",".
        thousands: the mark between groups of digits, or "" for none.
        encoding: the text encoding, such as "cp1251".
        header: whether the first row of the table holds the names.
        skip_rows: how many rows of the file come before the table.
        last_row: the number of the file's last row to read.
        pad_rows: take a row with too few fields to end in missing values.
        sheet: the name or position of a sheet in a workbook.
        date_format: a `strptime` format, such as "%d/%m/%Y".
        first_year: the start of the hundred years in which two-digit years lie, such as 1950.
        missing_values: the words that mean "missing", in place of the usual ones.
        missing: what missing values cost: "rows", "columns", an "error", or with "auto" the
            columns that are more than half empty and then the rows.
        features: the columns to use. They are never dropped unasked.
        drop: the columns to leave out.
        categorical: the columns whose values are categories, whatever they look like. Among
            words, NA and NULL are then categories too.
        weight: the column of sample weights.
    """

    sep: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    last_row: int | None = None
    pad_rows: bool = False
    sheet: str | int | None = None
    date_format: str | None = None
    first_year: int | None = None
    missing_values: str | Sequence[str] | None = None
    missing: MissingRule = "auto"
    features: ColumnKeys | None = None
    drop: ColumnKeys | None = None
    categorical: ColumnKeys | None = None
    weight: ColumnKey | None = None

    def __post_init__(self) -> None:
        _check_choice("decimal", self.decimal, (None, ".", ","))
        _check_choice("thousands", self.thousands, (None, *THOUSANDS))
        _check_choice("header", self.header, (None, True, False))
        _check_choice("missing", self.missing, get_args(MissingRule))
        if self.decimal is not None and self.decimal == self.thousands:
            raise InputError(f"decimal and thousands must differ; got {self.decimal!r} for both.")
        if self.skip_rows is not None:
            whole_number("skip_rows", self.skip_rows, least=0)
        if self.last_row is not None:
            whole_number("last_row", self.last_row)
        if self.first_year is not None:
            whole_number("first_year", self.first_year, least=1000, most=9000)
        mark = self.separator
        if mark is not None and not (len(mark) == 1 and mark.isascii() and mark not in '"\r\n\0'):
            raise InputError(f"sep must be one character, 'tab' or 'whitespace'; got {self.sep!r}.")
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except (LookupError, TypeError):
                known = ("utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp932", "gbk")
                raise unknown_name("encoding", self.encoding, known) from None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "TableOptions":
        """The options from keywords; a misspelt one is an error with the nearest name."""
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise unknown_name("table option", name, known)
        return cls(**options)

    @property
    def separator(self) -> str | None:
        spellings = {**SEPARATORS, "\\t": "\t", "space": WHITESPACE, "\\s+": WHITESPACE}
        return None if self.sep is None else spellings.get(str(self.sep), str(self.sep))

    def missing_words(self, *, among_text: bool = False) -> frozenset[str]:
        if self.missing_values is not None:
            return frozenset(["", *(str(word).strip() for word in listed(self.missing_values))])
        return frozenset(["", *_MISSING, *(() if among_text else _MISSING_NUMBER)])


def listed(value: Any) -> list[Any]:
    """An option that takes one item or several, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def option(name: str, value: object = ...) -> str:
    """An option as the user types it, for a message."""
    flag = name.replace("_", "-")
    typed = f"[{','.join(map(repr, value))}]" if isinstance(value, list) else repr(value)
    if value is ...:
        typed, flags = "", f"--{flag}"
    elif isinstance(value, bool):
        flags = f"--{'' if value else 'no-'}{flag}"
    else:
        flags = " ".join(f"--{flag} {shlex.quote(str(item))}" for item in listed(value))
    return worded(f"{name}={typed} ({flags})", flags)


def _check_choice(name: str, value: object, allowed: tuple[object, ...]) -> None:
    if value not in allowed:
        choices = ", ".join(repr(choice) for choice in allowed if choice is not None)
        raise InputError(f"{name} must be one of {choices}; got {value!r}.")
