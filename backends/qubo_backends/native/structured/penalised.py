"""The kernel for a QUBO whose penalties are declared: it anneals what they stand for."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.declaration import Declaration
from qubo_backends.model import Factors, Floats
from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.choice import can_anneal, choose_kernel, movable_part
from qubo_backends.native.structured.switches import find_switches
from qubo_backends.native.values import ValueKernel

# For what may be one of many rounds. Reals on a grid get less, as later rounds redo their work.
_SECONDS, _SECONDS_ON_GRID = 0.6, 0.1


class PenalisedKernel:
    """Reals then descend on the QUBO's own grid, and given weights get an anneal of it too."""

    def __init__(self, factors: Factors, declaration: Declaration, has_start: bool) -> None:
        self.factors, self.has_start = factors, has_start
        model = declaration.off_grid
        # A refit finds a local minimum even where parts of one weight repel each other.
        if model is None or not (find_switches(model) or can_anneal(model)):
            model = declaration.on_grid
        self.count, self.kernel = model.num_variables, choose_kernel(movable_part(model))
        self.may_be_weak = declaration.has_given_weights
        self.finisher = ValueKernel(factors) if declaration.has_reals or self.may_be_weak else None
        plan, self.classical_steps = self.kernel.plan, self.kernel.classical_steps
        is_rough = declaration.has_reals and model is declaration.on_grid
        seconds = (_SECONDS_ON_GRID if is_rough else _SECONDS) / plan.num_reads
        sweeps = min(plan.num_sweeps, max(16, int(seconds / plan.seconds_per_sweep)))
        self.plan = plan._replace(num_sweeps=sweeps)

    def anneal(self, read: Read) -> float:
        start = read.bits.copy()
        numbers = (self.factors.weights @ start)[: self.count]
        values = numbers if self.has_start else np.full(self.count, np.nan)
        self.kernel.anneal(read._replace(bits=values))
        read.bits[:] = self._spelt(values)
        energies = self.factors.energies(np.array([read.bits, start]))
        if energies[1] < energies[0]:
            read.bits[:] = start
        if not self.finisher:
            return float(energies.min())
        plan = self.finisher.plan
        sweeps = plan.num_sweeps if self.may_be_weak and read.num_sweeps else 0
        return self.finisher.anneal(read._replace(num_sweeps=sweeps, hot=plan.hot, cold=plan.cold))

    def _spelt(self, values: Floats) -> NDArray[Any]:
        """The bits of the nearest whole numbers, with each slack at its best."""
        factors, weights = self.factors, self.factors.weights
        left = np.pad(values.round(), (0, len(factors.linear) - self.count))
        slopes = (factors.linear + 2 * (factors.quadratic @ left))[self.count :]
        curvatures = factors.quadratic.diagonal()[self.count :]
        left[self.count :] = np.round(-slopes / np.maximum(2 * curvatures, 1e-300))
        bits, widths = np.zeros(weights.shape[1], np.int8), np.diff(weights.indptr)
        for place in reversed(range(widths.max())):
            numbers = np.flatnonzero(widths > place)
            at = weights.indptr[numbers] + place
            bits[weights.indices[at]] = on = left[numbers] >= 2.0**place
            left[numbers] -= on * weights.data[at]
        return bits
