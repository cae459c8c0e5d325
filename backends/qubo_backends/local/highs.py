"""HiGHS's branch and cut, for models that an exact solver serves better. It anneals nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.arguments import positive_number, real_number
from qubo_backends.backend import Backend, small_seed
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.limits import Limits
from qubo_backends.model import BinaryModel, Floats
from qubo_backends.program import Feature, Objective, Program, Rows
from qubo_backends.program.highs import Highs
from qubo_backends.terms import Terms, as_vartype


@dataclass(frozen=True, kw_only=True)
class HighsBackend(Backend):
    """One sample, with `info["proof"]` as "optimal", "infeasible" or None.

    time_limit: seconds for one submission.
    gap: the relative gap at which a solution counts as optimal.
    """

    name = "highs"
    summary = "HiGHS's exact solver for mixed-integer linear programs"
    free = True
    prefers_linear = True
    limits = Limits(10_000_000)
    takes = frozenset(
        {
            Feature.START,
            Feature.INEQUALITIES,
            Feature.EQUALITIES,
            Feature.INTEGERS,
            Feature.OPEN_INTEGERS,
            Feature.REALS,
        }
    )

    time_limit: float | None = None
    gap: float = 1e-6

    def __post_init__(self) -> None:
        real_number("gap", self.gap, least=0)
        if self.time_limit is not None:
            positive_number("time_limit", self.time_limit)

    def accepts(self, model: Program) -> bool:
        """A cost may multiply binaries, or be convex where every variable is real."""
        if not model.is_quadratic:
            return False
        multiplied = abs(model.objective.matrix).sum(axis=0) > 0
        return bool(model.binary[multiplied].all()) or _is_convex_in_reals(model)

    def submit_constrained(self, model: Program, seed: int = 0) -> Job:
        if not self.accepts(model):
            return super().submit_constrained(model, seed)
        point, info = self._solve(model, seed)
        return FinishedJob(model.sampleset(point[None], info))

    def send(self, model: BinaryModel, seed: int) -> Job:
        terms = Terms.of(model, dimod.BINARY)
        ones, shape = np.ones(len(terms)), (len(terms),) * 2
        couplings = sparse.csr_array((terms.quadratic, (terms.rows, terms.columns)), shape)
        objective = Objective.of_matrix(couplings, terms.linear)
        point, info = self._solve(
            Program(objective, 0 * ones, ones, ones > 0, Rows.none(len(terms))), seed
        )
        return FinishedJob(model.sampleset(as_vartype(point[None] > 0.5, model.vartype), info))

    def _solve(self, model: Program, seed: int) -> tuple[Floats, dict[str, Any]]:
        options: dict[str, Any] = {"random_seed": small_seed(seed), "mip_rel_gap": float(self.gap)}
        # An absolute gap would be in the scaled costs.
        options["mip_abs_gap"] = 0.0
        if _is_convex_in_reals(model):
            highs = Highs.of(model, hessian=2 * model.objective.matrix, presolve="on", **options)
        else:
            linear = _linearised(model)
            highs = Highs.of(linear, integer=linear.integer, **options)
            if model.start is not None and linear.size == model.size:
                highs.set_start(model.start)
        status = highs.solve(seconds=self.time_limit or math.inf).name.lower()
        point = highs.point[: model.size] if highs.has_point else np.zeros(model.size)
        point = model.clip(np.where(model.integer, np.rint(point), point))
        # Its method for quadratic programs can stop short and not say so.
        is_proof = status in ("optimal", "infeasible") and not (
            _is_convex_in_reals(model) and model.objective.curvatures.any()
        )
        return point, {"proof": status if is_proof else None}


def _is_convex_in_reals(model: Program) -> bool:
    return not model.discrete.any() and model.objective.is_convex


def _linearised(model: Program) -> Program:
    """A variable for each product of two binaries, held only on the side that the cost presses."""
    objective, rows, size = model.objective, model.constraints, model.size
    pairs = sparse.coo_array(2 * sparse.triu(objective.matrix, 1))
    count, falls = pairs.nnz, pairs.data < 0
    unit = sparse.eye_array(size + count, format="csr")
    first, second, product = unit[pairs.row], unit[pairs.col], unit[size:]
    links = [
        (first + second - product)[~falls],
        (product - first)[falls],
        (product - second)[falls],
    ]
    matrix = sparse.hstack([rows.matrix, sparse.csr_array((len(rows), count))])
    limits = np.append(np.ones(count - falls.sum()), np.zeros(2 * falls.sum()))
    costs = np.append(objective.slope + objective.curvatures, pairs.data)
    return Program(
        Objective.of_matrix(np.zeros((0, 0)), costs),
        np.append(model.lower, np.zeros(count)),
        np.append(model.upper, np.ones(count)),
        np.append(model.integer, np.zeros(count, bool)),
        Rows.of(matrix, rows.lower, rows.upper) + Rows.of(sparse.vstack(links), -np.inf, limits),
    )
