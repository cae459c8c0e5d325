"""Mean-variance portfolios."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.arguments import real_number, whole_number
from qubo_backends.errors import InputError, parameter
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Objective, Program, Rows
from qubo_backends.program.arrays import (
    bounds_pair,
    covariance_matrix,
    float_array,
    in_order,
    require_dense_side,
    vector,
)
from qubo_compiler.problems.problem import Lowering, Problem, distinct_names
from qubo_compiler.problems.selection import switch_rows


class Portfolio(Problem):
    """Choose holdings `w` that sum to `budget`.

    With `risk_aversion`, minimise `risk_aversion·wᵀCw − meanᵀw`. Otherwise minimise the variance
    `wᵀCw`, with `meanᵀw` at least `target_return` if one is given.

    Parameters
    ----------
    mean : (assets,) array or Series
    covariance : (assets, assets) array or DataFrame
    bounds : (lower, upper)
        For each holding; by default from zero to the budget.
    max_assets : int
        The most assets that may be held.
    min_holding : float
        The least amount of any asset that is held at all.
    """

    def __init__(
        self,
        mean: Any,
        covariance: Any,
        *,
        risk_aversion: float | None = None,
        target_return: float | None = None,
        budget: float = 1.0,
        bounds: Any = None,
        max_assets: int | None = None,
        min_holding: float = 0.0,
        names: Sequence[Hashable] | None = None,
    ) -> None:
        labels = list(mean.index) if hasattr(mean, "iloc") else None
        if hasattr(covariance, "columns"):
            labels = labels or list(covariance.columns)
            covariance = _matched(covariance, labels)
        self.mean = vector("mean", mean)
        size = len(self.mean)
        if size == 0:
            raise InputError("mean is empty; a portfolio needs at least one asset.")
        require_dense_side(size)
        self.names = distinct_names("names", labels if names is None else names, size, "asset")
        self.covariance = covariance_matrix("covariance", covariance, size)
        if risk_aversion is not None and target_return is not None:
            raise InputError(
                f"give {parameter('risk_aversion')} or {parameter('target_return')}, not both: "
                "each sets the risk."
            )
        self.risk_aversion = _optional("risk_aversion", risk_aversion, least=0)
        self.target_return = _optional("target_return", target_return, least=-np.inf)
        self.budget = real_number("budget", budget)
        bounds = (0, max(self.budget, 0)) if bounds is None else bounds
        self.bounds = bounds_pair(bounds, labels or self.names)
        self.max_assets = None if max_assets is None else whole_number("max_assets", max_assets)
        self.min_holding = real_number("min_holding", min_holding, least=0)
        self._refuse_contradictions()

    @classmethod
    def from_returns(cls, returns: Any, **keywords: Any) -> Portfolio:
        """From a (periods, assets) table of returns, by its sample mean and covariance."""
        if hasattr(returns, "columns"):
            keywords.setdefault("names", list(returns.columns))
        table = float_array("returns", returns)
        if table.ndim != 2 or len(table) < 2:
            raise InputError(
                "returns must have a column for each asset and at least two rows; got shape "
                f"{table.shape}."
            )
        require_dense_side(table.shape[1])
        return cls(table.mean(axis=0), np.atleast_2d(np.cov(table, rowvar=False)), **keywords)

    def objective(self, values: Floats) -> Any:
        return self._cost(values)

    def within_bounds(self, values: Floats) -> Floats:
        return np.clip(values, *self.bounds)

    def lower(self) -> Lowering:
        rows = Rows.of(np.ones((1, len(self.mean))), self.budget, self.budget, ["budget"])
        if self.target_return is not None:
            # Given the budget, only returns over the target count. Without this the two rows
            # would be nearly parallel, and their penalties would form a narrow valley.
            par = self.target_return / self.budget if self.budget else 0.0
            least = 0.0 if self.budget else self.target_return
            rows += Rows.of(self.mean[None] - par, least, np.inf, ["target return"])
        program = replace(Program.continuous(self._cost, *self.bounds), constraints=rows)
        return self._with_switches(program) if self._selects else Lowering(program)

    @property
    def _cost(self) -> Objective:
        if self.risk_aversion is None:
            return Objective.of_matrix(self.covariance, 0 * self.mean)
        return Objective.of_matrix(self.risk_aversion * self.covariance, -self.mean)

    @property
    def _selects(self) -> bool:
        return self.min_holding > 0 or (self.max_assets or np.inf) < len(self.mean)

    def _with_switches(self, program: Program) -> Lowering:
        """A holding is `least·switch + (greatest − least)·part`, with `part ≤ switch`."""
        size, (lower, upper) = program.size, self.bounds
        require_dense_side(2 * size)
        least, greatest = np.maximum(lower, self.min_holding), np.minimum(upper, self.budget)
        possible = least <= greatest
        matrix = np.hstack([np.diag((greatest - least) * possible), np.diag(least)])
        rows = replace(
            program.constraints, matrix=program.constraints.matrix @ sparse.csr_array(matrix)
        )
        rows += switch_rows(self.names, np.arange(size), 2 * size, self.max_assets or size)
        switched = Program(
            program.objective.substituted(np.zeros(size), matrix),
            np.append(np.zeros(size), lower > 0),
            np.append(least < greatest, possible).astype(float),
            np.arange(2 * size) >= size,
            rows,
        )
        return Lowering(switched, AffineMap(np.zeros(size), matrix), convex_form=program)

    def _refuse_contradictions(self) -> None:
        lower, upper = self.bounds
        if self._selects and (lower < 0).any():
            raise InputError(
                f"{parameter('max_assets')} and {parameter('min_holding')} need holdings of zero "
                "or more; raise the lower bounds."
            )
        if ((lower > 0) & (upper < self.min_holding)).any():
            raise InputError(
                f"an asset must be held, but not up to {parameter('min_holding')}; widen its "
                "bounds."
            )
        most = np.sort(upper)[::-1][: self.max_assets].sum()
        if not lower.sum() - 1e-9 <= self.budget <= most + 1e-9:
            raise InputError(
                f"the holdings can sum to between {lower.sum():g} and {most:g}, but the budget is "
                f"{self.budget:g}. Change the budget, the bounds or {parameter('max_assets')}."
            )

    def __repr__(self) -> str:
        return f"Portfolio({len(self.names)} assets)"


def _optional(name: str, value: float | None, least: float) -> float | None:
    return None if value is None else real_number(name, value, least)


def _matched(covariance: Any, labels: list[Hashable]) -> Any:
    if set(covariance.columns) != set(labels):
        raise InputError("mean and covariance name different assets; give both the same labels.")
    if set(covariance.index) != set(labels) and len(covariance) == len(labels):
        covariance = covariance.set_axis(covariance.columns, axis=0)
    return in_order(covariance, labels, axes=(0, 1))
