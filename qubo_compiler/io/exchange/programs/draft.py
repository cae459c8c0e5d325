"""A program as a parser gathers it, term by term."""

from __future__ import annotations

import math
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.exchange.words import LineError, quoted

# In place of a row's index.
OBJECTIVE = -1
# Solvers take a limit this far out for none, and dimod writes 2⁵³ − 1 for an integer with none.
_NO_LIMIT = 1e20
_DIMOD_NO_BOUND = 2.0**53 - 1
_INVISIBLE = re.compile("[\x00-\x1f\x7f\u200b\ufeff]")


@dataclass(slots=True)
class Variable:
    name: str
    # The last line that set a bound, or else the first that names it.
    line: int
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False
    binary: bool = False
    # Whether it may also be zero.
    semi_continuous: bool = False

    def bounds(self) -> tuple[float, float]:
        lower, upper = (
            side * math.inf if abs(side) == _DIMOD_NO_BOUND else _limit(side)
            for side in (self.lower, self.upper)
        )
        if self.binary:
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        if _is_empty(lower, upper):
            default = "; a lower bound that is not given is 0" if lower == 0 else ""
            fault = f"the bounds of {quoted(self.name)} run from {lower:g} down to {upper:g}"
            raise LineError(self.line, fault + default)
        if self.integer and np.ceil(lower - 1e-9) > np.floor(upper + 1e-9):
            raise LineError(self.line, f"the bounds of {quoted(self.name)} hold no whole number")
        return lower, upper


@dataclass(slots=True)
class Row:
    name: str
    line: int
    lower: float = -math.inf
    upper: float = math.inf
    # What each unit of violation costs. A hard row's is infinite.
    weight: float = math.inf
    # For an indicator constraint: a binary variable, and the value at which the row must hold.
    condition: tuple[int, int] | None = None

    def limits(self) -> tuple[float, float]:
        lower, upper = _limit(self.lower), _limit(self.upper)
        if _is_empty(lower, upper):
            raise LineError(self.line, f"a row's limits run from {lower:g} down to {upper:g}")
        return lower, upper


class OrderedSet(NamedTuple):
    """At most `kind` members are other than zero, and they are neighbours by weight."""

    name: str
    line: int
    kind: int
    members: list[tuple[float, int]]  # a weight and a variable


class General(NamedTuple):
    """Gurobi's `words[0] = function(words[1], …)`."""

    name: str
    line: int
    function: str
    words: list[str]


@dataclass(slots=True)
class _Terms:
    """Terms of one degree. `factors` holds that many variables for each."""

    rows: array[int] = field(default_factory=lambda: array("q"))
    coefficients: array[float] = field(default_factory=lambda: array("d"))
    factors: array[int] = field(default_factory=lambda: array("q"))


class Draft:
    """Variables and rows by position, in the order in which the file first names them."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.positions: dict[str, int] = {}
        self.rows: list[Row] = []
        self.ordered_sets: list[OrderedSet] = []
        self.generals: list[General] = []
        self.maximise = False
        # Choices that the user should know of. They are logged once the whole file has parsed.
        self.notes: list[str] = []
        self._terms: defaultdict[int, _Terms] = defaultdict(_Terms)

    def position(self, name: str, line: int) -> int:
        """Of the variable of that name. A new one is real, and at least 0."""
        at = self.positions.get(name)
        if at is None:
            if _INVISIBLE.search(name):
                raise LineError(line, f"the name {quoted(name)} holds an invisible character")
            at = self.positions[name] = len(self.variables)
            require_size(at + 1)
            self.variables.append(Variable(name, line))
        return at

    def add_row(self, row: Row) -> int:
        self.rows.append(row)
        return len(self.rows) - 1

    def add(self, row: int, coefficient: float, *factors: int) -> None:
        """Add `coefficient × factors` to a row or the `OBJECTIVE`. No factors make a constant."""
        terms = self._terms[len(factors)]
        terms.rows.append(row)
        terms.coefficients.append(coefficient)
        terms.factors.extend(factors)

    @property
    def degrees(self) -> list[int]:
        return list(self._terms)

    def terms(self, degree: int) -> tuple[Ints, Floats, Ints]:
        """The rows (terms,), coefficients (terms,) and factors (terms, degree) of one degree."""
        found = self._terms.get(degree) or _Terms()
        factors = np.array(found.factors, np.int64).reshape(len(found.rows), degree)
        return np.array(found.rows, np.int64), np.array(found.coefficients, float), factors

    def note_unused_variables(self) -> None:
        """Such a variable is legal, but it is also what a misspelt name looks like."""
        used = np.zeros(len(self.variables), bool)
        for terms in self._terms.values():
            used[np.array(terms.factors, np.int64)] = True
        used[[at for each in self.ordered_sets for _, at in each.members]] = True
        used[[row.condition[0] for row in self.rows if row.condition]] = True
        words = (word for general in self.generals for word in general.words)
        used[[self.positions[word] for word in words if word in self.positions]] = True
        unused = [self.variables[at] for at in np.flatnonzero(~used)]
        if not unused:
            return
        others = f", like {len(unused) - 1:,} more" if unused[1:] else ""
        self.notes.append(
            f"{quoted(unused[0].name)} (line {unused[0].line}) is in neither the objective nor a "
            f"constraint{others}. If that is a surprise, check its spelling."
        )


def _limit(value: float) -> float:
    return value if abs(value) < _NO_LIMIT else value * math.inf


def _is_empty(lower: float, upper: float) -> bool:
    return not lower <= upper or lower == math.inf or upper == -math.inf
