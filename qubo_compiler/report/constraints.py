"""How each of the user's constraints stands at the answer."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Rows
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_compiler.explain.markup import Html, joined, named_numbers, tag
from qubo_compiler.problems.polynomial import PolynomialProgram
from qubo_compiler.problems.portfolio import Portfolio
from qubo_compiler.problems.quadratic import QuadraticProgram
from qubo_compiler.solution import Solution

# In the order in which they are listed, with the words that count them.
_STATES = {
    "broken": "broken",
    "priced": "soft and broken at a price",
    "binds": "binding",
    "has room": "with room to spare",
    "holds": "equal as required",
}
_HEADS = ("constraint", "state", "value", "limit", "room")
_MEANING = (
    "An inequality binds when the answer sits on its limit. Room is the distance to the nearer "
    "limit, and is negative past it."
)


@dataclass(frozen=True, eq=False)
class Standing:
    rows: Rows
    values: Floats
    states: list[str]

    def html(self) -> Html:
        counts, rank = Counter(self.states), {state: at for at, state in enumerate(_STATES)}
        tally = ", ".join(f"{counts[s]:,} {words}" for s, words in _STATES.items() if counts[s])
        room = np.where(
            np.isin(self.states, ["binds", "holds"]), 0.0, _room(self.rows, self.values)
        )
        order = np.lexsort((room, np.array([rank[state] for state in self.states])))
        table = [self._cells(at, room[at]) for at in order]
        return joined(
            [tag("p", tag("strong", f"{tally}. "), _MEANING), named_numbers(_HEADS, table)]
        )

    def _cells(self, at: int, room: float) -> tuple[object, ...]:
        state, limit = self.states[at], _limit(self.rows.lower[at], self.rows.upper[at])
        shown = tag("strong", state, css="grave") if state == "broken" else state
        return self.rows.names[at], shown, f"{self.values[at]:z.6g}", limit, f"{room:z.4g}"


def standing_of(solution: Solution) -> Standing | None:
    """None for a problem whose rows, if it has any, are of our own making."""
    problem = solution.problem
    if isinstance(problem, Portfolio):
        rows, point = _portfolio_rows(problem), solution.values
    elif isinstance(problem, QuadraticProgram | PolynomialProgram):
        rows = problem.lowering.program.constraints
        point = problem.lowering.readout.preimage(solution.values)
        point = problem.lowering.program.definitions.completed(point)
    else:
        return None
    if not len(rows):
        return None
    values = rows.matrix @ point + (rows.products(point) if rows.products else 0.0)
    sizes = abs(rows.matrix) @ np.abs(point) + np.abs(values)
    is_tight = _room(rows, values) <= DEFAULT_TOLERANCE * sizes + 1e-12
    states = np.select(
        [
            [name in solution.violations for name in rows.names],
            [name in solution.prices for name in rows.names],
            rows.lower == rows.upper,
            is_tight,
        ],
        ["broken", "priced", "holds", "binds"],
        "has room",
    )
    return Standing(rows, values, states.tolist())


def _portfolio_rows(problem: Portfolio) -> Rows:
    rows = Rows.of(np.ones((1, len(problem.mean))), problem.budget, problem.budget, ["budget"])
    if problem.target_return is None:
        return rows
    return rows + Rows.of(problem.mean[None], problem.target_return, np.inf, ["target return"])


def _room(rows: Rows, values: Floats) -> Floats:
    return np.minimum(values - rows.lower, rows.upper - values)


def _limit(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {lower:z.6g}"
    if lower == -np.inf:
        return f"≤ {upper:z.6g}"
    return f"≥ {lower:z.6g}" if upper == np.inf else f"{lower:z.6g} to {upper:z.6g}"
