"""CPLEX's LP format, with the habits of Gurobi, PuLP, Pyomo and dimod."""

import math
import re

from qubo_compiler.io.exchange.programs.draft import (
    OBJECTIVE,
    Draft,
    General,
    OrderedSet,
    Row,
    Variable,
)
from qubo_compiler.io.exchange.programs.lp_expressions import heading, read_sum, sign, starts_sum
from qubo_compiler.io.exchange.programs.lp_tokens import Token, Tokens, is_by_a_program
from qubo_compiler.io.exchange.programs.unsupported import refusal
from qubo_compiler.io.exchange.words import LineError, is_number, quoted

_GENERAL = re.compile(r"\s*(?:(\S+?)\s*:\s*)?([^\s=]+)\s*=\s*(\w+)(\s*\(.*\))\s*")
# A name may have a subscript, in which a comma separates nothing.
_ARGUMENT = re.compile(r"(?:[^\s(),:\[]|\[[^\]]*\]|(?<=\w)\([^)\s]*\))+")


def parse(text: str) -> Draft:
    tokens, draft = Tokens(text), Draft()
    section, line = _take_heading(tokens, "Minimize, Maximize or Subject To")
    if section in ("minimise", "maximise"):
        draft.maximise = section == "maximise"
        _objective(tokens, draft)
        section, line = _take_heading(tokens, "'+', '-' or a section such as Subject To")
    elif section != "rows":
        raise LineError(line, "the file must start with Minimize, Maximize or Subject To")
    while section != "end":
        if section in ("minimise", "maximise"):
            raise refusal("multiple objectives", line)
        first = tokens.current
        while tokens.current.kind != "end" and not _ends(section, tokens, draft):
            if section not in _STATEMENTS:
                raise refusal(section, line, tokens.current.text)
            _STATEMENTS[section](tokens, draft)
        # A program always writes End, but a person may leave it out after a whole line.
        is_whole = tokens.current is not first and text.rstrip(" \t").endswith(("\n", "\r"))
        if tokens.current.kind == "end" and is_whole and not is_by_a_program(text):
            draft.notes.append("the file has no End. If it was cut short, the rest is missing.")
            break
        section, line = _take_heading(tokens, "End")
    if tokens.current.kind != "end":
        raise tokens.unexpected("nothing after End")
    draft.note_unused_variables()
    return draft


def _take_heading(tokens: Tokens, wanted: str) -> tuple[str, int]:
    found, line = heading(tokens), tokens.current.line
    if found is None:
        raise tokens.unexpected(wanted)
    section, words = found
    if tokens.current.text.lower() == "semi" and tokens.following.text == "-":
        words = 3  # The hyphen of Semi-Continuous is a token.
    for _ in range(words):
        tokens.take()
    return section, line


def _ends(section: str, tokens: Tokens, draft: Draft) -> bool:
    if section == "rows" and starts_sum(tokens, draft):
        return False
    return heading(tokens, draft.positions) is not None


def _objective(tokens: Tokens, draft: Draft) -> None:
    first, second = tokens.current, tokens.following
    if not first.starts_line and f"{first.text}{second.text}".lower().startswith("multi-"):
        raise refusal("multiple objectives", first.line)
    if first.kind == "label":
        tokens.take()
    read_sum(tokens, draft, OBJECTIVE)


def _row(tokens: Tokens, draft: Draft) -> None:
    """`name: sum ≤ number`, or `name: number ≤ sum`, which a second limit may follow."""
    row = Row("", tokens.current.line)
    if tokens.current.kind == "label":
        row.name = tokens.take().text
    at, direction = draft.add_row(row), 1.0
    if tokens.current.kind == "name" and tokens.following.text in ("=", "=="):
        name, _, value = tokens.take(), tokens.take(), _number(tokens)
        variable = draft.position(name.text, name.line)
        if tokens.current.kind != "arrow":
            draft.add(at, 1.0, variable)
            _limit(row, 0, value)
            return _expect_new_line(tokens)
        if tokens.take().text != "->":
            raise refusal("two-way indicators", row.line, row.name)
        if value not in (0, 1):
            raise LineError(row.line, f"an indicator's value must be 0 or 1, not {value:g}")
        row.condition = variable, int(value)
    if tokens.current.kind == "sign" and tokens.following.kind == "number":
        direction = sign(tokens)
    if tokens.current.kind == "number" and tokens.following.kind == "comparison":
        _reversed_row(tokens, draft, at, direction * float(tokens.take().text))
    else:
        read_sum(tokens, draft, at, direction)
        if tokens.current.kind != "comparison":
            raise tokens.unexpected("'+', '-' or a comparison")
        _limit(row, _sense(tokens.take()), _number(tokens))
    if tokens.current.kind == "arrow":
        raise LineError(row.line, "before an arrow, expected a binary variable = 0 or = 1")
    return _expect_new_line(tokens)


def _reversed_row(tokens: Tokens, draft: Draft, at: int, left: float) -> None:
    row, sense = draft.rows[at], _sense(tokens.take())
    direction = sign(tokens)
    if tokens.current.kind == "number" and tokens.following.starts_line:
        draft.add(at, left)
        _limit(row, sense, direction * _number(tokens))
        return
    if not starts_sum(tokens, draft):
        raise tokens.unexpected("a number or a variable")
    read_sum(tokens, draft, at, direction)
    _limit(row, -sense, left)
    _second_limit(tokens, row, sense)


def _bound(tokens: Tokens, draft: Draft) -> None:
    """`x ≤ 4`, `x free`, `1 ≤ x` or `1 ≤ x ≤ 4`."""
    if tokens.current.kind == "name":
        variable = _declared(tokens, draft)
        if tokens.current.text.lower() == "free":
            tokens.take()
            variable.lower, variable.upper = -math.inf, math.inf
        else:
            _limit(variable, _sense(tokens.expect("comparison")), _number(tokens))
    else:
        left, sense = _number(tokens), _sense(tokens.expect("comparison"))
        variable = _declared(tokens, draft)
        _limit(variable, -sense, left)
        _second_limit(tokens, variable, sense)
    _expect_new_line(tokens)


def _integer(tokens: Tokens, draft: Draft) -> None:
    _declared(tokens, draft).integer = True


def _binary(tokens: Tokens, draft: Draft) -> None:
    variable = _declared(tokens, draft)
    variable.integer = variable.binary = True


def _semi_continuous(tokens: Tokens, draft: Draft) -> None:
    _declared(tokens, draft).semi_continuous = True


def _ordered_set(tokens: Tokens, draft: Draft) -> None:
    """`name: S1 :: x:1 y:2`, whose name is optional."""
    name = tokens.expect("label")
    kind = name if tokens.current.text == ":" else tokens.expect("label")
    if kind.text.upper() not in ("S1", "S2") or not tokens.skip(":"):
        raise LineError(kind.line, f"expected S1 :: or S2 ::, found {kind}")
    ordered = OrderedSet(name.text * (name is not kind), name.line, int(kind.text[1]), [])
    while tokens.current.kind == "label" and tokens.following.kind in ("number", "sign"):
        member = tokens.take()
        ordered.members.append((_number(tokens), draft.position(member.text, member.line)))
    draft.ordered_sets.append(ordered)


def _general(tokens: Tokens, draft: Draft) -> None:
    """`name: r = MAX ( x , y , 3 )`, which may run over several lines."""
    text, line = tokens.current.text, tokens.expect("line").line
    while tokens.current.kind == "line" and "=" not in tokens.current.text:
        text += " " + tokens.take().text
    if not (match := _GENERAL.fullmatch(text)):
        raise LineError(line, f"expected r = FUNCTION ( … ), found {quoted(text.strip())}")
    name, result, function, rest = match.groups("")
    words = _ARGUMENT.findall(rest)
    if function.upper() == "NORM" and words:
        function += f" {words.pop(0)}"
    for word in (result, *words):
        if not is_number(word):
            draft.position(word, line)
    draft.generals.append(General(name, line, function, [result, *words]))


_STATEMENTS = {
    "rows": _row,
    "bounds": _bound,
    "integers": _integer,
    "binaries": _binary,
    "semi-continuous": _semi_continuous,
    "sets": _ordered_set,
    "general constraints": _general,
}


def _declared(tokens: Tokens, draft: Draft) -> Variable:
    name = tokens.expect("name")
    variable = draft.variables[draft.position(name.text, name.line)]
    variable.line = name.line
    return variable


def _number(tokens: Tokens) -> float:
    return sign(tokens) * float(tokens.expect("number").text)


def _sense(comparison: Token) -> int:
    """−1 for ≤, 0 for = and +1 for ≥. The format reads < as ≤."""
    return (">" in comparison.text) - ("<" in comparison.text)


def _limit(limited: Row | Variable, sense: int, value: float) -> None:
    if sense >= 0:
        limited.lower = value
    if sense <= 0:
        limited.upper = value


def _second_limit(tokens: Tokens, limited: Row | Variable, first_sense: int) -> None:
    if tokens.current.kind == "comparison":
        if first_sense * _sense(tokens.current) != 1:
            raise LineError(tokens.current.line, "two comparisons must both be <= or both be >=")
        _limit(limited, _sense(tokens.take()), _number(tokens))


def _expect_new_line(tokens: Tokens) -> None:
    """Or else the `y` of `x ≤ 4 + y` would pass for the start of the next statement."""
    if not tokens.current.starts_line:
        raise tokens.unexpected("a new line after the limit")
