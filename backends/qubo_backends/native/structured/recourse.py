"""The best real variables for given integers, from a linear or quadratic program kept warm."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.errors import UnboundedError
from qubo_backends.model import Floats
from qubo_backends.native.structured.submodels import count_in_rows, restricted, with_rows
from qubo_backends.program import Program
from qubo_backends.program.highs import Highs, Status, typical_size

_MAX_CUTS = 256
_MAX_REMEMBERED = 50_000_000  # values of integers, in all


class RealProgram:
    """The part of a model with no `squares` that involves its reals.

    Its columns are the reals, and then for each soft row its excess above and below.
    """

    def __init__(self, model: Program) -> None:
        real = ~model.integer
        part = with_rows(model, count_in_rows(model, real) > 0)
        self.num_reals, soft = int(real.sum()), part.soft
        self.row_lower, self.row_upper = part.row_lower, part.row_upper
        # The integers shift the rows' limits, and the reals' costs.
        self.shifts, self.cross = part.rows[:, ~real], 2 * model.quadratic[real][:, ~real]
        self.products = restricted(part, ~real, np.zeros(len(real))).row_products
        excesses = sparse.eye_array(len(soft), format="csc")[:, soft]
        self.matrix = sparse.hstack([part.rows[:, real], -excesses, excesses], format="csr")
        weights = np.zeros(0) if part.row_weights is None else np.tile(part.row_weights[soft], 2)
        squared = False if part.squared is None else np.tile(part.squared[soft], 2)
        self.costs = np.append(model.linear[real], np.where(squared, 0.0, weights))
        self.lower = np.append(model.lower[real], np.zeros(len(weights)))
        self.upper = np.append(model.upper[real], np.full(len(weights), np.inf))
        blocks = [model.quadratic[real][:, real], sparse.diags_array(weights * squared)]
        self.hessian = sparse.csc_array(2 * sparse.block_diag(blocks))
        self.hessian.eliminate_zeros()
        self.unit = typical_size(np.hstack([self.costs, self.hessian.data, self.cross.data]))

    def solver(self, *, elastic: bool = False) -> Highs:
        """With `elastic`, the program is instead to violate the rows as little as possible."""
        matrix, costs, lower, upper = self.matrix, self.costs, self.lower, self.upper
        if elastic:
            sizes = sparse.diags_array(abs(matrix).max(axis=1).toarray())
            matrix = sparse.hstack([matrix, sizes, -sizes], format="csr")
            ones = np.ones(2 * matrix.shape[0])
            costs, lower = np.append(0 * costs, ones), np.append(lower, 0 * ones)
            upper = np.append(upper, np.inf * ones)
        arrays = costs, lower, upper, matrix, self.row_lower, self.row_upper
        return Highs(*arrays) if elastic else Highs(*arrays, hessian=self.hessian, unit=self.unit)


class Recourse:
    """One read's solver. It remembers its answers, and Benders cuts that spare it many more."""

    def __init__(self, program: RealProgram) -> None:
        self.program, self.highs = program, program.solver()
        self.known: dict[bytes, float] = {}
        self.transposed = program.shifts.T.tocsr()
        self.slopes = np.zeros((_MAX_CUTS, program.shifts.shape[1]))
        self.offsets, self.num_cuts = np.full(_MAX_CUTS, -np.inf), 0

    @cached_property
    def elastic(self) -> Highs:
        return self.program.solver(elastic=True)

    def cost(self, integers: Floats, budget: float = math.inf) -> float:
        """Infinity if the reals cannot satisfy their rows, and perhaps if it is over the budget."""
        key = integers.tobytes()
        if key not in self.known:
            if (self.slopes @ integers + self.offsets).max() > budget:
                return math.inf
            if len(self.known) * len(key) > _MAX_REMEMBERED:
                self.known.clear()
            self.known[key] = cost = self._solve(self.highs, integers)
            if cost < math.inf and not (self.program.cross.nnz or self.program.products):
                self._add_cut(integers, cost)
        return self.known[key]

    def violation(self, integers: Floats) -> float:
        return self._solve(self.elastic, integers)

    def reals(self, integers: Floats) -> Floats:
        """The best, or else the nearest to feasible."""
        solver = self.highs
        if self._solve(solver, integers) == math.inf:
            self._solve(solver := self.elastic, integers)
        program, count = self.program, self.program.num_reals
        values = solver.point[:count]
        return np.clip(values, program.lower[:count], program.upper[:count])

    def _solve(self, highs: Highs, integers: Floats) -> float:
        program = self.program
        taken = program.shifts @ integers
        if program.products:
            taken += program.products(integers)
        highs.set_limits(program.row_lower - taken, program.row_upper - taken)
        if program.cross.nnz and highs is self.highs:
            highs.set_costs(program.costs[: program.num_reals] + program.cross @ integers)
        if (status := highs.solve()) is Status.UNBOUNDED:
            raise UnboundedError(
                "the model is unbounded: the objective improves for ever along its real variables. "
                "Give them bounds."
            )
        return highs.cost if status is Status.OPTIMAL else math.inf

    def _add_cut(self, integers: Floats, cost: float) -> None:
        """The cost is convex in the rows' limits, so its tangent here bounds it everywhere."""
        slope = -(self.transposed @ self.highs.duals)
        place, self.num_cuts = self.num_cuts % _MAX_CUTS, self.num_cuts + 1
        self.slopes[place], self.offsets[place] = slope, cost - slope @ integers
