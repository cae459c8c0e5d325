"""Indicators, semi-continuous variables, ordered sets and general constraints, as definitions."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from qubo_backends.program import Definitions, Operator, Rows
from qubo_backends.program.definitions import NO_DEFINITIONS
from qubo_backends.program.monomials import starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import activities_of, with_activities
from qubo_compiler.io.exchange.programs.draft import Draft, General, OrderedSet, Row, Variable
from qubo_compiler.io.exchange.programs.unsupported import refusal
from qubo_compiler.io.exchange.words import LineError, is_number, quoted, real

# A coefficient for each variable. The key −1 holds the constant.
Form = dict[int, float]
_EXTREMES = {"MAX": Operator.MAX, "OR": Operator.MAX, "MIN": Operator.MIN, "AND": Operator.MIN}


class Logic:
    """Appends the targets and their rows to a draft, after the file's own variables and rows."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self._parts = draft, [NO_DEFINITIONS]
        # The variables that a definition reads or gives.
        self._taken: set[int] = set()
        for general in draft.generals:
            self._general(general)
        for at, variable in enumerate(list(draft.variables)):
            if variable.semi_continuous:
                self._semi_continuous(at, variable)
        for ordered in draft.ordered_sets:
            self._ordered_set(ordered)
        self.definitions = Definitions.stacked(self._parts)

    def _define(self, operator: Operator, *forms: Form, target: int | None = None) -> int:
        variables = self.draft.variables
        if target is None:
            whole = operator == Operator.ZERO or all(map(self._is_whole, forms))
            target = len(variables)
            variables.append(Variable("", 0, integer=whole))
        inputs = np.array([at for form in forms for at in form])
        slopes = np.array([slope for form in forms for slope in form.values()], float)
        arguments = Polynomials(starts_of(np.array([*map(len, forms)])), inputs[:, None], slopes)
        parts = np.array([target]), arguments.where(slopes != 0), np.array([len(forms)])
        self._parts.append(Definitions.of(operator, *parts, np.array([variables[target].integer])))
        self._taken.update([target, *inputs.tolist()])
        return target

    def _is_whole(self, form: Form) -> bool:
        variables = self.draft.variables
        return all((at < 0 or variables[at].integer) and not form[at] % 1 for at in form)

    def _add(self, row: Row, form: Form) -> None:
        at = self.draft.add_row(row)
        for variable, slope in form.items():
            self.draft.add(at, slope, *[variable] * (variable >= 0))

    def _variable(self, name: str, line: int) -> int:
        if name not in self.draft.positions:
            raise LineError(line, f"{quoted(name)} is not a variable of the model")
        return self.draft.positions[name]

    def _semi_continuous(self, at: int, variable: Variable) -> None:
        """It is zero or within its bounds: `x ≤ 0` or `x ≥ lower`, if that is above zero."""
        lower, upper = variable.bounds()
        variable.lower, variable.upper = min(lower, 0.0), max(upper, 0.0)
        if (gap := max(lower, -upper)) > 0:
            sign = 1.0 if lower > 0 else -1.0
            either = self._define(Operator.MAX, {at: -sign}, {at: sign, -1: -gap})
            self._add(Row(f"{variable.name} is semi-continuous", variable.line, 0.0), {either: 1})

    def _ordered_set(self, ordered: OrderedSet) -> None:
        """Each row holds members of which at most one may be other than zero."""
        weights = sorted(ordered.members)
        if ordered.kind == 2 and any(one[0] == other[0] for one, other in pairwise(weights)):
            raise LineError(ordered.line, "two members of an S2 set have the same weight")
        zeros = [self._define(Operator.ZERO, {at: 1.0}) for _, at in weights]
        cliques = [zeros]
        if ordered.kind == 2:
            cliques = [zeros[::2], zeros[1::2]]
            cliques += [[zero, *zeros[at + 3 :: 2]] for at, zero in enumerate(zeros)]
        for clique in cliques:
            if len(clique) > 1:
                self._add(
                    Row(ordered.name, ordered.line, len(clique) - 1), dict.fromkeys(clique, 1)
                )

    def _general(self, general: General) -> None:
        """The result is itself the target where it can be, and its bounds then become a row."""
        form, at = self._function(general), self._variable(general.words[0], general.line)
        result = self.draft.variables[at]
        is_free = not (at in self._taken or at in form or result.semi_continuous)
        if is_free and (self._is_whole(form) or not result.integer):
            self._define(Operator.POLYNOMIAL, form, target=at)
            self._add(Row(f"bounds of {result.name}", result.line, *result.bounds()), {at: 1.0})
        else:
            self._add(Row(general.name, general.line, 0.0, 0.0), form | {at: form.get(at, 0) - 1})

    def _function(self, general: General) -> Form:
        function, line, words = general.function.upper(), general.line, general.words[1:]
        if function not in (*_EXTREMES, "ABS", "PWL", "NORM 1", "NORM INF"):
            raise refusal("nonlinear general constraints", line, general.function)
        if not words or (function == "ABS" and words[1:]):
            raise LineError(line, f"{function} has the wrong number of arguments")
        if function == "PWL":
            return self._piecewise(self._variable(words[0], line), words[1:], line)
        forms = [
            {-1: real(word, line)} if is_number(word) else {self._variable(word, line): 1.0}
            for word in words
        ]
        if function in _EXTREMES:
            return {self._define(_EXTREMES[function], *forms): 1.0}
        signed = [(form, {at: -slope for at, slope in form.items()}) for form in forms]
        if function == "NORM INF":
            return {self._define(Operator.MAX, *(form for pair in signed for form in pair)): 1.0}
        return {self._define(Operator.MAX, *pair): 1.0 for pair in signed}

    def _piecewise(self, at: int, words: list[str], line: int) -> Form:
        """A line plus a hinge at each inner point, so the end pieces go on, as in Gurobi."""
        numbers = np.array([real(word, line) for word in words])
        x, y = numbers[::2], numbers[1::2]
        if len(x) != len(y) or len(x) < 2 or (np.diff(x) <= 0).any():
            raise LineError(line, "PWL needs two or more points whose x values rise, with no jump")
        slopes = np.diff(y) / np.diff(x)
        hinges = [self._define(Operator.MAX, {at: 1.0, -1: -knot}, {-1: 0.0}) for knot in x[1:-1]]
        return {at: slopes[0], -1: y[0] - slopes[0] * x[0]} | dict(
            zip(hinges, np.diff(slopes), strict=True)
        )


def with_conditions(rows: Rows, draft: Draft) -> Rows:
    """An indicator's activity `a` becomes `k + s·(a − k)`, for a `k` within the row's limits."""
    if not any(row.condition for row in draft.rows):
        return rows
    for row in draft.rows:
        if row.condition and not _is_binary(variable := draft.variables[row.condition[0]]):
            raise LineError(row.line, f"the indicator {quoted(variable.name)} is not binary")
    binaries, values = np.array([row.condition or (-1, 1) for row in draft.rows]).T
    conditions = Polynomials.of_variables(binaries).scaled(2.0 * values - 1).shifted(1 - values)
    within = np.clip(0.0, rows.lower, rows.upper) * (binaries >= 0)
    activities = (activities_of(rows).shifted(-within) * conditions).shifted(within)
    bits = np.array([*map(_is_binary, draft.variables)])
    return with_activities(replace(rows, products=None), activities.merged(bits))


def _is_binary(variable: Variable) -> bool:
    return variable.integer and variable.bounds()[0] >= 0 and variable.bounds()[1] <= 1
