"""The one way to HiGHS: a linear, convex quadratic or mixed-integer program, kept warm.

Every solve ends at the caller's `clock.deadline`, and at Ctrl-C.
"""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from enum import Enum, auto
from functools import cache
from threading import Event, current_thread, main_thread
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.clock import seconds_left
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import Matrix, entries, row_sizes, scaled
from qubo_backends.program.program import Program

# Even past the deadline a solve gets this long, so that a small model still has an answer.
_LEAST_SECONDS = 0.02
# A smaller linear program ends within milliseconds, and is spared a callback in each iteration.
_INTERRUPTIBLE_NON_ZEROS = 5000
# HiGHS refuses a coefficient past 1e15.
_LARGEST_COEFFICIENT = 1e9


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    # A limit on time or iterations, a request to stop, or numerical trouble. It proves nothing.
    UNFINISHED = auto()


class Highs:
    """Minimise `costs·x + xᵀ·hessian·x / 2` with `row_lower ≤ matrix·x ≤ row_upper`, in bounds.

    After a change of bounds, limits or costs, `solve` goes on from the last basis. All numbers,
    in and out, are in the caller's units. `unit` is a typical cost, and `options` are HiGHS's own.
    """

    def __init__(
        self,
        costs: Floats,
        lower: Floats,
        upper: Floats,
        matrix: Matrix,
        row_lower: Floats,
        row_upper: Floats,
        *,
        hessian: Matrix | None = None,
        integer: Flags | None = None,
        unit: float | None = None,
        **options: Any,
    ) -> None:
        import highspy

        half = sparse.csc_array((len(costs),) * 2 if hessian is None else sparse.tril(hessian))
        half.eliminate_zeros()
        # HiGHS's tolerances are absolute. A row is scaled as in `Rows.misses`.
        self._unit = unit or typical_size(np.append(costs, half.data))
        largest = row_sizes(matrix := sparse.csr_array(matrix, dtype=float))
        largest[largest == 0] = 1.0
        self._scale = largest.clip(1.0, _LARGEST_COEFFICIENT) / largest
        matrix = scaled(matrix, self._scale)
        self._columns = np.arange(len(costs), dtype=np.int32)
        self._rows = np.arange(len(row_lower), dtype=np.int32)
        self.iterations = 0

        # Its type stubs lack several methods.
        highs: Any = highspy.Highs()
        self._highs = highs
        is_mixed = integer is not None and integer.any()
        # The active-set method for quadratic programs can cycle.
        options = {"qp_iteration_limit": 1000 + 20 * sum(matrix.shape), **options}
        options.setdefault("presolve", "on" if is_mixed else "off")
        for name, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(costs), lower, upper)
        self.set_costs(costs)
        limits = row_lower * self._scale, row_upper * self._scale
        highs.addRows(
            len(row_lower), *limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        if half.nnz:
            form = int(highspy.HessianFormat.kTriangular)
            arrays = half.indptr, half.indices, half.data / self._unit
            highs.passHessian(len(costs), half.nnz, form, *arrays)
        if is_mixed:
            highs.changeColsIntegrality(len(costs), self._columns, np.array(integer, np.uint8))
        self._stop = None
        if is_mixed or matrix.nnz + half.nnz > _INTERRUPTIBLE_NON_ZEROS:
            self._stop = _stop_switch(highs)

    @classmethod
    def of(cls, program: Program, costs: Floats | None = None, **options: Any) -> Highs:
        """A linear relaxation: the bounds, every row in its place, and by default the linear costs.

        A soft row, or one with products, has no limits here. A defined variable is only bounded.
        """
        rows = program.constraints
        ignored = rows.soft | rows.has_products
        limits = np.where(ignored, -np.inf, rows.lower), np.where(ignored, np.inf, rows.upper)
        costs = program.objective.slope if costs is None else costs
        return cls(costs, program.lower, program.upper, rows.matrix, *limits, **options)

    def set_bounds(self, lower: Any, upper: Any, variables: Ints | None = None) -> None:
        at = self._columns if variables is None else np.asarray(variables, np.int32)
        self._highs.changeColsBounds(len(at), at, lower, upper)

    def set_limits(self, lower: Floats, upper: Floats) -> None:
        limits = lower * self._scale, upper * self._scale
        self._highs.changeRowsBounds(len(self._rows), self._rows, *limits)

    def set_costs(self, costs: Floats) -> None:
        """Of the first variables, as many as there are costs."""
        self._highs.changeColsCost(len(costs), self._columns[: len(costs)], costs / self._unit)

    def forget(self) -> None:
        """Drop the basis. After many variables are fixed, presolve can save more than it would."""
        self._highs.clearSolver()

    def set_option(self, name: str, value: Any) -> None:
        self._highs.setOptionValue(name, value)

    def set_start(self, point: Floats) -> None:
        """A first incumbent for a mixed-integer solve."""
        self._highs.setSolution(len(point), self._columns, point)

    def solve(self, iterations: float = math.inf, seconds: float = math.inf) -> Status:
        """A limit on simplex iterations gives the same result on every machine; seconds do not."""
        highs = self._highs
        seconds = max(min(seconds, seconds_left()), _LEAST_SECONDS)
        # Its clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("simplex_iteration_limit", int(min(max(iterations, 1), 2**31 - 1)))
        if self._stop:
            self._stop.clear()
        if self._stop is None or current_thread() is not main_thread():
            highs.run()
        else:
            # An exception inside a callback corrupts HiGHS, so Ctrl-C must land on another thread.
            running = _worker(os.getpid()).submit(highs.run)
            try:
                running.result()
            finally:
                self._stop.set()
                running.result()
        self.iterations += max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        return _STATUSES.get(highs.getModelStatus().name, Status.UNFINISHED)

    @property
    def point(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def has_point(self) -> bool:
        """Whether `point` is feasible, as it can be after an unfinished solve."""
        return bool(self._highs.getInfoValue("primal_solution_status")[1] == 2)

    @property
    def cost(self) -> float:
        return float(self._highs.getObjectiveValue() * self._unit)

    @property
    def duals(self) -> Floats:
        """The cost's slope in each row's limit: positive at a lower one, negative at an upper."""
        return np.array(self._highs.getSolution().row_dual) * self._scale * self._unit

    @property
    def reduced_costs(self) -> Floats:
        """`costs − duals·matrix`."""
        return np.array(self._highs.getSolution().col_dual) * self._unit

    @property
    def basis(self) -> Any:
        """An opaque record, which can be assigned back for a warm start."""
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    @property
    def basic(self) -> Ints:
        """The basic variables, with `−1 − i` for the slack of row `i`."""
        return np.array(self._highs.getBasicVariables()[1], np.int64)

    def edge(self, variable: int) -> Floats:
        """The simplex edge: how every variable moves as this non-basic one rises by one."""
        basic, direction = self.basic, np.zeros(len(self._columns))
        direction[basic[basic >= 0]] = -self._highs.getReducedColumn(variable)[1][basic >= 0]
        direction[variable] = 1.0
        return direction

    @property
    def ray(self) -> Floats | None:
        """After UNBOUNDED, a direction in which the cost falls for ever."""
        _, exists, ray = self._highs.getPrimalRay()
        return np.array(ray) if exists else None

    @property
    def dual_ray(self) -> Floats | None:
        """After INFEASIBLE, Farkas multipliers for the rows, signed as `duals` are."""
        _, exists, ray = self._highs.getDualRay()
        return np.array(ray) * self._scale if exists else None


@cache
def _worker(process: int) -> ThreadPoolExecutor:
    """HiGHS takes milliseconds to settle on a new thread, so each process keeps one."""
    return ThreadPoolExecutor(1)


def _stop_switch(highs: Any) -> Event:
    """An event that ends a solve at its next iteration."""
    import highspy

    stop = Event()

    def between_iterations(kind: int, message: str, out: Any, request: Any, data: Any) -> None:
        request.user_interrupt = stop.is_set()

    highs.setCallback(between_iterations, None)
    for name, kind in highspy.cb.HighsCallbackType.__members__.items():
        if name.endswith("Interrupt"):
            highs.startCallback(kind)
    return stop


_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kModelEmpty": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
}


def typical_size(numbers: Matrix) -> float:
    """The median magnitude of those that are not zero, but no less than 1e-9 of the largest."""
    sizes = np.abs(entries(numbers))
    return float(max(np.median(sizes[sizes > 0]), 1e-9 * sizes.max())) if sizes.any() else 1.0
