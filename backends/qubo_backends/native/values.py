"""The kernel for factored models. It anneals the whole numbers that the bits spell."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Factors
from qubo_backends.native.kernel import Plan, Read
from qubo_backends.native.ladders import find_ladders
from qubo_backends.native.value_moves import Landscape, anneal_heights


class ValueKernel:
    def __init__(self, factors: Factors) -> None:
        self.ladders, steps, origin = find_ladders(factors.weights)
        pull = factors.quadratic @ origin
        quadratic = np.ascontiguousarray(steps @ (steps @ factors.quadratic).T)
        linear = steps @ (2 * pull + factors.linear)
        constant = float(origin @ (pull + factors.linear) + factors.constant)
        self.landscape = Landscape(quadratic, quadratic.diagonal().copy(), linear, constant)
        tops, count = self.ladders.tops, len(linear)
        swings = tops * np.sqrt(np.square(quadratic) @ np.square(tops))
        finest = np.abs(quadratic).max(axis=1, initial=0)
        hot = float(swings.max(initial=0)) or 1.0
        cold = 0.02 * float(finest[finest > 0].min(initial=hot))
        self.plan = Plan(8, 200, hot, cold, count * (5e-8 + 2e-10 * count))

    def anneal(self, read: Read) -> float:
        return anneal_heights(self.landscape, self.ladders, read)
