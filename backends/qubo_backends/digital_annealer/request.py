"""A constrained model as the Digital Annealer is given it, in whole numbers.

The service minimises `objective + penalty_coef·(penalty + Σ lambda·max(0, inequality))` over the
points that keep its groups, and raises `penalty_coef` by itself while it finds no feasible one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.digital_annealer.groups import Groups
from qubo_backends.digital_annealer.rows import Rows, whole_rows
from qubo_backends.expanded import Expanded
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.terms import States, Terms

_LARGEST = 2.0**52
_MAX_LAMBDA = 1e9
# The largest coefficient of an objective that has to be rounded.
_ROUNDED = 2.0**32
# The weakest row gets this weight, so that rounding changes no weight by much.
_LEAST_WEIGHT = 4


@dataclass(frozen=True, eq=False)
class Request:
    groups: Groups
    objective: Terms
    equalities: Rows
    equality_weights: Floats
    # A weighted sum of the equalities' squares, so zero exactly where they all hold.
    penalty: Terms
    penalty_constant: float
    inequalities: Rows
    lambdas: Floats
    penalty_coef: int
    guidance: States | None

    @classmethod
    def of(cls, model: Program, *, guided: bool) -> Request:
        groups = Groups.of(model)
        expanded, size = Expanded.of(model, groups.variables), len(groups.variables)
        rows = [
            (*expanded.row(index), expanded.low[index], expanded.high[index])
            for index in np.flatnonzero(~groups.implied(expanded))
        ]
        # The service's own `fixed_config` does not bind, so a row keeps forbidden cells off.
        forbidden = np.flatnonzero(model.upper[groups.variables] == 0)
        rows.append((forbidden, np.ones(len(forbidden)), -np.inf, 0.0))
        equalities, inequalities = whole_rows(rows, size)

        objective = _terms(expanded.linear, expanded.upper)
        costs = _flip_costs(objective, groups)
        prices = np.r_[_prices(equalities, costs, power=2), _prices(inequalities, costs, power=1)]
        unit = max(prices.min() / _LEAST_WEIGHT, prices.max() / _MAX_LAMBDA) if len(prices) else 0.0
        scale = _scale(objective.coefficients, unit)
        coef = int(np.clip(np.rint(scale * unit), 1, _LARGEST))
        weights = np.rint(scale * prices / coef).clip(1, _MAX_LAMBDA)
        start = model.start if guided else None
        return cls(
            groups,
            objective.with_coefficients(np.rint(scale * objective.coefficients)),
            equalities,
            weights[: len(equalities)],
            *_squared(equalities, weights[: len(equalities)]),
            inequalities,
            weights[len(equalities) :],
            coef,
            None if start is None else (start[groups.variables] > 0.5).astype(np.int8),
        )

    def body(self, settings: dict[str, Any]) -> dict[str, Any]:
        """The request's JSON. `settings` go into the solver's block, and win over ours."""
        block: dict[str, Any] = {}
        body = {"fujitsuDA3": block, "binary_polynomial": {"terms": monomials(self.objective)}}
        if self.groups.sizes:
            way = "two_way" if self.groups.two_way else "one_way"
            block[f"{way}_one_hot_groups"] = {"numbers": list(self.groups.sizes)}
            block |= {"internal_penalty": 1, "gs_level": 0}
        if self.groups.two_way:
            # A block must have every diagonal term, in this spelling.
            for term in body["binary_polynomial"]["terms"][: sum(self.groups.sizes)]:
                term["p"] *= 2
        if self.penalty.coefficients.any():
            terms = [term for term in monomials(self.penalty) if term["c"]]
            constant = {"c": int(self.penalty_constant), "p": []}
            body["penalty_binary_polynomial"] = {"terms": [*terms, constant]}
        if len(body) > 2 or len(self.inequalities):
            block["penalty_coef"] = self.penalty_coef
        block |= guidance_config(self.guidance) | settings
        return body | ({"inequalities": self._inequalities()} if len(self.inequalities) else {})

    def _inequalities(self) -> list[dict[str, Any]]:
        matrix, limits = self.inequalities.matrix, self.inequalities.limits
        entries = zip(matrix.data.astype(np.int64).tolist(), matrix.indices.tolist(), strict=True)
        terms = [{"c": coefficient, "p": [index]} for coefficient, index in entries]
        return [
            {"terms": [*terms[start:end], {"c": -int(limit), "p": []}], "lambda": int(weight)}
            for start, end, limit, weight in zip(
                matrix.indptr[:-1], matrix.indptr[1:], limits, self.lambdas, strict=True
            )
        ]


def monomials(whole: Terms) -> list[dict[str, Any]]:
    """A variable with no term would not come back, so each has one, even if it is zero."""
    pairs = np.column_stack([whole.rows, whole.columns]).tolist()
    indices = [[index] for index in range(len(whole))] + pairs
    return [
        {"c": coefficient, "p": monomial}
        for coefficient, monomial in zip(
            whole.coefficients.astype(np.int64).tolist(), indices, strict=True
        )
        if coefficient or len(monomial) == 1
    ]


def guidance_config(bits: States | None) -> dict[str, Any]:
    if bits is None:
        return {}
    return {"guidance_config": {str(index): bit > 0 for index, bit in enumerate(bits.tolist())}}


def _flip_costs(objective: Terms, groups: Groups) -> Floats:
    """About how much the objective changes when each bit flips, at a typical point."""
    on, size = np.full(len(objective), 0.5), len(objective)
    on[: sum(groups.sizes)] = np.repeat(1 / groups.sides, groups.sizes)
    upper = sparse.csr_array(
        (objective.quadratic, (objective.rows, objective.columns)), (size, size)
    )
    costs = np.abs(objective.linear) + abs(upper + upper.T) @ on
    return costs if costs.any() else np.ones(size)


def _prices(rows: Rows, costs: Floats, power: int) -> Floats:
    """For each row, a weight at which a violation by one typical term costs one typical flip."""
    lengths, sizes = np.diff(rows.matrix.indptr), abs(rows.matrix)
    # The whole model's mean counts too: a row on bits that cost nothing still has to hold.
    cost = (sizes.sign() @ costs / lengths + costs.mean()) / 2
    return cost / (sizes.sum(axis=1) / lengths) ** power


def _scale(coefficients: Floats, unit: float) -> float:
    """A power of two that makes the objective whole, and `unit` at least 1, if the range allows."""
    sizes = np.abs(coefficients)
    if not sizes.any():
        return 1 / unit if unit else 1.0
    wanted = _ROUNDED / sizes.max() if (sizes % 1).any() else 1.0
    if unit:
        wanted = max(wanted, 2 / unit)
    return 2.0 ** np.floor(np.log2(min(wanted, _LARGEST / sizes.max(), 2.0**60 / sizes.sum())))


def _squared(rows: Rows, weights: Floats) -> tuple[Terms, float]:
    """`Σ weight·row²`, with weights lowered where its value could leave the exact range."""
    reach = abs(rows.matrix).sum(axis=1) + np.abs(rows.limits)
    weights = np.minimum(weights, _LARGEST // (len(rows) * reach**2)).clip(min=1)
    square = rows.matrix.T @ sparse.diags_array(weights, shape=(len(rows),) * 2) @ rows.matrix
    upper = sparse.triu(square, 1, format="csr").sorted_indices().tocoo()
    linear = square.diagonal() - 2 * rows.matrix.T @ (weights * rows.limits)
    return _terms(linear, 2 * upper), float(weights @ rows.limits**2)


def _terms(linear: Floats, upper: sparse.coo_array) -> Terms:
    return Terms(linear, upper.row.astype(np.int64), upper.col.astype(np.int64), upper.data)
