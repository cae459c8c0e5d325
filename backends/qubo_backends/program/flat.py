"""A program's parts from plain arrays, which are the keywords of `ConstrainedModel`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from qubo_backends.program.objective import Objective
from qubo_backends.program.rows import Rows

_OF_OBJECTIVE = ("linear", "quadratic", "constant", "higher")
_OF_ROWS = {
    "rows": "matrix",
    "row_lower": "lower",
    "row_upper": "upper",
    "kinds": "kinds",
    "row_products": "products",
    "row_weights": "weights",
    "squared": "squared",
}
KEYWORDS = (*_OF_OBJECTIVE, "squares", *_OF_ROWS)


def objective_with(objective: Objective | None, size: int, arrays: dict[str, Any]) -> Objective:
    """The objective, or else zero, with each array that is given in place of its own."""
    zero = Objective.of_squares(np.zeros((0, size)), np.zeros(0))
    changes = {name: arrays[name] for name in _OF_OBJECTIVE if name in arrays}
    if "squares" in arrays:
        changes["factor"], changes["target"] = arrays["squares"] or (zero.factor, zero.target)
    objective = replace(objective or zero, **changes) if changes else objective or zero
    if not len(objective.target) and objective.factor.shape[1] != size:
        return replace(objective, factor=zero.factor)
    return objective


def rows_with(rows: Rows | None, size: int, arrays: dict[str, Any]) -> Rows:
    """The rows, or else none, with each array that is given in place of their own."""
    changes = {field: arrays[name] for name, field in _OF_ROWS.items() if name in arrays}
    rows = Rows.none(size) if rows is None else rows
    if not changes:
        return rows
    count = changes.get("matrix", rows.matrix).shape[0]
    if count != len(rows):
        rows = Rows.of(changes["matrix"].copy(), -np.inf, np.inf)
    for field, default in (("weights", np.inf), ("squared", False)):
        if field in changes and changes[field] is None:
            changes[field] = np.full(count, default)
    return replace(rows, **changes)
