"""Dates as people write them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qubo_backends.errors import InputError

ISO = "ISO8601"
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(tember)?|oct(ober)?"
    "|nov(ember)?|dec(ember)?"
)
_SHAPE = re.compile(
    r"(\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}|\d{4}[-/]\d\d$|\d\d/\d{4}$"
    rf"|(\d\d?[- ])?(?i:{_MONTH})[- ](\d\d?,? )?\d{{2,4}})(,?[ T]\d.*)?"
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_BEFORE_YEAR = (
    *("%d/%m/", "%m/%d/", "%d-%m-", "%m-%d-", "%d.%m.", "%d. %m. "),
    *("%d %b ", "%d %B ", "%d-%b-", "%b %d, ", "%B %d, ", "%b %d ", "%B %d "),
)
_FORMATS = (
    ISO,
    *(start + year for year in ("%Y", "%y") for start in _BEFORE_YEAR),
    *("%m/%Y", "%b %Y", "%B %Y", "%b-%Y", "%b-%y"),
)


def looks_like_date(text: str) -> bool:
    return _SHAPE.fullmatch(text) is not None


def parse_dates(texts: Sequence[str], date_format: str) -> np.ndarray:
    """The moments in UTC, with NaT where a text does not fit. A time of day may follow."""
    values = np.array(texts, dtype=object)
    moments = np.full(len(values), np.datetime64("NaT", "us"))
    pending = np.ones(len(values), dtype=bool)
    if date_format == ISO:  # pandas would take a bare 2020 too
        pending[:] = [looks_like_date(text) and text[:4].isdigit() for text in texts]
    has_time = date_format == ISO or "%M" in date_format
    for time in ("",) if has_time else _TIMES:
        if not pending.any():
            break
        try:
            found = pd.to_datetime(
                values[pending], format=date_format + time, errors="coerce", utc=True
            )
        except (ValueError, re.error) as error:
            raise InputError(f"date_format must be such as '%d/%m/%Y': {error}") from None
        moments[pending] = found.tz_localize(None)
        pending &= np.isnat(moments)
    return moments


def fitting_formats(texts: Sequence[str]) -> list[str]:
    """The formats that fit the most texts, provided that this is at least half of them."""
    shaped = [text for text in texts if looks_like_date(text)]
    if not shaped or 2 * len(shaped) < len(texts):
        return []
    if not np.isnat(parse_dates(texts, ISO)).any():
        return [ISO]
    fits = {
        date_format: int((~np.isnat(parse_dates(shaped, date_format))).sum())
        for date_format in _FORMATS
        if not np.isnat(parse_dates(shaped[:20], date_format)).all()
    }
    most = max(fits.values(), default=0)
    return [name for name, count in fits.items() if count == most and 2 * most >= len(texts)]
