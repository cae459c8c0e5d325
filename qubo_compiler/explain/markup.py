"""Plans and solutions as HTML, for notebooks and the report."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from qubo_compiler.explain import text
from qubo_compiler.explain.plan import Plan
from qubo_compiler.modelling.labels import subscripts
from qubo_compiler.modelling.variables import Declaration
from qubo_compiler.problems.modelled import ModelProblem
from qubo_compiler.solving.result import Result
from qubo_compiler.solving.stopping import ORDINARY_ENDS

_ROWS_IN_VIEW = 25
_MOST_ROWS = 1000
_MOST_NAMES = 12
# The lines and the columns of the largest array that is shown as a grid.
_LARGEST_GRID = (100, 50)
# Controls, overrides of the writing direction, and the surrogates that UTF-8 cannot hold.
_UNSHOWABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

# Colours are translucent or inherited, so that they suit a light or a dark notebook. A table that
# is too wide scrolls, and no name is broken.
STYLE = """
.qubo table { border-collapse: collapse; table-layout: auto; margin: 0 0 1em; }
.qubo th, .qubo td { padding: .3em 1.2em .3em 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid #8883; unicode-bidi: isolate; }
.qubo th { font-weight: 600; }
.qubo .number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.qubo th.number { white-space: normal; }
.qubo .grid table { width: auto; }
.qubo .grid th, .qubo .grid td { white-space: nowrap; padding-right: .8em; }
.qubo strong.grave { color: #d55e00; }
.qubo .scroll { overflow-x: auto; }
.qubo summary { cursor: pointer; margin: 0 0 1em; }
.qubo .notice { margin: 0 0 1em; padding: .6em 1em; overflow-wrap: break-word;
  border-left: 4px solid #e69f00; background: #e69f0022; }
.qubo .notice.grave { border-color: #d55e00; background: #d55e0022; }
"""


class Html(str):
    """Markup that we wrote. Any other string is the user's text, and is escaped."""


def showable(value: object) -> str:
    return _UNSHOWABLE.sub(" ", str(value))


def joined(parts: Iterable[object]) -> Html:
    return Html("".join(p if isinstance(p, Html) else html.escape(showable(p)) for p in parts))


def tag(name: str, *content: object, css: str = "") -> Html:
    opening = f'{name} class="{css}"' if css else name
    return Html(f"<{opening}>{joined(content)}</{name}>")


def notice(headline: str, detail: str, *, grave: bool = False) -> Html:
    return tag("p", tag("strong", headline), " ", detail, css="notice grave" if grave else "notice")


def facts_table(facts: Iterable[tuple[str, object]]) -> Html:
    rows = (tag("tr", tag("th", label), tag("td", value)) for label, value in facts)
    return tag("div", tag("table", tag("tbody", *rows), css="facts"), css="scroll")


def named_numbers(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Html:
    """A table with a name and then numbers in each row. A long one is folded."""
    if not rows:
        return Html()
    shown, folded = rows[:_ROWS_IN_VIEW], rows[_ROWS_IN_VIEW:_MOST_ROWS]
    parts = [_table(header, shown)]
    if folded:
        summary = tag("summary", f"{len(folded):,} more")
        parts.append(tag("details", summary, _table(header, folded)))
    if len(rows) > _MOST_ROWS:
        parts.append(tag("p", f"The last {len(rows) - _MOST_ROWS:,} are not listed."))
    return joined(parts)


def solution_html(solution: Result) -> Html:
    """Any notices, the headline and the values, as a fragment that carries its own style."""
    return _fragment(solution_notices(solution), solution_tables(solution))


def plan_html(plan: Plan) -> Html:
    """The headline, the ranges and the groups, as a fragment that carries its own style."""
    return _fragment(plan_tables(plan))


def solution_notices(solution: Result) -> Html:
    """What a reader must know before trusting the numbers."""
    notices = []
    if count := len(solution.violations):
        missed = f"{count:,} constraints" if count > 1 else "a constraint"
        detail = f"This answer violates {missed}, so its objective may be better than is possible."
        if solution.conflict:
            detail += f" These cannot hold together: {text.listed(solution.conflict, 20)}."
        notices.append(notice("Infeasible.", detail, grave=True))
    if solution.emulated:
        detail = f"{solution.backend} ran on an ordinary computer. No annealing hardware was used."
        notices.append(notice("Emulated.", detail))
    if solution.stopped not in ORDINARY_ENDS:
        detail = f"This is the best of the rounds that finished. The cause: {solution.stopped}"
        notices.append(notice("Stopped early.", detail))
    return joined(notices)


def solution_tables(solution: Result) -> Html:
    return joined(
        [
            facts_table(text.solution_facts(solution)),
            named_numbers(text.VIOLATION_HEADS, text.violation_rows(solution)),
            value_tables(solution),
        ]
    )


def value_tables(solution: Result) -> Html:
    """A model's two-dimensional arrays are grids, and all other values are listed."""
    tables = [named_numbers(text.PRICE_HEADS, text.price_rows(solution))]
    listed, problem = np.ones(len(solution.values), bool), solution.problem
    for array in problem.arrays.values() if isinstance(problem, ModelProblem) else ():
        if grid := _grid(array, solution.values[array.positions]):
            tables.append(grid)
            listed[array.positions] = False
    rows = text.value_rows(solution, _MOST_ROWS - 2, np.flatnonzero(listed))
    return joined([*tables, named_numbers(text.VALUE_HEADS, rows)])


def plan_tables(plan: Plan) -> Html:
    groups = [(text.listed(group.names, _MOST_NAMES), group.bits) for group in plan.groups]
    return joined(
        [
            facts_table(text.plan_facts(plan)),
            named_numbers(text.STEP_HEADS, text.step_rows(plan)),
            named_numbers(text.RANGE_HEADS, text.range_rows(plan)),
            named_numbers(("group", "shared bits"), groups),
        ]
    )


def _grid(array: Declaration, values: np.ndarray) -> Html | None:
    """A grid of choices shows the option that each took."""
    is_chosen = array.kind == "choice" and values.ndim == 3
    if not values.size or not (values.ndim == 2 or is_chosen):
        return None
    if np.greater(values.shape[:2], _LARGEST_GRID).any():
        return None
    lines, columns, *options = subscripts(array.shape, array.axes)

    def shown(cell: np.ndarray) -> str:
        if is_chosen:
            return " + ".join(compress(options[0], cell)) or "·"
        return f"{cell:.6g}" if cell or array.kind in ("integer", "real") else "·"

    rows = [(line, *map(shown, cells)) for line, cells in zip(lines, values, strict=True)]
    return tag("div", _table([array.name, *columns], rows), css="grid")


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Html:
    head = tag("thead", _row("th", header))
    body = tag("tbody", *(_row("td", row) for row in rows))
    return tag("div", tag("table", head, body), css="scroll")


def _row(kind: str, cells: Sequence[object]) -> Html:
    name, *numbers = cells
    return tag("tr", tag(kind, name, css="name"), *(tag(kind, n, css="number") for n in numbers))


def _fragment(*parts: Html) -> Html:
    # The last two classes keep a notebook from typesetting the text between two dollar signs.
    return tag("div", tag("style", Html(STYLE)), *parts, css="qubo tex2jax_ignore mathjax_ignore")
