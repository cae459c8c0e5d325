"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Numbers keep every digit. Text that would be run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    # Quotes around all text keep it in one cell, even where ";" or a tab is the separator.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, int | float):
        return cell
    text = str(cell)
    return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) else text
