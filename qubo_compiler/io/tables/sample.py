"""What the first cells of a column show: its kind, its decimal mark and its form of date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qubo_backends.errors import InputError
from qubo_compiler.data.columns import Kind
from qubo_compiler.io.tables.cells import distinct, is_date_type, plain_numbers
from qubo_compiler.io.tables.dates import COMPACT, compact_formats, fitting_formats, parse_dates
from qubo_compiler.io.tables.faults import Fault, Faults
from qubo_compiler.io.tables.numerals import Numeral, evident_mark, mostly_numbers
from qubo_compiler.io.tables.options import TableOptions, option
from qubo_compiler.io.tables.parsers import TRUTH
from qubo_compiler.io.tables.wording import either, quoted

# A point that cannot be a thousands mark: 0.123, 1.5, 1.2345, 1234.567.
_SURE_POINT = r"\.(\d?\d?|\d{4,})([eE].*)?\s*$|(^|\D)0?\.|\d{4}\."


@dataclass(frozen=True)
class Sample:
    """The first cells of one column."""

    name: str
    cells: pa.Array
    rows: np.ndarray
    options: TableOptions
    is_required: bool
    faults: Faults

    @cached_property
    def is_text(self) -> bool:
        kind = self.cells.type
        return pa.types.is_string(kind) or pa.types.is_dictionary(kind)

    @cached_property
    def bare_numbers(self) -> np.ndarray | None:
        """The values, if every cell is a number as a program would write it."""
        return plain_numbers(self.cells, self.options.missing_words(), ".")

    @property
    def is_bare(self) -> bool:
        return self.bare_numbers is not None

    @cached_property
    def is_long_digits(self) -> bool:
        """Whether it may hold dates such as 20240131. A quick test, as most columns fail it."""
        numbers = self.bare_numbers
        if numbers is None:
            return 2 * sum(map(str.isdecimal, self.distinct[1])) > len(self.distinct[1])
        numbers = numbers[np.isfinite(numbers)]
        return bool(numbers.size and np.median(numbers) > 1e4 and not (numbers % 1).any())

    @cached_property
    def is_truth(self) -> bool:
        words = set() if self.is_bare else {text.lower() for text in self.distinct[1]}
        return bool(words) and words <= TRUTH.keys()

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[str]]:
        return distinct(self.cells, self.options.missing_words())

    @cached_property
    def numerals(self) -> dict[str, Numeral]:
        return {text: numeral for text in self.distinct[1] if (numeral := Numeral.of(text))}

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the column itself shows, if it does."""
        if self.is_text and self.is_bare:
            return (
                "." if pc.any(pc.match_substring_regex(self.cells, _SURE_POINT)).as_py() else None
            )
        return evident_mark(self.numerals.values()) if self.is_text else None

    @cached_property
    def date_formats(self) -> list[str]:
        given = self.options.date_format
        if self.is_bare and not (given or self.is_long_digits):
            return []
        texts = self.distinct[1]
        if given and 2 * np.isnat(parse_dates(texts, given)).sum() < len(texts):
            return [given]
        if self.is_long_digits and not self.is_required:
            return compact_formats(texts, COMPACT, share=0.8)
        return [] if self.is_bare else fitting_formats(texts)

    def kind(self) -> Kind:
        if is_date_type(self.cells.type):
            return "date"
        if pa.types.is_nested(self.cells.type):
            fix = "Choose another" if self.is_required else f"Pass {option('drop', self.name)}"
            raise InputError(
                f"column {quoted(self.name)} holds {self.cells.type}, not numbers, dates or text. "
                f"{fix}."
            )
        if self.date_formats:
            return "date"
        return "category" if self.is_words and not self.is_truth else "number"

    @cached_property
    def is_words(self) -> bool:
        if self.is_bare:
            return False
        codes, texts = self.distinct
        counts = np.bincount(codes[codes >= 0]).tolist()
        return not mostly_numbers(dict(zip(texts, counts, strict=True)))

    def report(self, text: str, cause: str, ways: list[str]) -> None:
        """A doubt that an option must settle. Reading goes on, to find any other faults."""
        codes, texts = self.distinct
        row = int(self.rows[np.argmax(codes == texts.index(text))])
        self.faults.add(Fault([row], self.name, cause, f"Pass {either(ways)}."))
