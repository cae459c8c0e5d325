"""DIMACS CNF and WCNF, as the problem of least total weight of unsatisfied clauses."""

import math
from collections.abc import Iterator
from itertools import chain, takewhile

from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft, Row
from qubo_compiler.io.exchange.programs.literals import add_binaries, add_product, exact
from qubo_compiler.io.exchange.words import (
    Line,
    LineError,
    content_lines,
    is_number,
    last_line,
    quoted,
    real,
    whole,
)

# A longer clause becomes a row. Its product would have up to 2ᵏ terms, and anneals worse.
LONGEST_PRODUCT = 3
HARD = math.inf


def parse_cnf(text: str) -> Draft:
    return _parse(text, needs_header=True)


def parse_wcnf(text: str) -> Draft:
    """With a `p wcnf` line and a top weight for hard clauses or, since 2022, with `h` for both."""
    return _parse(text, needs_header=False)


def _parse(text: str, *, needs_header: bool) -> Draft:
    # SATLIB's files end in a line of % and a stray 0.
    lines = takewhile(lambda line: line[1] != ["%"], content_lines(text, ("c", "C")))
    line, header = next(lines, (last_line(text), []))
    draft = Draft()
    if header[:1] != ["p"] and not needs_header:
        _add_clauses(draft, chain([(line, header)], lines), True, math.inf, math.inf)
        return draft
    weighted = header[:2] == ["p", "wcnf"]
    counts = header[2:] if weighted or header[:2] == ["p", "cnf"] else []
    if len(counts) not in (2, 2 + weighted) or not "".join(counts).isdecimal():
        raise LineError(line, "expected `p cnf variables clauses`, or `p wcnf` and perhaps a top")
    size, promised, *top = (whole(word, line) for word in counts)
    add_binaries(draft, size, line)
    found = _add_clauses(draft, lines, weighted, top[0] if top else math.inf, size)
    if found != promised:
        raise LineError(line, f"the header promises {promised:,} clauses, but there are {found:,}")
    return draft


def _add_clauses(
    draft: Draft, lines: Iterator[Line], weighted: bool, top: float, size: float
) -> int:
    """A clause ends at its 0, not with its line. Returns how many there were."""
    count, start, weight, literals = 0, 0, 1.0, set[int]()
    for line, words in lines:
        for word in words:
            if not start:
                start = line
                if weighted:
                    weight = _weight(word, line, top)
                    continue
            if literal := whole(word, line):
                if abs(literal) > size:
                    raise LineError(line, f"{word} is beyond the header's {size:,} variables")
                literals.add(literal)
                continue
            count += 1
            add_binaries(draft, max(map(abs, literals), default=0), line)
            _add_clause(draft, Row(f"clause {count}", start, weight=weight), literals)
            start, literals = 0, set()
        # With no header to count them, a clause that has lost its 0 would swallow the next.
        if start and math.isinf(size):
            break
    if start:
        raise LineError(start, "the clause does not end in 0")
    return count


def _weight(word: str, line: int, top: float) -> float:
    if word == "h" or (word.isdecimal() and whole(word, line) >= top):
        return HARD
    if not is_number(word) or word.startswith("-"):
        raise LineError(line, f"expected a clause's weight or h, found {quoted(word)}")
    weight = exact(word, line) if word.isdecimal() else real(word, line)
    return HARD if weight >= top else weight


def _add_clause(draft: Draft, row: Row, literals: set[int]) -> None:
    plain = {literal - 1 for literal in literals if literal > 0}
    negated = {-literal - 1 for literal in literals if literal < 0}
    if plain & negated or not row.weight:
        return
    if row.weight == HARD and not literals:
        raise LineError(row.line, "a hard clause is empty, so nothing can satisfy it")
    if row.weight != HARD and len(literals) <= LONGEST_PRODUCT:
        # A clause fails where every literal does.
        add_product(draft, OBJECTIVE, row.weight, negated, plain)
        return
    # At least one literal holds. A broken row is short by exactly 1, so it costs its weight.
    row.lower = 1.0 - len(negated)
    at = draft.add_row(row)
    for variable in plain | negated:
        draft.add(at, 1.0 if variable in plain else -1.0, variable)
