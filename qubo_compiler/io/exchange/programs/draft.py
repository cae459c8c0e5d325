"""A program as a parser gathers it, term by term, and the problem that it becomes."""

from __future__ import annotations

import logging
import math
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.exchange.programs.unsupported import refusal
from qubo_compiler.io.exchange.words import LineError, quoted
from qubo_compiler.problems.quadratic import QuadraticProgram
from qubo_compiler.program.arrays import Ints

logger = logging.getLogger("qubo_compiler.io.exchange")

# In place of a row's index.
OBJECTIVE = -1
# Solvers take a limit this far out for none, and dimod writes 2⁵³ − 1 for an integer with none.
_NO_LIMIT = 1e20
_DIMOD_NO_BOUND = 2.0**53 - 1


@dataclass(slots=True)
class Variable:
    name: str
    # The last line that set a bound, or else the first that names it.
    line: int
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False
    binary: bool = False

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

    def limits(self) -> tuple[float, float]:
        lower, upper = _limit(self.lower), _limit(self.upper)
        if _is_empty(lower, upper):
            raise LineError(self.line, f"a row's limits run from {lower:g} down to {upper:g}")
        return lower, upper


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
        self.maximise = False
        # Choices that the user should know of. They are logged once the whole file has parsed.
        self.notes: list[str] = []
        self._terms: defaultdict[int, _Terms] = defaultdict(_Terms)

    def position(self, name: str, line: int) -> int:
        """Of the variable of that name. A new one is real, and at least 0."""
        at = self.positions.get(name)
        if at is None:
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

    def terms(self, degree: int) -> tuple[Ints, Floats, Ints]:
        """The rows (terms,), coefficients (terms,) and factors (terms, degree) of one degree."""
        found = self._terms.get(degree) or _Terms()
        factors = np.array(found.factors, np.int64).reshape(len(found.rows), degree)
        return np.array(found.rows, np.int64), np.array(found.coefficients, float), factors

    def problem(self, maximise: bool | None = None) -> QuadraticProgram:
        size = len(self.variables)
        if not size:
            raise ValueError("it has no variables")
        # The objective is row 0 of these, and the constraints follow.
        rows, coefficients, _ = self.terms(0)
        constants = np.bincount(rows + 1, coefficients, len(self.rows) + 1)
        rows, coefficients, factors = self.terms(1)
        matrix = sparse.csr_array((coefficients, (rows + 1, factors[:, 0])), (len(constants), size))
        rows, coefficients, factors = self.terms(2)
        for at in rows[rows != OBJECTIVE]:
            raise refusal("quadratic constraints", self.rows[at].line, self.rows[at].name)
        lower, upper = np.reshape([row.limits() for row in self.rows], (-1, 2)).T - constants[1:]
        problem = QuadraticProgram(
            sparse.csr_array((coefficients, (factors.max(1), factors.min(1))), (size, size)),
            matrix[[0]].toarray()[0],
            constants[0],
            bounds=tuple(np.transpose([variable.bounds() for variable in self.variables])),
            integrality=[variable.integer for variable in self.variables],
            constraints=[(matrix[1:], lower, upper)] if self.rows else (),
            names=[variable.name for variable in self.variables],
            maximise=self.maximise if maximise is None else maximise,
        )
        problem.rows = replace(problem.rows, names=self._row_names())
        for note in self.notes:
            logger.warning(note)
        return problem

    def _row_names(self) -> tuple[str, ...]:
        """The file's names. A row with none, or with another's, is told apart by its position."""
        uses = Counter(row.name for row in self.rows)
        return tuple(
            f"row {at}" if not name else name if uses[name] == 1 else f"{name} (row {at})"
            for at, name in enumerate(row.name for row in self.rows)
        )

    def note_unused_variables(self) -> None:
        """Such a variable is legal, but it is also what a misspelt name looks like."""
        used = np.zeros(len(self.variables), bool)
        for terms in self._terms.values():
            used[np.array(terms.factors, np.int64)] = True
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
