"""The linear relaxation, kept warm, with an account of the work that is spent on it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from qubo_backends.clock import now, seconds_left
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import Operator, Program
from qubo_backends.program.highs import Highs, Status
from qubo_compiler.reductions.lowering.decomposition import decompose
from qubo_compiler.reductions.lowering.indicator_rows import linearise_indicators
from qubo_compiler.reductions.lowering.product_rows import linearise_products

_MAX_PRODUCTS = 5000
# Past this, the first solve is usually quicker by the interior point method.
_INTERIOR_POINT_NON_ZEROS = 25_000
# A dense basis can be far slower than the estimate. Past this factor the clock counts instead, but
# only for a long solve: a short one may merely have met a busy machine, and must repeat exactly.
_MOST_OVERRUN, _LONG_SOLVE_SECONDS = 8.0, 1.0
# Seconds for each non-zero, row and variable: in a simplex iteration, and to begin a solve.
_PER_ITERATION, _PER_SOLVE = 3e-9, 6e-8
_SECONDS_PER_ITERATION, _SECONDS_PER_SOLVE = 5e-6, 2e-4


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimum of a linear relaxation."""

    values: Floats
    # What it costs to raise each variable by one, while the basic variables keep the rows.
    reduced_costs: Floats
    # For each row: positive at its lower limit, and negative at its upper.
    duals: Floats


class Budget:
    """Seconds as estimated from counts of work, which unlike the clock give the same run again.

    The caller's deadline holds as well.
    """

    def __init__(self, seconds: float) -> None:
        self.left = seconds

    def __bool__(self) -> bool:
        return bool(self.left > 0 and seconds_left() > 0)

    @contextmanager
    def part(self, seconds: float) -> Iterator[Budget]:
        """A smaller budget, whose spending counts against this one."""
        part = Budget(given := min(seconds, self.left))
        yield part
        self.left -= given - part.left


def linear_form(program: Program) -> Program:
    """With definitions and products of binaries as linear rows, where that is exact.

    The decisions and the rows keep their places. What cannot be written so is left as it is.
    """
    if program.definitions and Operator.ASSIGNMENT not in program.definitions.operators:
        # A decomposition can need a bound that the model lacks.
        with suppress(InputError):
            program = decompose(program, exact_reals=True)[0]
    program = linearise_indicators(program)[0]
    products = program.constraints.products
    if not products or len(products) > _MAX_PRODUCTS:
        return program
    is_binary = np.append(program.binary, True)[products.variables].all()
    return linearise_products(program)[0] if is_binary else program


class LinearRelaxation:
    def __init__(self, program: Program, costs: Floats) -> None:
        self.program, self.costs = program, costs
        # HiGHS presolves only while it has no basis.
        self.highs = Highs.of(program, costs, presolve="on")
        if program.constraints.matrix.nnz > _INTERIOR_POINT_NON_ZEROS:
            self.highs.set_option("solver", "ipm")
        self._bounds = program.lower, program.upper
        size = program.constraints.matrix.nnz + 4 * (program.size + len(program.constraints))
        self._per_iteration = _SECONDS_PER_ITERATION + _PER_ITERATION * size
        self._per_solve = _SECONDS_PER_SOLVE + _PER_SOLVE * size

    def solve(self, lower: Floats, upper: Floats, budget: Budget) -> Status:
        """Within these bounds on the integers. The real variables keep their own."""
        program, highs = self.program, self.highs
        at = (lower != self._bounds[0]) | (upper != self._bounds[1])
        at = np.flatnonzero(at & program.integer)
        highs.set_bounds(lower[at], upper[at], at)
        # An interior point iteration costs about as much as 60 of the simplex method.
        steps = np.clip(budget.left / self._per_iteration / 60, 1, 200)
        highs.set_option("ipm_iteration_limit", int(steps))
        self._bounds, before, began = (lower, upper), highs.iterations, now()
        seconds = max(_MOST_OVERRUN * budget.left, _LONG_SOLVE_SECONDS)
        status = highs.solve(budget.left / self._per_iteration, seconds)
        if status is Status.OPTIMAL:
            highs.set_option("solver", "simplex")
        estimate = self._per_solve + self._per_iteration * (highs.iterations - before)
        spent = now() - began
        budget.left -= max(estimate, spent / _MOST_OVERRUN * (spent >= _LONG_SOLVE_SECONDS))
        return status

    @property
    def vertex(self) -> Vertex:
        highs = self.highs
        return Vertex(self.program.clip(highs.point), highs.reduced_costs, highs.duals)
