"""QPLIB's format: a fixed sequence of counts, defaults and entries, numbered from 1.

As in the library's own files, each listed entry `i j q` adds `½·q·xᵢ·xⱼ`; none is mirrored.
"""

import math
import re
from collections.abc import Iterator

from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft, Row, Variable
from qubo_compiler.io.exchange.words import (
    LineError,
    content_lines,
    is_number,
    last_line,
    quoted,
    real,
    whole,
)

# A letter each for the objective, the variables and the constraints.
KIND = "[LDCQ][CBMIG][NBLDCQ]"
# Rows that take their limits from a default cost the file no lines.
MAX_ROWS = 2_000_000


def parse(text: str) -> Draft:
    file, draft = _File(text), Draft()
    file.skip_name()
    objective, variables, constraints = list(file.word(KIND, "a problem type such as QBL").upper())
    sense = file.word("(min|max)imi[sz]e", "minimize or maximize")
    draft.maximise = sense.lower().startswith("max")
    size = file.count("variables")
    require_size(size)
    rows = 0 if constraints in "NB" else file.count("constraints")
    if rows > MAX_ROWS:
        raise LineError(file.line, f"there are {rows:,} constraints, and the limit is {MAX_ROWS:,}")

    if objective != "L":
        for factors, word in file.entries("quadratic terms in the objective", size, size):
            draft.add(OBJECTIVE, real(word, file.line) / 2, *factors)
    for at, (value, _) in enumerate(file.vector("linear coefficients", size)):
        draft.add(OBJECTIVE, value, at)
    draft.add(OBJECTIVE, file.number("the objective's constant"))
    if constraints in "DCQ":
        for (row, *pair), word in file.entries("quadratic terms in constraints", rows, size, size):
            draft.add(row, real(word, file.line) / 2, *pair)
    if constraints not in "NB":
        for (row, at), word in file.entries("linear terms in constraints", rows, size):
            draft.add(row, real(word, file.line), at)

    infinity = file.number("the value for infinity", infinite=True)
    if infinity <= 0:
        raise LineError(file.line, "the value for infinity is not positive")
    if constraints not in "NB":
        limits = file.limits("limits of constraints", rows, infinity)
        draft.rows = [Row(f"c{at}", *limit) for at, limit in enumerate(limits, 1)]
    draft.variables = _variables(file, variables, size, infinity)
    _starts_and_names(file, draft, has_rows=constraints not in "NB")
    return draft


def _variables(file: "_File", kind: str, size: int, infinity: float) -> list[Variable]:
    bounds = (
        [(file.line, 0.0, 1.0)] * size if kind == "B" else file.limits("bounds", size, infinity)
    )
    types = file.vector("variable types", size) if kind in "MG" else [(kind != "C", 0)] * size
    for value, line in types:
        if value not in (0, 1, 2):
            raise LineError(line, "a variable's type must be 0 (real), 1 (integer) or 2 (binary)")
    return [
        Variable(f"x{at}", *bound, integer=value > 0, binary=value == 2)
        for at, (bound, (value, _)) in enumerate(zip(bounds, types, strict=True), 1)
    ]


def _starts_and_names(file: "_File", draft: Draft, *, has_rows: bool) -> None:
    size, rows = len(draft.variables), len(draft.rows)
    for length in (size, rows, size) if has_rows else (size, size):
        file.vector("starting values", length)
    for (at,), name in file.entries("names of variables", size):
        draft.variables[at].name = name
    if len({variable.name for variable in draft.variables}) < size:
        raise LineError(file.line, "two variables have the same name")
    for (at,), name in file.entries("names of constraints", rows):
        draft.rows[at].name = name
    file.expect_end()


class _File:
    """Words after the fields of a line are a comment, unless they start with a number."""

    def __init__(self, text: str) -> None:
        self._lines, self._last = content_lines(text, ("#", "!", "%")), last_line(text)
        self.line = 0

    def skip_name(self) -> None:
        next(self._lines, None)

    def expect_end(self) -> None:
        for line, words in self._lines:
            raise LineError(line, f"expected the end of the file, found {quoted(words[0])}")

    def fields(self, count: int, wanted: str) -> list[str]:
        self.line, words = next(self._lines, (self._last, []))
        if not words:
            raise LineError(self.line, f"the file ends before {wanted}")
        if len(words) < count or (words[count:] and is_number(words[count])):
            raise LineError(self.line, f"expected {wanted}, found {quoted(' '.join(words))}")
        return [*words[: count - 1], words[count - 1].partition("#")[0]]

    def word(self, pattern: str, wanted: str) -> str:
        (word,) = self.fields(1, wanted)
        if not re.fullmatch(pattern, word, re.IGNORECASE):
            raise LineError(self.line, f"expected {wanted}, found {quoted(word)}")
        return word

    def count(self, what: str) -> int:
        return whole(self.word("[0-9]+", f"the number of {what}"), self.line)

    def number(self, wanted: str, *, infinite: bool = False) -> float:
        return real(self.fields(1, wanted)[0], self.line, infinite=infinite)

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[tuple[int, ...], str]]:
        """A count, then that many lines of an index for each of `sizes`, and a value."""
        seen, wanted = set(), f"one of the {what}"
        for _ in range(self.count(what)):
            *words, value = self.fields(len(sizes) + 1, wanted)
            indices = tuple(whole(word, self.line) - 1 for word in words)
            for index, size in zip(indices, sizes, strict=True):
                if not 0 <= index < size:
                    raise LineError(self.line, f"the index {index + 1} is outside 1 to {size:,}")
            if indices in seen:
                raise LineError(self.line, f"{wanted} is listed a second time")
            seen.add(indices)
            yield indices, value

    def vector(self, what: str, size: int, *, infinite: bool = False) -> list[tuple[float, int]]:
        """A default, then the entries that differ. Each value comes with its line."""
        values = [(self.number(f"the default for {what}", infinite=infinite), self.line)] * size
        for (at,), word in self.entries(f"other {what}", size):
            values[at] = real(word, self.line, infinite=infinite), self.line
        return values

    def limits(self, what: str, size: int, infinity: float) -> list[tuple[int, float, float]]:
        """The line, the lower limit and the upper limit of each."""
        lows = self.vector(f"lower {what}", size, infinite=True)
        highs = self.vector(f"upper {what}", size, infinite=True)
        return [
            (line, -math.inf if low <= -infinity else low, math.inf if high >= infinity else high)
            for (low, _), (high, line) in zip(lows, highs, strict=True)
        ]
