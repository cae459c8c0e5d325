"""The general kernel on some variables, while the others take their best values for each move."""

from __future__ import annotations

import ctypes
import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.effort import generator
from qubo_backends.native.structured.general.kernel import GeneralKernel
from qubo_backends.native.structured.general.settings import RECOURSE
from qubo_backends.native.structured.general.state import State
from qubo_backends.native.structured.longest_paths import mark_critical, schedule_events
from qubo_backends.native.structured.precedences import bits_without_cycles, find_precedences
from qubo_backends.native.structured.recourse import RealProgram, Recourse
from qubo_backends.native.structured.simplex import FAR, lay_out_tableau, use_tableau
from qubo_backends.native.structured.submodels import (
    Flags,
    count_in_rows,
    is_binary,
    restricted,
    with_rows,
)
from qubo_backends.program import Program, RowKind

# What each call of HiGHS spends in Python, holding the GIL.
_SECONDS_IN_PYTHON = 4e-5


class PrecedenceKernel(GeneralKernel):
    """Anneals the binaries of a model that `has_precedences`."""

    name = "precedences"
    classical_steps: tuple[str, ...] = ("earliest values by longest paths",)

    def __init__(self, model: Program) -> None:
        self.annealed = is_binary(model)
        self.precedences, self.events = find_precedences(model)
        self.least_recourse = float(self.events["cost"] @ self.events["earliest"])
        self.recourse_costs = self.events["cost"]
        self.seconds_per_recourse = 6e-9 * len(self.precedences.arcs)
        super().__init__(_annealed_part(model, self.annealed))
        cycles = self.layout.rows[self.layout.recourse_violation_row]
        cycles["unit"] /= RECOURSE.cycle_severity
        cycles["weight"] *= RECOURSE.cycle_severity

    def anneal(self, read: Read) -> float:
        bits = read.bits[self.annealed]
        if np.isnan(bits).all():
            random = generator(read.random)
            bits = bits_without_cycles(self.precedences, self.events, len(bits), random)
        state = self.start(bits, read)
        state.arcs, state.arc_members, state.whole_times = self.precedences
        state.events, state.gaps = self.events.copy(), np.empty(len(state.arcs))
        state.critical = np.zeros(len(bits), np.int64)
        state.solve_recourse, state.after_commit = schedule_events(State), mark_critical(State)
        energy = self.search(state, read)
        read.bits[self.annealed], read.bits[~self.annealed] = state.best, state.events["time"][:-1]
        return energy


class MixedKernel(GeneralKernel):
    """Anneals the integers of a model with no `squares` that is convex in its reals."""

    name = "mixed"
    least_recourse = -math.inf

    def __init__(self, model: Program) -> None:
        self.whole, self.annealed = model, model.integer | model.defined
        self.program = program = RealProgram(model.with_parts(integer=self.annealed))
        self.tableau = lay_out_tableau(program, model.linear[self.annealed])
        kind = "quadratic" if program.hessian.nnz else "linear"
        solver = "dual simplex" if self.tableau else "HiGHS"
        self.classical_steps = (f"real variables by a {kind} program ({solver})",)
        seconds = 1e-7 * (program.matrix.nnz + 10 * program.hessian.nnz)
        self.seconds_per_recourse = seconds / 8 if self.tableau else seconds + _SECONDS_IN_PYTHON
        super().__init__(_annealed_part(model, self.annealed))
        if not self.tableau:
            useful = round(self.seconds_per_recourse / _SECONDS_IN_PYTHON)
            self.plan = self.plan._replace(useful_threads=useful)

    def anneal(self, read: Read) -> float:
        state, point = self.start(read.bits[self.annealed], read), read.bits
        if self.tableau:
            use_tableau(state, self.tableau)
            state.recourse_margin = RECOURSE.margin * self.scale
            state.chain_share *= RECOURSE.chain_share
            self.search(state, read)
            reals = state.lp_variables["value"][: self.program.num_reals]
            point[self.annealed], point[~self.annealed] = state.best, reals
            point[:] = self.whole.clip(point)
            # HiGHS has the last word on a point that is infeasible, or that may be unbounded.
            if not self.whole.satisfied(point) or np.abs(reals).max() >= FAR:
                point[~self.annealed] = Recourse(self.program).reals(state.best)
        else:
            recourse = Recourse(self.program)
            self._search_with_highs(state, read, recourse)
            point[self.annealed], point[~self.annealed] = state.best, recourse.reals(state.best)
        return float(self.whole.cost(point)) if self.whole.satisfied(point) else math.inf

    def _search_with_highs(self, state: State, read: Read, recourse: Recourse) -> None:
        values, failures = state.values[:-1], []
        violations = state.rows[state.recourse_violation_row]

        @ctypes.CFUNCTYPE(None, ctypes.c_void_p)
        def solve(_: int) -> None:
            # An exception cannot pass through the compiled loop that calls this.
            try:
                cost, missed = recourse.cost(values, budget := state.recourse_budget), 0.0
                if cost == math.inf and (budget == math.inf or violations["activity"]):
                    cost, missed = 0.0, 1 + min(recourse.violation(values), 1e9)
                state.recourse_cost, state.recourse_violation = cost, RECOURSE.severity * missed
            except BaseException as error:
                failures.append(error)
                read.stop[0] = 1

        state.solve_recourse = ctypes.cast(solve, ctypes.c_void_p).value or 0
        self.search(state, read)
        if failures:
            raise failures[0]


def _annealed_part(model: Program, annealed: Flags) -> Program:
    """The rows and costs of the annealed variables alone.

    Moves find partners in rows, so each variable that the others depend on gets a row without
    limits, which lists those that are most closely tied to it through them.
    """
    own = count_in_rows(model, ~annealed) == 0
    part = restricted(with_rows(model, own), annealed, np.zeros(model.num_variables))
    ties = _ties(model.rows[~own], annealed)
    count, products = ties.shape[0], part.row_products
    if products:
        blank = sparse.csr_array((count, len(products)))
        padded = sparse.vstack([products.coefficients, blank], format="csr")
        products = replace(products, coefficients=padded)
    weights, squared, unlimited = part.row_weights, part.squared, np.full(count, np.inf)
    return part.with_parts(
        rows=sparse.vstack([part.rows, ties], format="csr"),
        row_lower=np.append(part.row_lower, -unlimited),
        row_upper=np.append(part.row_upper, unlimited),
        kinds=np.append(part.kinds, np.full(count, RowKind.LINEAR, np.int8)),
        row_products=products,
        row_weights=None if weights is None else np.append(weights, unlimited),
        squared=None if squared is None else np.append(squared, np.zeros(count, bool)),
    )


def _ties(rows: sparse.csr_array, annealed: Flags) -> sparse.csr_array:
    """For each annealed variable, where short random walks along the rows most often lead."""
    size, pattern = int(annealed.sum()), sparse.csr_array(rows != 0, dtype=float)
    across = sparse.diags_array(1 / np.maximum(pattern.sum(axis=1), 1)) @ pattern
    step = sparse.diags_array(1 / np.maximum(pattern.sum(axis=0), 1)) @ pattern.T.tocsr()
    reached = sparse.eye_array(len(annealed), format="csr")[annealed]
    for _ in range(4):
        reached = _largest(
            _largest(reached @ step, 8 * RECOURSE.partners) @ across, 8 * RECOURSE.partners
        )
    ties = _largest(reached[:, annealed], RECOURSE.partners) + sparse.eye_array(size)
    return sparse.csr_array(ties != 0, dtype=float)


def _largest(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    """Only the `count` largest entries of each row."""
    matrix = sparse.csr_array(matrix)
    entries = matrix.tocoo()
    order = np.lexsort((-entries.data, entries.row))
    kept = order[np.arange(matrix.nnz) - matrix.indptr[entries.row] < count]
    places = entries.row[kept], entries.col[kept]
    return sparse.csr_array((entries.data[kept], places), matrix.shape)
