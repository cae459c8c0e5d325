"""The tokens of an LP file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from qubo_compiler.io.exchange.words import (
    LineError,
    last_line,
    not_a_number,
    numbered_lines,
    quoted,
)

# Gurobi puts spaces between all tokens, so its names may hold a hyphen.
_GUROBI = re.compile(r"(?m)^\\ LP format - for model browsing")
_CPLEX = re.compile(r"(?m)^\\(ENCODING=|Problem name:)")
_WRITERS = re.compile(r"\A\s*\\(\*| qubo-compiler| File written by)")
_GENERAL_CONSTRAINTS = re.compile(r"(?i)\s*(general\s+constraints|gencons)\s*")
_HEADING = re.compile(r"[A-Za-z][-A-Za-z ]*\s*")
_OPERATORS = r"\s+*^<>=:\[\]−–≤≥×"
_SUBSCRIPT = r"\[(?:[^\[\]*^]|\[[^\[\]*^]*\])*+\]"
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
# What may follow a number with no space between: an operator, or in a typed file a name.
_AFTER_NUMBER = re.compile(r"$|[-\s+*^<>=\[\]/;]|(?P<name>[^\W\d_]|_(?!\d))")
_DIVISION = re.compile(r"[^/\[(]+/[\d.]+")


class Token(NamedTuple):
    # "label", "number", "name", "sign", "comparison", "arrow", "other" or "end"; or a whole
    # "line" of the general constraints, in which parentheses and commas are punctuation.
    kind: str
    text: str
    line: int
    starts_line: bool

    def __str__(self) -> str:
        if self.kind == "end":
            return "the end of the file"
        return quoted(f"{self.text}:" if self.kind == "label" else self.text)


class Tokens:
    """A stream, of which the `current` token and the `following` one can be seen."""

    def __init__(self, text: str) -> None:
        self._end = Token("end", "", last_line(text), True)
        self._stream = _scan(text)
        self.current = next(self._stream, self._end)
        self.following = next(self._stream, self._end)

    def take(self) -> Token:
        taken, self.current = self.current, self.following
        self.following = next(self._stream, self._end)
        return taken

    def skip(self, text: str) -> bool:
        """Take the current token if it is this operator."""
        found = self.current.text == text and self.current.kind == "other"
        if found:
            self.take()
        return found

    def expect(self, kind: str) -> Token:
        if self.current.kind != kind:
            raise self.unexpected(f"a {kind}")
        return self.take()

    def unexpected(self, wanted: str) -> LineError:
        return LineError(self.current.line, f"expected {wanted}, found {self.current}")


def _pattern(hyphens: bool) -> re.Pattern[str]:
    letter = f"[^{_OPERATORS}{'' if hyphens else '-'}]"
    rest = f"(?:{letter}++|{_SUBSCRIPT})*+"
    return re.compile(
        rf"(?:^\s*+(?P<label>[^\s:+*^<>=\[\]](?:-|{letter}++|{_SUBSCRIPT})*+)\s*:"
        r"|(?P<arrow><?->)|(?P<sign>[-+])"
        rf"|(?P<number>{_NUMBER}|(?i:inf(?:inity)?)(?!{letter}|\[))"
        rf"|(?P<name>(?![/;]){letter}{rest})(?P<colon>\s*:)?"
        r"|(?P<comparison><=|=<|>=|=>|==|[<>=])"
        r"|(?P<other>\S))"
    )


def is_by_a_program(text: str) -> bool:
    return any(mark.search(text, 0, 1000) for mark in (_GUROBI, _CPLEX, _WRITERS))


def _scan(text: str) -> Iterator[Token]:
    by_gurobi = bool(_GUROBI.search(text, 0, 1000))
    by_solver = by_gurobi or bool(_CPLEX.search(text, 0, 1000))
    pattern, checked = _pattern(hyphens=by_gurobi), set()
    in_generals = False
    for number, whole_line in numbered_lines(text):
        (line, comment, _), first = whole_line.partition("\\"), True
        # In Shift JIS, GBK and Big5, the second byte of a character can be that of a backslash.
        if comment and "\x80" < line[-1:] <= "\xfe":
            fault = "a backslash touches a name; put a space before it, or save the file as UTF-8"
            raise LineError(number, fault)
        if in_generals and not _HEADING.fullmatch(line.strip()):
            yield from [Token("line", line, number, True)] * bool(line.strip())
            continue
        in_generals = bool(_GENERAL_CONSTRAINTS.fullmatch(line))
        for match in pattern.finditer(line):
            kind = match.lastgroup or ""
            word = match["name" if kind == "colon" else kind]
            if kind == "colon":
                kind = "label"
            elif kind == "number":
                _check_number(line, match, number, by_gurobi)
            elif kind == "name" and not by_solver and word not in checked:
                _check_name(word, number)
                checked.add(word)
            yield Token(kind, word, number, first)
            first = False


def _check_number(line: str, match: re.Match[str], number: int, by_gurobi: bool) -> None:
    """`2x` is 2 times x. By the same rule, `1,5y` would be 1 times a variable called `,5y`."""
    after = _AFTER_NUMBER.match(line, match.end())
    if not after or (by_gurobi and after["name"]):
        raise not_a_number(line[match.start() :].split()[0], number)


def _check_name(name: str, line: int) -> None:
    """The format allows these names, but in a typed file they are algebra or punctuation."""
    if name.lower() == "nan":
        raise not_a_number(name, line)
    if name.count("(") > name.count(")"):
        raise LineError(line, f"{quoted(name)} opens a parenthesis; multiply it out")
    if _DIVISION.fullmatch(name):
        raise LineError(line, f"{quoted(name)} is a division; write it as a coefficient")
    if name.endswith(";"):
        fault = "ends in a semicolon, as in lp_solve's own format; save the model as MPS"
        raise LineError(line, f"{quoted(name)} {fault}")
    if name.strip(",") != name:
        raise LineError(line, f"{quoted(name)} has a stray comma; only spaces separate names")
