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
    r"|\d{8}T\d{4,6}Z?$"
    rf"|(\d\d?[- ])?(?i:{_MONTH})[- ](\d\d?,? )?\d{{2,4}})(,?[ T]\d.*)?"
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_BEFORE_YEAR = (
    *("%d/%m/", "%m/%d/", "%d-%m-", "%m-%d-", "%d.%m.", "%d. %m. "),
    *("%d %b ", "%d %B ", "%d-%b-", "%b %d, ", "%B %d, ", "%b %d ", "%B %d "),
)
# Bare digits. Eight or more that make a date of these centuries are hardly anything else.
COMPACT = ("%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S")
DOUBTFUL_COMPACT = ("%Y%m", "%y%m%d", "%d%m%Y", "%m%d%Y")
YEAR_FIRST = ("%y/%m/%d", "%y-%m-%d", "%y.%m.%d")
# POSIX puts two-digit years in 1969 to 2068, but these are as likely to be of the last century.
POSIX_FIRST_YEAR = 1969
DOUBTFUL_YEARS = range(2040, 2069)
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
    elif re.fullmatch("(%[YymdHMS])+", date_format):  # pandas would take 21531 for 2153-1
        width = len(date_format) + 2 * date_format.count("%Y")
        if date_format[1] in "dm":  # a spreadsheet drops the leading zero
            values[:] = [text.zfill(len(text) + (len(text) == width - 1)) for text in texts]
        pending[:] = [len(text.partition(" ")[0]) == width for text in values]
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


def years_of(moments: np.ndarray) -> np.ndarray:
    return moments.astype("datetime64[Y]").astype(int) + 1970


def in_century(moments: np.ndarray, first_year: int) -> np.ndarray:
    """The moments, moved by whole centuries into the hundred years from `first_year`."""
    years, months = years_of(moments), moments.astype("datetime64[M]")
    shifts = np.where(np.isnat(moments), 0, first_year + (years - first_year) % 100 - years)
    return (months + 12 * shifts) + (moments - months)


def compact_formats(texts: Sequence[str], formats: Sequence[str], share: float) -> list[str]:
    """Those under which that share of the texts, all digits, are dates from 1900 to 2099."""
    years = {name: years_of(parse_dates(texts, name)) for name in formats}
    return [name for name in formats if np.mean(np.isin(years[name] // 100, (19, 20))) >= share]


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
    best = [name for name, count in fits.items() if count == most and 2 * most >= len(texts)]
    if not best or "%y" in best[0]:
        # Nearly any 23/10/03 reads both ways, so the year first must also give a steadier column.
        usual = _wandering(parse_dates(shaped, best[0])) if best else np.inf
        best += [name for name in YEAR_FIRST if 2 * _wandering(parse_dates(shaped, name)) < usual]
    return best


def _wandering(moments: np.ndarray) -> float:
    """The days that the column runs against its own direction; without end if some are no dates."""
    if np.isnat(moments).any():
        return np.inf
    steps = np.diff(moments) / np.timedelta64(1, "D")
    return min(steps[steps > 0].sum(), -steps[steps < 0].sum())
