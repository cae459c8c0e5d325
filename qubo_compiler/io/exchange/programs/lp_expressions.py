"""Sums of terms in an LP file, and the section headings that end them."""

from collections.abc import Container

from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft
from qubo_compiler.io.exchange.programs.lp_tokens import Tokens
from qubo_compiler.io.exchange.words import LineError, real

_SPELLINGS = {
    "minimise": "min minimize minimise minimum",
    "maximise": "max maximize maximise maximum",
    "rows": "st s.t. st. subject_to such_that",
    "bounds": "bound bounds",
    "integers": "gen general generals integer integers",
    "binaries": "bin binary binaries",
    "end": "end",
    "semi-continuous": "semi semis semi-continuous",
    "sets": "sos",
    "lazy constraints": "lazy_constraints user_cuts",
    "general constraints": "general_constraints gencons",
    "piecewise-linear objectives": "pwlobj",
}
_SECTIONS = {
    tuple(spelling.split("_")): section
    for section, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
}
_PLAIN_HEADINGS = ("bounds", "general", "generals", "binary", "binaries")


def heading(tokens: Tokens, variables: Container[str] = ()) -> tuple[str, int] | None:
    """The section that starts here and its number of words. A variable may be called `end` too."""
    first, second = tokens.current, tokens.following
    if first.kind != "name" or not first.starts_line:
        return None
    word = first.text.lower()
    if not second.starts_line:
        if section := _SECTIONS.get((word, second.text.lower())):
            return section, 2
        if second.kind == "comparison" or second.text.lower() in ("free", "*", "^"):
            return None
    if (word,) not in _SECTIONS:
        return None
    could_be_variable = first.text in variables and second.kind != "end"
    if could_be_variable and not (word in _PLAIN_HEADINGS and second.starts_line):
        return None
    return _SECTIONS[word,], 1


def starts_sum(tokens: Tokens, draft: Draft) -> bool:
    """Whether a term comes next. In `bin + x`, the first word is no heading."""
    first, second = tokens.current, tokens.following
    if first.kind != "name":
        return first.kind in ("sign", "number") or first.text == "["
    is_term = second.kind == "sign" and not second.starts_line and first.text.lower() != "semi"
    return is_term or not heading(tokens, draft.positions)


def read_sum(tokens: Tokens, draft: Draft, row: int, first_sign: float = 1.0) -> None:
    """Add terms to the row for as long as signs join them. There may be none."""
    more = starts_sum(tokens, draft)
    while more:
        factor, first_sign = first_sign * sign(tokens), 1.0
        if tokens.skip("["):
            _read_products(tokens, draft, row, factor)
        else:
            coefficient, factors = _term(tokens, draft)
            draft.add(row, factor * coefficient, *factors)
        more = tokens.current.kind == "sign"


def sign(tokens: Tokens) -> float:
    value = 1.0
    while tokens.current.kind == "sign":
        value = -value if tokens.take().text == "-" else value
    return value


def _read_products(tokens: Tokens, draft: Draft, row: int, factor: float) -> None:
    """`[ 2 x ^ 2 + x * y ]`, which an objective follows with `/ 2`."""
    terms: list[tuple[float, tuple[int, ...]]] = []
    while not tokens.skip("]"):
        if terms and tokens.current.kind != "sign":
            raise tokens.unexpected("'+', '-' or ']'")
        line, direction = tokens.current.line, sign(tokens)
        coefficient, factors = _term(tokens, draft)
        if len(factors) != 2:
            raise LineError(line, "a term in square brackets must be a square or a product")
        terms.append((direction * coefficient, factors))
    if tokens.skip("/"):
        _expect_two(tokens)
        factor /= 2
    elif row == OBJECTIVE:
        draft.notes.append(
            "the objective's [ … ] has no / 2. Its terms are taken as written, though some "
            "solvers halve them. To leave no doubt, double them and add / 2."
        )
    for coefficient, factors in terms:
        draft.add(row, factor * coefficient, *factors)


def _term(tokens: Tokens, draft: Draft) -> tuple[float, tuple[int, ...]]:
    coefficient = 1.0
    if tokens.current.kind == "number":
        number = tokens.take()
        coefficient = real(number.text, number.line)
        if not tokens.skip("*") and (
            tokens.current.kind != "name" or heading(tokens, draft.positions)
        ):
            return coefficient, ()
    one = _variable(tokens, draft)
    if tokens.current.kind == "other":
        if tokens.skip("*"):
            return coefficient, (one, _variable(tokens, draft))
        if tokens.skip("^"):
            _expect_two(tokens)
            return coefficient, (one, one)
    return coefficient, (one,)


def _variable(tokens: Tokens, draft: Draft) -> int:
    name = tokens.current
    if name.kind != "name" or (name.starts_line and not starts_sum(tokens, draft)):
        raise tokens.unexpected("a variable")
    return draft.position(tokens.take().text, name.line)


def _expect_two(tokens: Tokens) -> None:
    if tokens.current.kind != "number" or float(tokens.current.text) != 2:
        raise tokens.unexpected("2")
    tokens.take()
