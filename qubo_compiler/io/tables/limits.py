"""How large a file may be. Limits on predictors and categories are in `data.limits`."""

from qubo_backends.errors import InputError

MAX_COLUMNS = 20_000
MAX_LINE_BYTES = 2**22
# For `read_table`, which holds every cell: 1.6 GB of floats.
MAX_CELLS = 200_000_000
# A workbook's strings are all held in memory, so its limit is absolute.
MAX_WORKBOOK_BYTES = 2**29
# An .xls or .ods file is held whole. This is the most that an .xls sheet can have.
MAX_SHEET_CELLS = 2**24
# Other files are streamed, so they may unpack to any size in proportion to their own.
FREE_UNPACKED_BYTES = 2**26
MAX_TEXT_RATIO = 200
MAX_PARQUET_RATIO = 2_000


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"the table has {count:,} columns; the limit is {MAX_COLUMNS:,}. "
            "Save it with fewer, and with one row for each observation."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"the table has at least {rows:,} rows of {columns:,} columns; the limit in memory is "
            f"{MAX_CELLS:,} cells. Split it, or for regression stream it with summarise_table."
        )


def check_workbook(unpacked: int, packed: int) -> None:
    check_unpacked(unpacked, packed, MAX_TEXT_RATIO)
    if unpacked > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"the workbook unpacks to {unpacked >> 20:,} MiB; the limit is "
            f"{MAX_WORKBOOK_BYTES >> 20} MiB. Save the sheet as CSV, which may be of any length."
        )


def check_sheet(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"the workbook spans at least {cells:,} cells; the limit for .ods is "
            f"{MAX_SHEET_CELLS:,}. Save the sheet as CSV, which may be of any length."
        )


def check_unpacked(unpacked: int, packed: int, ratio: int) -> None:
    if unpacked > max(FREE_UNPACKED_BYTES, ratio * packed):
        raise InputError(
            f"{packed:,} bytes of the file unpack to {unpacked:,}; past "
            f"{FREE_UNPACKED_BYTES >> 20} MiB the limit is {ratio:,} times the packed size. "
            "If the data is real, save it unpacked."
        )
