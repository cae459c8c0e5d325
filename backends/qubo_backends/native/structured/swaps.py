"""The kernel for quadratic assignment: swaps, priced from a table of each cell's slope."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop, temperature_at
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import accepts
from qubo_backends.native.structured.effort import (
    DESCENT_SWEEPS,
    generator,
    plan_effort,
    temperatures,
    typical_and_small,
)
from qubo_backends.native.structured.kronecker import Assignment
from qubo_backends.native.structured.submodels import Ints

# Shares of a typical uphill move, and of one halfway from that to a small one.
_HOT, _COLD = 0.16, 0.05


class SwapKernel:
    classical_steps: tuple[str, ...] = ()

    def __init__(self, assignment: Assignment) -> None:
        self.assignment, size = assignment, len(assignment.cells)
        self.inward = np.ascontiguousarray(assignment.distances.transpose(0, 2, 1))
        self.plan = plan_effort(size * np.log2(size), 1e-9 * size**2 * (8 + size**2 / 80))

    def anneal(self, read: Read) -> float:
        problem = self.assignment
        columns = problem.columns_at(read.bits, generator(read.random))
        self._run(columns, DESCENT_SWEEPS, 0.0, 0.0, read)
        if read.num_sweeps:
            typical, small = typical_and_small(self._rises(columns))
            hot, cold = temperatures(read, _HOT * typical, _COLD * (typical * small) ** 0.5)
            self._run(columns, read.num_sweeps, hot, cold, read)
            self._run(columns, DESCENT_SWEEPS, 0.0, 0.0, read)
        problem.spell(columns, read.bits)
        return problem.cost(columns)

    def _slopes(self, columns: Ints) -> Floats:
        problem = self.assignment
        pulls = problem.flows @ problem.distances[:, :, columns].transpose(0, 2, 1)
        return np.ascontiguousarray(problem.linear + 2 * pulls.sum(axis=0))

    def _rises(self, columns: Ints) -> Floats:
        problem, slopes = self.assignment, self._slopes(columns)[:, columns]
        halves = slopes - slopes.diagonal()[:, None]
        paired = problem.flows[0] * problem.distances[0][columns[:, None], columns]
        return (halves + halves.T + 4 * paired)[np.triu_indices(len(columns), 1)]

    def _run(self, best: Ints, sweeps: int, hot: float, cold: float, read: Read) -> None:
        problem = self.assignment
        room = read.target - problem.cost(best)
        stage = read._replace(num_sweeps=sweeps, hot=hot, cold=cold, target=room)
        _anneal(
            np.ascontiguousarray(problem.flows),
            self.inward,
            self._slopes(best),
            best.copy(),
            best,
            stage,
        )


@helper
def _swap(flows: Floats, inward: Floats, slopes: Floats, columns: Ints, one: int, two: int) -> None:
    first, second = columns[one], columns[two]
    for part in range(len(flows)):
        for line in range(len(columns)):
            flow = 2 * (flows[part, line, one] - flows[part, line, two])
            if abs(flow) > 1e-13:
                for at in range(len(columns)):
                    slopes[line, at] += flow * (inward[part, second, at] - inward[part, first, at])
    columns[one], columns[two] = second, first


@compiled
def _anneal(
    flows: Floats, inward: Floats, slopes: Floats, columns: Ints, best: Ints, read: Read
) -> None:
    """`inward` is the distances transposed. Energies, and the target, count from the start."""
    energy = lowest = 0.0
    for sweep in range(read.num_sweeps):
        temperature = temperature_at(read, sweep)
        for one in range(len(columns)):
            if lowest <= read.target or should_stop(read):
                return
            for two in range(one):
                first, second = columns[one], columns[two]
                rise = slopes[one, second] - slopes[one, first]
                rise += slopes[two, first] - slopes[two, second]
                rise += 4 * flows[0, one, two] * inward[0, first, second]
                if accepts(read.random, rise, temperature):
                    _swap(flows, inward, slopes, columns, one, two)
                    energy += rise
                    if energy < lowest:
                        lowest = energy
                        copy_into(best, columns)
