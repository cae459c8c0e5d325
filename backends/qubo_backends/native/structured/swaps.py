"""The kernel for quadratic assignment: annealing by swaps (Connolly, 1990), which are priced from a
table of each cell's slope.
"""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.jit import (
    compiled,
    copy_into,
    helper,
    should_stop,
    subroutine,
    temperature_at,
)
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import accepts, below
from qubo_backends.native.structured.effort import (
    DESCENT_SWEEPS,
    generator,
    plan_effort,
    temperatures,
    typical_and_small,
)
from qubo_backends.native.structured.remainder import (
    Remainder,
    activate,
    change_extra,
    energy_at,
    evaluate,
    keep_extras,
    nearest_permutation,
    next_weight,
    remainder_of,
)
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import scaled
from qubo_backends.structure.assignments import Assignment
from qubo_backends.structure.permutations import FORBIDDEN

_log = logging.getLogger("qubo_backends.native")

# Shares of a typical uphill move, and of one halfway from that to a small one.
_HOT, _COLD = 0.16, 0.05
# Constraints make for longer detours between good points.
_HOTTER = 4.0
# Making a swap takes about this share of the time to price them all. It counts towards the sweeps,
# so that each temperature gets the same time.
_SWEEPS_PER_SWAP = 0.04


class Grid(NamedTuple):
    cells: Ints
    # The lines after these only take up the columns that are left over.
    num_lines: int
    flows: Floats
    # The distances, transposed.
    inward: Floats
    # Whether flows, distances and the cells' own costs are all there is to it.
    is_plain: bool


class SwapKernel:
    name = "swaps"
    classical_steps: tuple[str, ...] = ()

    def __init__(self, model: Program, assignment: Assignment, rest: Remainder) -> None:
        cells, size = assignment.cells, len(assignment.cells)
        self.model, self.rest = model, rest
        self.linear = np.where(cells >= 0, (model.linear + model.quadratic.diagonal())[cells], 0.0)
        self.linear += assignment.linear
        inward = np.ascontiguousarray(assignment.distances.transpose(0, 2, 1))
        is_plain = rest.is_empty and bool((cells != FORBIDDEN).all())
        lines = int((cells >= 0).any(axis=1).sum())
        self.grid = Grid(np.ascontiguousarray(cells), lines, assignment.flows, inward, is_plain)
        evaluation = (size + len(rest.coefficients) / size) * (not is_plain)
        seconds = 1e-9 * size**2 * (8 + evaluation)
        self.plan = plan_effort(size * np.log2(size), seconds)

    @classmethod
    def of(cls, model: Program, side: Program, assignment: Assignment) -> SwapKernel | None:
        """`side` is the model without the permutation's rows."""
        other = ~np.isin(np.arange(model.size), assignment.cells)
        # A coupling of a cell with another variable is in the matrix twice.
        quadratic = scaled(sparse.diags_array(1.0 * other) @ model.quadratic, None, 2.0 - other)
        linear = model.linear * other * (np.arange(model.size) != assignment.target)
        rest = remainder_of(side, linear, quadratic, ~other, len(assignment.cells))
        if rest and not (rest.is_empty or (assignment.flows.any() and assignment.distances.any())):
            _log.debug("no swap moves: with no flows, the rest of the model is the hard part")
            return None
        return cls(model, assignment, rest) if rest else None

    def anneal(self, read: Read) -> float:
        columns = nearest_permutation(self.grid.cells, read.bits, generator(read.random))
        read.bits[:] = self.model.clip(np.nan_to_num(read.bits))
        descent = DESCENT_SWEEPS + len(columns)
        self._run(columns, descent, 0.0, 0.0, read)
        if read.num_sweeps:
            typical, small = typical_and_small(self._rises(columns))
            hot = _HOT * typical * (1.0 if self.grid.is_plain else _HOTTER)
            hot, cold = temperatures(read, hot, _COLD * (typical * small) ** 0.5)
            self._run(columns, read.num_sweeps, hot, cold, read)
            self._run(columns, descent, 0.0, 0.0, read)
        self._write(columns, read.bits)
        return energy_at(self.model, read.bits)

    def _write(self, columns: Ints, values: Floats) -> None:
        cells = self.grid.cells
        values[cells[cells >= 0]] = np.eye(len(columns))[columns][cells >= 0]

    def _slopes(self, columns: Ints) -> Floats:
        pulls = self.grid.flows @ self.grid.inward[:, columns]
        return np.ascontiguousarray(self.linear + 2 * pulls.sum(axis=0))

    def _rises(self, columns: Ints) -> Floats:
        slopes = self._slopes(columns)[:, columns]
        halves = slopes - slopes.diagonal()[:, None]
        paired = self.grid.flows[0] * self.grid.inward[0][columns[:, None], columns]
        return (halves + halves.T + 4 * paired)[np.triu_indices(len(columns), 1)]

    def _run(self, best: Ints, sweeps: int, hot: float, cold: float, read: Read) -> None:
        room, slopes = -math.inf, self._slopes(best)
        if read.target > room:
            self._write(best, read.bits)
            room = read.target - float(self.model.cost(self.model.definitions.completed(read.bits)))
        stage = read._replace(num_sweeps=sweeps, hot=hot, cold=cold, target=room)
        weight = 4 * hot or 1e6 * (np.abs(slopes).max() + np.abs(self.rest.coefficients).sum())
        _anneal(self.grid, self.rest.for_read(read.bits), slopes, best, float(weight), stage)


@helper
def _update_slopes(grid: Grid, slopes: Floats, one: int, two: int, first: int, second: int) -> None:
    flows, inward = grid.flows, grid.inward
    for part in range(len(flows)):
        for line in range(grid.num_lines):
            flow = 2 * (flows[part, line, one] - flows[part, line, two])
            if abs(flow) > 1e-13:
                for at in range(len(slopes)):
                    slopes[line, at] += flow * (inward[part, second, at] - inward[part, first, at])


@subroutine
def _remainder(grid: Grid, rest: Remainder, columns: Ints) -> tuple[float, float]:
    count = forbidden = 0
    for line in range(len(columns)):
        forbidden += grid.cells[line, columns[line]] == FORBIDDEN
        count = activate(rest, count, grid.cells[line, columns[line]], 1.0)
    cost, violation = evaluate(rest, count)
    return cost, violation + forbidden


@compiled
def _anneal(
    grid: Grid, rest: Remainder, slopes: Floats, best: Ints, weight: float, read: Read
) -> None:
    """Improve `best`, and its extra integers in `read.bits`. The target counts from the start."""
    columns, random, energy, lowest = best.copy(), read.random, 0.0, 0.0
    cost, violation = (0.0, 0.0) if grid.is_plain else _remainder(grid, rest, columns)
    least_violation, has_extras = violation, len(rest.extras) > 0
    sweep = 0.0
    while sweep < read.num_sweeps:
        temperature, was_feasible = temperature_at(read, int(sweep)), not violation
        for one in range(len(columns)):
            if (lowest <= read.target and not least_violation) or should_stop(read):
                return
            # A line that swaps with itself leaves the move to an extra integer.
            for two in range(min(one + has_extras, grid.num_lines)):
                first, second = columns[one], columns[two]
                rise = slopes[one, second] - slopes[one, first]
                rise += slopes[two, first] - slopes[two, second]
                rise += 4 * grid.flows[0, one, two] * grid.inward[0, first, second]
                # At best the remainder falls to its least.
                hoped = rise - (cost - rest.least_cost) - weight * violation
                if not accepts(random, hoped, temperature):
                    continue
                columns[one], columns[two] = second, first
                if not grid.is_plain:
                    extra, old = len(rest.values) - 1, 1.0
                    if has_extras and (one == two or below(random, 4) == 0):
                        extra, old = change_extra(rest, random)
                    new_cost, missed = _remainder(grid, rest, columns)
                    left = new_cost - rest.least_cost + weight * missed + min(hoped, 0.0)
                    if left > 0 and not accepts(random, left, temperature):
                        columns[one], columns[two], rest.values[extra] = first, second, old
                        continue
                    rise, cost, violation = rise + new_cost - cost, new_cost, missed
                    was_feasible |= not violation
                _update_slopes(grid, slopes, one, two, first, second)
                energy, sweep = energy + rise, sweep + _SWEEPS_PER_SWAP
                if violation < least_violation or (
                    violation == least_violation and energy < lowest
                ):
                    lowest, least_violation = energy, violation
                    copy_into(best, columns)
                    keep_extras(rest, read.bits)
        sweep += 1
        weight = next_weight(weight, was_feasible, temperature, read.num_sweeps)
