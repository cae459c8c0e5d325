"""The kernel for models with stiff penalties, where a lone step nearly always breaks a row."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import INTEGER, SLACK, Factors
from qubo_backends.native.compound_moves import Terrain, anneal_with_repairs
from qubo_backends.native.kernel import Plan, Read
from qubo_backends.native.landscape import in_coordinates
from qubo_backends.native.place_values import Integers, find_coordinates

_READS = 16
# Sweeps grow with the model, until a solve would take about this long on one core.
_SECONDS = 0.6


class CompoundKernel:
    def __init__(self, factors: Factors) -> None:
        assert factors.roles is not None and factors.gates is not None
        layout = find_coordinates(factors.weights)
        self.coordinates, steps = layout.coordinates, layout.steps
        quadratic, linear, constant = in_coordinates(factors, layout)
        numbers = steps.indices[steps.indptr[:-1]]
        roles, count = factors.roles[numbers], len(numbers)
        is_slack = roles == SLACK
        coordinate_of = np.full(len(factors.roles) + 1, -1)
        coordinate_of[numbers] = np.arange(count)
        gates = coordinate_of[factors.gates[numbers]]

        curvatures = quadratic.diagonal().copy()
        slacks = sparse.csr_array(quadratic * is_slack * ~is_slack[:, None])
        gated = sparse.csr_array(gates == np.arange(count)[:, None])
        alike = (roles == roles[:, None]) & (quadratic != 0) & ~np.eye(count, dtype=bool)
        partners = sparse.csr_array(alike)
        deciders = np.argsort(roles, kind="stable")[: count - is_slack.sum()]
        barrier = float((np.abs(quadratic[deciders]).max(axis=1, initial=0.0)).max(initial=0.0))
        finest, coarsest = factors.objective_scales or (0.01 * barrier or 1.0,) * 2
        hot = max(barrier, coarsest)
        warm = 0.03 * min(coarsest, barrier) if gates.max() >= 0 else 0.3 * coarsest
        self.terrain = Terrain(
            quadratic,
            curvatures,
            curvatures - slacks.power(2) @ (1 / np.where(is_slack, curvatures, 1.0)),
            linear,
            constant,
            deciders,
            int((roles[deciders] != INTEGER).sum()),
            np.flatnonzero(is_slack),
            *_lists(slacks),
            *_lists(gated),
            *_lists(partners),
            warm,
        )
        kicks = (roles == INTEGER).sum() / 4
        seconds = 1e-9 * ((len(deciders) + 2 * kicks) * (100 + count) + 40 * slacks.nnz)
        seconds += 1e-8 * kicks * (3 * len(deciders) + slacks.nnz)
        sweeps = int(np.clip(_SECONDS / (_READS * seconds + 1e-9), 50, 40 * len(deciders) + 50))
        self.plan = Plan(_READS, sweeps, hot, min(0.1 * finest, warm), seconds)

    def anneal(self, read: Read) -> float:
        return anneal_with_repairs(self.terrain, self.coordinates, read)


def _lists(matrix: sparse.csr_array) -> tuple[Integers, Integers]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
