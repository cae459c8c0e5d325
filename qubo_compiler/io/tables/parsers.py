"""Turning one column's cells into numbers, dates or categories. What does not fit is a fault."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from qubo_compiler.data.columns import Kind
from qubo_compiler.data.limits import MAX_LEVELS, MAX_MAGNITUDE
from qubo_compiler.io.tables.cells import distinct, is_date_type, plain_numbers
from qubo_compiler.io.tables.dates import DOUBTFUL_YEARS, ISO, in_century, parse_dates, years_of
from qubo_compiler.io.tables.faults import MAX_FAULTS, Fault, Faults
from qubo_compiler.io.tables.numerals import OTHER_MARK, NumberStyle, Numeral
from qubo_compiler.io.tables.options import option
from qubo_compiler.io.tables.wording import quoted, some

TRUTH = {"false": 0.0, "true": 1.0}


@dataclass(frozen=True)
class Parser(ABC):
    """Reads the column `name`, in which the words in `missing` stand for no value."""

    kind: ClassVar[Kind]
    name: str
    missing: frozenset[str]

    @abstractmethod
    def parse(
        self, cells: pa.Array, rows: np.ndarray, faults: Faults
    ) -> np.ndarray | pd.Categorical:
        """One value for each cell. `rows` are the cells' numbers in the file, for messages."""

    def notes(self) -> list[str]:
        """What the cells parsed so far have shown."""
        return []

    def _each(
        self,
        convert: Callable[[list[str]], np.ndarray],
        cells: pa.Array,
        rows: np.ndarray,
        faults: Faults,
    ) -> np.ndarray:
        """Convert each different text once. One that gives NaN is a fault."""
        codes, texts = distinct(cells, self.missing)
        values = convert(texts)
        for code in np.flatnonzero(np.isnan(values))[: MAX_FAULTS + 1]:
            text, where = texts[code], rows[codes == code].tolist()
            faults.add(
                Fault(where, self.name, *self._problem(text), text, len(texts) <= MAX_LEVELS)
            )
        nothing: Any = np.array([None], dtype=values.dtype)
        return np.concatenate([values, nothing])[codes]

    def _problem(self, text: str) -> tuple[str, str]:
        """Why `text` cannot be read, and the fix if it is not the usual one."""
        return f"{quoted(text)} is not a {self.kind}", ""


@dataclass(frozen=True)
class CategoryParser(Parser):
    """`doubtful` are words that may be labels, though they are in `missing`."""

    kind = "category"
    doubtful: frozenset[str] = frozenset()
    _met: set[str] = field(default_factory=set, init=False)

    def parse(self, cells: pa.Array, rows: np.ndarray, faults: Faults) -> pd.Categorical:
        codes, texts = distinct(cells, self.missing - self.doubtful)
        labels = pd.Categorical.from_codes(codes, texts, validate=False)
        met = self.doubtful.intersection(texts)
        self._met.update(met)
        return labels.remove_categories(list(met)) if met else labels

    def notes(self) -> list[str]:
        words, way = some(sorted(self._met)), option("categorical", self.name)
        note = (
            f"Took {words} in {quoted(self.name)} to mean missing. If it is a category, pass {way}."
        )
        return [note] if self._met else []


@dataclass(frozen=True)
class NumberParser(Parser):
    kind = "number"
    style: NumberStyle
    is_plain: bool

    def parse(self, cells: pa.Array, rows: np.ndarray, faults: Faults) -> np.ndarray:
        numbers = plain_numbers(cells, self.missing, self.style.decimal) if self.is_plain else None
        if numbers is None:
            numbers = self._each(self._convert, cells, rows, faults)
        if self._missing_numbers:
            numbers = np.where(np.isin(numbers, self._missing_numbers), np.nan, numbers)
        if max(-np.fmin.reduce(numbers), np.fmax.reduce(numbers)) > MAX_MAGNITUDE:
            is_past = np.abs(numbers) > MAX_MAGNITUDE
            for number in pd.unique(numbers[is_past])[: MAX_FAULTS + 1]:
                where = rows[numbers == number].tolist()
                cause = f"{number:g} is past the limit of ±{MAX_MAGNITUDE:g}"
                faults.add(Fault(where, self.name, cause, word=str(number), may_be_category=False))
            numbers = np.where(is_past, np.nan, numbers)
        return numbers

    def _convert(self, texts: list[str]) -> np.ndarray:
        return np.array([self._value(text) for text in texts], dtype=float)

    def _value(self, text: str) -> float | None:
        is_infinite = text.lower().lstrip("+-") in ("inf", "infinity")
        return float(text) if is_infinite else self.style.value(text)

    @cached_property
    def _missing_numbers(self) -> list[float]:
        """Stand-ins such as -999, which also match -999.0."""
        words = [word for word in self.missing if word[-1:].isdigit() or "inf" in word.lower()]
        return [value for value in map(self._value, words) if value is not None]

    def _problem(self, text: str) -> tuple[str, str]:
        numeral, decimal = Numeral.of(text), self.style.decimal
        other = OTHER_MARK[decimal]
        if numeral and numeral.is_ambiguous and numeral.readings[decimal] == other:
            fix = f"Correct it, or if thousands, pass {option('thousands', other)}."
            return ambiguous_number(text), fix
        if numeral and numeral.unit == self.style.unit and other in numeral.digits:
            way = option("thousands" if decimal in numeral.readings else "decimal", other)
            fix = f"Correct it, or if all are meant that way, pass {way}."
            return f"{quoted(text)} is not written like the column's other numbers", fix
        unit = f" in {quoted(self.style.unit)}" if self.style.unit else ""
        return f"{quoted(text)} is not a number{unit}", ""


@dataclass(frozen=True)
class DateParser(Parser):
    kind = "date"
    date_format: str = ISO
    first_year: int | None = None

    def parse(self, cells: pa.Array, rows: np.ndarray, faults: Faults) -> np.ndarray:
        if is_date_type(cells.type):
            return cells.cast(pa.timestamp("us"), safe=False).to_numpy(zero_copy_only=False)
        if "%y" in self.date_format and self.first_year is None:
            self._check_century(cells, rows, faults)
        return self._each(self._convert, cells, rows, faults)

    def _convert(self, texts: list[str]) -> np.ndarray:
        moments = parse_dates(texts, self.date_format)
        if "%y" in self.date_format and self.first_year is not None:
            moments = in_century(moments, self.first_year)
        if self.date_format != ISO and (unread := np.flatnonzero(np.isnat(moments))).size:
            moments[unread] = parse_dates([texts[index] for index in unread], ISO)
        return moments

    def _check_century(self, cells: pa.Array, rows: np.ndarray, faults: Faults) -> None:
        codes, texts = distinct(cells, self.missing)
        years = years_of(parse_dates(texts, self.date_format))
        if not (doubtful := np.flatnonzero(np.isin(years, DOUBTFUL_YEARS))).size:
            return
        # Start in the middle of the longest run of unused years, so that the column stays whole.
        used = np.unique(years[years > 0] % 100)
        gaps = np.diff(used, prepend=used[-1] - 100)
        low, gap = 1900 + int(used[gaps.argmax()]), int(gaps.max())
        early, late = (
            f"{option('first_year', start - gap // 2)} for {start} to {start + 100 - gap}"
            for start in (low, low + 100)
        )
        cause = f"cannot tell the century of {quoted(texts[doubtful[0]])}"
        row = int(rows[np.argmax(codes == doubtful[0])])
        faults.add(Fault([row], self.name, cause, f"Pass {early}, or {late}."))

    def _problem(self, text: str) -> tuple[str, str]:
        form = "%Y-%m-%d" if self.date_format == ISO else self.date_format
        return f"{quoted(text)} is not a date of the column's form, {form}", ""


class TruthParser(Parser):
    """True and false in any letter case, which Parquet and pandas also hold as 1 and 0."""

    kind = "number"

    def parse(self, cells: pa.Array, rows: np.ndarray, faults: Faults) -> np.ndarray:
        return self._each(self._convert, cells, rows, faults)

    def _convert(self, texts: list[str]) -> np.ndarray:
        return np.array([TRUTH.get(text.lower()) for text in texts], dtype=float)

    def _problem(self, text: str) -> tuple[str, str]:
        return f"{quoted(text)} is neither true nor false", ""


def ambiguous_number(text: str) -> str:
    mark = "," if "," in text else "."
    return f"cannot tell whether the {mark!r} in {quoted(text)} marks decimals or thousands"
