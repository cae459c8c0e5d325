"""What an answer means in the terms of its problem: a fit's quality, a portfolio's return."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Objective
from qubo_backends.program.axes import principal_axes
from qubo_compiler.problems.portfolio import Portfolio
from qubo_compiler.problems.regression import Regression
from qubo_compiler.solving.result import Result

# Past this many, finding the rank would take longer than anyone waits for a summary.
_MOST_COLUMNS = 1000


def measures(solution: Result) -> list[tuple[str, str]]:
    """Labels and values. Most kinds of problem have none."""
    problem, values = solution.problem, solution.values
    if isinstance(problem, Regression):
        return _fit(problem, values)
    if isinstance(problem, Portfolio):
        deviation = np.sqrt(max(float(values @ problem.covariance @ values), 0.0))
        return [
            ("mean return", f"{problem.mean @ values:.6g}"),
            ("volatility", f"{deviation:.6g}"),
            ("assets held", f"{np.count_nonzero(values):,} of {len(values):,}"),
        ]
    return []


def undetermined(solution: Result) -> list[object]:
    """A regression's features whose weights can be traded for each other's with no loss of fit."""
    problem = solution.problem
    if not isinstance(problem, Regression) or problem.l2:
        return []
    moments, first = problem.summary.moments, int(problem.fit_intercept)
    weights, (lower, upper) = solution.values[first:], problem.bounds
    in_play = (lower < weights) & (weights < upper)
    if problem.l1 or problem.max_features is not None:
        in_play &= weights != 0
    columns = np.flatnonzero(in_play)
    if len(columns) > _MOST_COLUMNS:
        columns = columns[: len(columns) * (len(columns) + first > moments.rows)]
    elif len(columns):
        means = np.sqrt(moments.weight) * moments.mean[None]
        table = (moments.root if first else np.vstack([means, moments.root]))[:, columns]
        flat = principal_axes(Objective.of_squares(table, np.zeros(len(table)))).flat
        sizes = np.linalg.norm(table, axis=0)
        columns = columns[np.linalg.norm(flat, axis=1) * np.where(sizes, sizes, 1) > 1e-6]
    return [problem.names[first + at] for at in columns]


def _fit(problem: Regression, values: Floats) -> list[tuple[str, str]]:
    """On the rows that it was fitted to, with their sample weights."""
    moments, first = problem.summary.moments, int(problem.fit_intercept)
    residual = np.append(values[first:], -1)
    bias = moments.mean @ residual + values[:first].sum()
    squares = np.square(moments.root @ residual).sum() + moments.weight * bias**2
    total = np.square(moments.root[:, -1]).sum()
    explained = [("R²", f"{1 - squares / total:z.4f}")] if total else []
    return [*explained, ("RMSE", f"{np.sqrt(squares / moments.weight):.6g}")]
