"""A program, gathered from another tool's objects as the file readers gather one from text."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

from qubo_backends.errors import InputError
from qubo_compiler.io.exchange.programs.assembly import problem_of
from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft, OrderedSet, Row, Variable
from qubo_compiler.io.exchange.words import LineError
from qubo_compiler.problems.problem import Problem

# The coefficient of each product of variables, which are given by position. () is the constant.
Terms = Iterable[tuple[tuple[int, ...], float]]


class Builder:
    def __init__(self) -> None:
        self.draft, self._uses = Draft(), Counter[str]()

    def variable(self, name: str, lower: float | None, upper: float | None, integer: bool) -> int:
        """Add one, and give its position. A name that is taken gets a number."""
        self._uses[name] += 1
        name += f" ({self._uses[name]})" * (self._uses[name] > 1)
        variable = Variable(name, 0, *_limits(name, lower, upper), integer)
        self.draft.variables.append(variable)
        at = len(self.draft.variables) - 1
        try:
            variable.bounds()
        except LineError:
            # To these tools, bounds that hold no value make a model infeasible, not malformed.
            variable.lower, variable.upper = -math.inf, math.inf
            self.constraint(f"bounds of {name}", [((at,), 1.0)], lower, upper)
        return at

    def objective(self, terms: Terms, maximise: bool) -> None:
        self.draft.maximise = maximise
        self._add(OBJECTIVE, "the objective", terms)

    def constraint(self, name: str, terms: Terms, lower: float | None, upper: float | None) -> None:
        (lower, upper), terms = _limits(name, lower, upper), list(terms)
        sides = [(lower, upper)] if lower <= upper else [(lower, math.inf), (-math.inf, upper)]
        for limits in sides:
            self._add(self.draft.add_row(Row(name, 0, *limits)), f"constraint {name!r}", terms)

    def ordered_set(self, name: str, kind: int, members: list[tuple[float, int]]) -> None:
        """A special ordered set of type 1 or 2, from each member's weight and position."""
        self.draft.ordered_sets.append(OrderedSet(name, 0, kind, members))

    def problem(self) -> Problem:
        if not self.draft.variables:
            raise InputError("the model has no variables in its objective or constraints; add one.")
        try:
            return problem_of(self.draft, None)
        except LineError as error:
            raise InputError(f"{str(error).removeprefix('in line 0, ')}.") from None

    def _add(self, row: int, where: str, terms: Terms) -> None:
        terms = [term for term in terms if term[1]]
        for factors, coefficient in terms:
            if not math.isfinite(coefficient):
                raise InputError(f"{where} has the coefficient {coefficient}; make it finite.")
            self.draft.add(row, coefficient, *factors)


def _limits(name: str, lower: float | None, upper: float | None) -> tuple[float, float]:
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not (lower < math.inf and upper > -math.inf):
        raise InputError(f"{name!r} has the limits {lower} and {upper}; give numbers, or None.")
    return lower, upper
