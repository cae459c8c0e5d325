"""OPB, the format of the pseudo-Boolean competitions: `+2 x1 ~x2 -1 x3 >= 1 ;`."""

import math
import re
from collections.abc import Iterator

from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft, Row
from qubo_compiler.io.exchange.programs.literals import (
    add_binaries,
    add_binary,
    add_product,
    exact,
)
from qubo_compiler.io.exchange.programs.unsupported import refusal
from qubo_compiler.io.exchange.words import LineError, numbered_lines, quoted, real, whole

HEADER = re.compile(r"(?m)^\*\s*#variable=\s*(\d+)\s+#constraint=\s*(\d+)")
_WORD = re.compile(r"m(?:in|ax):|[<>]?=|;|[-+]?[^\s;<>=+-](?:[^\s;<>=+-]|(?<=\d[eE])[-+])*|\S")
_LITERAL = re.compile(r"~?(?!(?i:nan|inf)$)[^\W\d][\w\[\]{}^]*")
_NUMBERED = re.compile(r"x[1-9][0-9]{0,17}")

# A product with k negations has 2ᵏ terms.
MAX_ADDED_TERMS = 10_000_000

Word = tuple[int, str]


def parse(text: str) -> Draft:
    draft, header = Draft(), HEADER.search(text)
    header_line = text.count("\n", 0, header.start()) + 1 if header else 0
    _check_expansion(text)
    _declare(draft, text, whole(header[1], header_line) if header else None)
    for at, statement in enumerate(_statements(text)):
        line, first = statement[0]
        if first in ("min:", "max:") and not at:
            draft.maximise = first == "max:"
            _add_terms(draft, OBJECTIVE, statement[1:])
        elif first.startswith(("soft:", "[")):
            raise refusal("WBO's soft constraints", line)
        else:
            _add_row(draft, statement)
    if header and (promised := whole(header[2], header_line)) != len(draft.rows):
        fault = f"the header promises {promised:,} constraints, but there are {len(draft.rows):,}"
        raise LineError(header_line, fault)
    return draft


def _words(text: str) -> Iterator[Word]:
    for line, content in numbered_lines(text):
        if not content.lstrip().startswith("*"):
            yield from ((line, word) for word in _WORD.findall(content))


def _statements(text: str) -> Iterator[list[Word]]:
    statement: list[Word] = []
    for word in _words(text):
        if word[1] != ";":
            statement.append(word)
        elif statement:
            yield statement
            statement = []
    if statement:
        raise LineError(statement[-1][0], "the last statement does not end in a semicolon")


def _check_expansion(text: str) -> None:
    """Count what the negations multiply out to, before any of it is built."""
    added, terms = 0, 1
    for line, word in _words(text) if "~" in text else ():
        if not _LITERAL.fullmatch(word):
            terms = 1
        elif word.startswith("~"):
            added, terms = added + terms, 2 * terms
        if added > MAX_ADDED_TERMS:
            fault = f"the negations so far add {added:,} terms; the limit is {MAX_ADDED_TERMS:,}"
            raise LineError(line, fault)


def _declare(draft: Draft, text: str, promised: int | None) -> None:
    """x1, x2, … in that order, whichever the file uses first; other names as they come."""
    lines: dict[str, int] = {}
    for line, word in _words(text):
        if word not in lines and _LITERAL.fullmatch(word):
            lines.setdefault(word.removeprefix("~"), line)
    names = sorted(lines, key=_index)
    if promised is not None and all(_index(name) <= promised for name in names):
        add_binaries(draft, promised, 1)
    if promised is not None and len(names) > promised:
        fault = f"{quoted(names[promised])} is beyond the header's {promised:,} variables"
        raise LineError(lines[names[promised]], fault)
    for name in names:
        add_binary(draft, name, lines[name])


def _index(name: str) -> float:
    return int(name[1:]) if _NUMBERED.fullmatch(name) else math.inf


def _add_row(draft: Draft, statement: list[Word]) -> None:
    if len(statement) < 2 or statement[-2][1] not in (">=", "=", "<="):
        raise LineError(statement[-1][0], "a constraint must end in >=, = or <=, and a number")
    *terms, (_, comparison), (line, word) = statement
    row, side = Row("", statement[0][0]), _number(word, line)
    if comparison != "<=":
        row.lower = side
    if comparison != ">=":
        row.upper = side
    _add_terms(draft, draft.add_row(row), terms)


def _add_terms(draft: Draft, row: int, words: list[Word]) -> None:
    at = 0
    while at < len(words):
        (line, word), at = words[at], at + 1
        coefficient, plain, negated = _number(word, line), set[int](), set[int]()
        while at < len(words) and (name := words[at][1].removeprefix("~")) in draft.positions:
            (plain if name == words[at][1] else negated).add(draft.positions[name])
            at += 1
        if not plain and not negated:
            raise LineError(line, f"the coefficient {quoted(word)} has no variable after it")
        add_product(draft, row, coefficient, plain, negated)


def _number(word: str, line: int) -> float:
    return exact(word, line) if word.lstrip("+-").isdecimal() else real(word, line)
