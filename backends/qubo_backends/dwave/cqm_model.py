"""A constrained model as dimod's CQM, and its size as Leap counts it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from qubo_backends.expanded import Expanded, count_couplings, is_binary, movable
from qubo_backends.program import Program, RowKind

# The widest bounds that dimod holds.
_WIDEST = {"INTEGER": 2.0**53 - 1, "REAL": 1e30}


@dataclass(frozen=True)
class CqmSize:
    """Counted without building the CQM, and never too low."""

    variables: int
    couplings: int
    biases: int
    constraints: int = 0
    quadratic_variables: int = 0
    real_biases: int = 0

    @classmethod
    def of(cls, model: Program) -> CqmSize:
        free = model.lower < model.upper
        sides = np.isfinite(model.row_lower).astype(int) + np.isfinite(model.row_upper)
        sides[model.row_lower == model.row_upper] = 1
        present, real = abs(model.rows).sign(), free & ~model.integer
        products = 0
        if model.row_products:
            products = int(sides @ np.diff(model.row_products.coefficients.indptr))
        couplings = count_couplings(model)
        # An integer may have a square, and a product brings its two variables into its row.
        biases = free.sum() + (free & model.integer & ~is_binary(model)).sum() + couplings
        return cls(
            variables=int(free.sum()),
            couplings=couplings,
            biases=int(biases + sides @ (present @ free) + 3 * products),
            constraints=int(sides.sum()),
            quadratic_variables=2 * products,
            real_biases=int(real.sum() + sides @ (present @ real)),
        )


def to_cqm(model: Program) -> dimod.ConstrainedQuadraticModel:
    """The variables that are not fixed, labelled 0, 1, 2, … A row with two limits becomes two."""
    expanded, objective = Expanded.of(model, movable(model)), dimod.QuadraticModel()
    binary = is_binary(model)
    for label, variable in enumerate(expanded.variables):
        if binary[variable]:
            objective.add_variable("BINARY", label)
            continue
        kind = "INTEGER" if model.integer[variable] else "REAL"
        lower, upper = np.clip(
            [model.lower[variable], model.upper[variable]], -_WIDEST[kind], _WIDEST[kind]
        )
        objective.add_variable(kind, label, lower_bound=lower, upper_bound=upper)
    objective.add_linear_from(enumerate(expanded.linear.tolist()))
    upper = expanded.upper
    objective.add_quadratic_from(
        zip(upper.row.tolist(), upper.col.tolist(), upper.data, strict=True)
    )
    objective.offset = expanded.constant
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(objective)
    _add_rows(cqm, model, expanded)
    return cqm


def has_squared_row_beyond_bits(model: Program) -> bool:
    """dimod lets a soft row cost its violation's square only if all its variables are binary."""
    if model.squared is None:
        return False
    rows, others = model.squared & model.soft, (model.lower < model.upper) & ~is_binary(model)
    touched = abs(model.rows) @ others
    if products := model.row_products:
        touched = touched + abs(products.coefficients) @ others[products.variables[:, :2]].any(
            axis=1
        )
    return bool(touched[rows].any())


def _add_rows(cqm: dimod.CQM, model: Program, expanded: Expanded) -> None:
    products, soft = expanded.products, model.soft
    grouped = np.zeros(len(expanded.variables), bool)
    for index, (low, high) in enumerate(zip(expanded.low, expanded.high, strict=True)):
        members, coefficients = expanded.row(index)
        one_hot = model.kinds[index] in (RowKind.ONE_HOT, RowKind.PERMUTATION)
        # The solver keeps a "discrete" row by construction, but no two may share a variable.
        if one_hot and high == 1 and len(members) > 1 and not grouped[members].any():
            grouped[members] = True
            cqm.add_discrete_from_iterable(members.tolist(), f"{index}==", check_overlaps=False)
            continue
        span = slice(*products.indptr[index : index + 2])
        pairs = expanded.pairs[products.indices[span]].T.tolist()
        terms: list[Any] = [*zip(members.tolist(), coefficients, strict=True)]
        terms += zip(*pairs, products.data[span], strict=True)
        price: dict[str, Any] = {}
        if model.row_weights is not None and soft[index]:
            squared = model.squared is not None and model.squared[index]
            price = {
                "weight": model.row_weights[index],
                "penalty": "quadratic" if squared else "linear",
            }
        for sense, limit in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            if terms and np.isfinite(limit) and price.get("weight") != 0:
                cqm.add_constraint_from_iterable(terms, sense, limit, f"{index}{sense}", **price)
