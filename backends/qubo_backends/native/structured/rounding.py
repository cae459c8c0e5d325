"""Relax and round, for integer flows and quantities.

Where equalities tie wide integers together, hardly any small move keeps them, and a flow in the
thousands loses little by rounding. So the mixed kernel first treats such integers as reals, which
follow each move along simplex edges. The model's own kernel then repairs the rounded point.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.general.kernel import GeneralKernel
from qubo_backends.native.structured.general.settings import RECOURSE
from qubo_backends.native.structured.mixed import MixedKernel
from qubo_backends.native.structured.precedences import without_maxima
from qubo_backends.program import Program


class RoundingKernel:
    name = "relax and round"

    def __init__(self, model: Program, relaxed: MixedKernel, exact: GeneralKernel) -> None:
        self.model, self.relaxed, self.exact, self.plan = model, relaxed, exact, relaxed.plan
        steps = "wide integers by a linear program (dual simplex), before rounding"
        self.classical_steps = (steps, *exact.classical_steps)

    @classmethod
    def of(cls, model: Program, exact: GeneralKernel) -> RoundingKernel | None:
        """None unless a small linear program can stand in for wide integers in equalities."""
        wide = model.discrete & (model.upper - model.lower >= RECOURSE.wide_range)
        wide &= ~model.in_products & (np.diff(model.quadratic.indptr) == 0)
        is_tied = wide[model.rows[model.row_lower == model.row_upper].indices].any()
        if not is_tied or not (model.discrete & ~wide).any():
            return None
        linear = without_maxima(model)
        if linear is None or linear.size > model.size or model.in_products[model.defined].any():
            return None
        relaxed = MixedKernel(replace(linear, integer=model.discrete & ~wide))
        return cls(model, relaxed, exact) if relaxed.tableau else None

    def anneal(self, read: Read) -> float:
        start, model = read.bits.copy(), self.model
        is_rounded = self.relaxed.anneal(read) < math.inf
        repair = min(read.num_sweeps, RECOURSE.repair_sweeps)
        energy = self.exact.anneal(read._replace(num_sweeps=repair)) if is_rounded else math.inf
        if energy == math.inf:
            energy = self.exact.anneal(read)
        if not np.isnan(start).any() and model.satisfied(start) and model.cost(start) < energy:
            read.bits[:], energy = start, float(model.cost(start))
        return energy
