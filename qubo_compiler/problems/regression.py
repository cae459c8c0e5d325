"""Least squares, with optional penalties, bounds and a limit on the features."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qubo_backends.arguments import real_number, whole_number
from qubo_backends.errors import InputError, worded
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.arrays import bounds_pair
from qubo_compiler.data import Summary, summarise
from qubo_compiler.data.limits import MAX_MAGNITUDE
from qubo_compiler.problems.problem import Lowering, Problem
from qubo_compiler.problems.selection import lower_with_selection, lower_with_switches


class Regression(Problem):
    """Minimise `RSS + l2·‖w‖² + l1·‖w‖₁`. Only sufficient statistics are kept, not the rows.

    Parameters
    ----------
    X : (rows, features) array, DataFrame, sparse matrix or Dask collection
        Text columns of a DataFrame become dummies.
    y : (rows,) array or Series
    fit_intercept : bool
        The intercept is variable 0. Penalties, bounds and `max_features` leave it alone.
    l2, l1 : float
    bounds : (lower, upper) or scipy.optimize.Bounds
        Numbers, or one for each feature.
    sample_weight : (rows,) array
    max_features : int
        The most weights that may differ from zero.
    """

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        fit_intercept: bool = True,
        l2: float = 0,
        l1: float = 0,
        bounds: Any = None,
        sample_weight: Any = None,
        max_features: int | None = None,
    ) -> None:
        self._set(summarise(X, y, sample_weight), fit_intercept, l2, l1, bounds, max_features)

    @classmethod
    def from_summary(
        cls,
        summary: Summary,
        *,
        fit_intercept: bool = True,
        l2: float = 0,
        l1: float = 0,
        bounds: Any = None,
        max_features: int | None = None,
    ) -> Regression:
        """The same problem from statistics that were gathered beforehand."""
        problem = cls.__new__(cls)
        problem._set(summary, fit_intercept, l2, l1, bounds, max_features)
        return problem

    def _set(
        self, summary: Summary, fit_intercept: bool, l2: float, l1: float, bounds: Any, most: Any
    ) -> None:
        features = tuple(summary.features.names)
        _refuse_underflow(summary)
        self.summary = summary
        self.fit_intercept = bool(fit_intercept)
        self.l2 = real_number("l2", l2, least=0)
        self.l1 = real_number("l1", l1, least=0)
        self.bounds = bounds_pair(bounds, features)
        self.max_features = None if most is None else whole_number("max_features", most, least=0)
        intercept = "intercept"
        while intercept in features:
            intercept = f"({intercept})"
        self.names = (intercept, *features) if fit_intercept else features
        if not self.names:
            raise InputError(
                "there is nothing to fit: give X a column, or "
                f"{worded('set fit_intercept=True', 'leave out --no-intercept')}."
            )

    def objective(self, values: Floats) -> Any:
        weights = np.asarray(values)[..., int(self.fit_intercept) :]
        return self._squares(values) + self.l1 * np.abs(weights).sum(axis=-1)

    def predict(self, values: Floats, X: Any) -> Floats:
        intercept = values[0] if self.fit_intercept else 0.0
        return self.summary.features.dot(X, values[int(self.fit_intercept) :]) + intercept

    def within_bounds(self, values: Floats) -> Floats:
        return self._plain.clip(values)

    def lower(self) -> Lowering:
        if self.l1 == 0 and self._most is None:
            return Lowering(self._plain)
        first = int(self.fit_intercept)
        return lower_with_selection(self._plain, self.names, first, self.l1, self._most)

    def lower_for_search(self) -> Lowering:
        if self._most is None:
            return self.lowering
        if self.l1:
            return replace(self.lowering, program=self.lowering.convex_form or self._plain)
        return lower_with_switches(self._plain, self.names, int(self.fit_intercept), self._most)

    @property
    def _most(self) -> int | None:
        """`max_features`, where it rules anything out."""
        most = self.max_features
        return None if most is None or most >= len(self.bounds[0]) else most

    @cached_property
    def _plain(self) -> Program:
        """The program without `l1` and `max_features`."""
        free = np.full(int(self.fit_intercept), np.inf)
        lower, upper = np.append(-free, self.bounds[0]), np.append(free, self.bounds[1])
        return Program.continuous(self._squares, lower, upper)

    @cached_property
    def _squares(self) -> Objective:
        """RSS splits into a square for the means and squares for the centred data."""
        moments = self.summary.moments
        count = len(moments.mean) - 1
        table = np.vstack([np.sqrt(moments.weight) * moments.mean, moments.root])
        if self.l2:
            table = np.vstack([table, np.sqrt(self.l2) * np.eye(count, count + 1)])
        if self.fit_intercept:
            table = np.hstack([np.sqrt(moments.weight) * np.eye(len(table), 1), table])
        reached = table[:, :-1].any(axis=1)
        unexplained = float(np.square(table[~reached, -1]).sum())
        return Objective.of_squares(table[reached, :-1], table[reached, -1], unexplained)

    def __repr__(self) -> str:
        features = len(self.names) - self.fit_intercept
        return f"Regression({self.summary.moments.rows:,} rows, {features} features)"


def _refuse_underflow(summary: Summary) -> None:
    sizes = np.abs(np.vstack([summary.moments.mean, summary.moments.root])).max(axis=0)
    for at in np.flatnonzero((sizes > 0) & (sizes < 1 / MAX_MAGNITUDE)):
        name = (*summary.features.names, summary.target)[at]
        raise InputError(
            f"the values of {name!r} are all near {sizes[at]:.0e}, too small to square; the limit "
            f"is {1 / MAX_MAGNITUDE:g}. Rescale them."
        )
