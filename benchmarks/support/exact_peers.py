"""OR-Tools CP-SAT and HiGHS on a flat binary program, each with one worker.

Call them in a fresh process: the two libraries carry different copies of HiGHS.
"""

from __future__ import annotations

import math
import time

import numpy as np
from scipy import sparse

from benchmarks.support.combinatorial import Flat, read_flat

# Above this many products, a variable for each makes a model that neither solver gets through.
_MOST_PRODUCTS = 30_000


def linearised(flat: Flat) -> tuple[Flat, np.ndarray]:
    """A linear program in whole numbers whose first variables are the bits, and its bounds."""
    size = len(flat.linear)
    linear, forms = flat.linear, dict(flat.products)
    if flat.quadratic is not None:
        linear, forms[len(flat.lower)] = linear + flat.quadratic.diagonal(), flat.quadratic
    uppers = {
        row: sparse.csr_array(sparse.triu(pairs, 1) + sparse.tril(pairs, -1).T)
        for row, pairs in forms.items()
    }
    if not uppers:
        return flat, np.array([np.zeros(size), np.ones(size)])
    pairs = sparse.coo_array(sum(abs(upper) for upper in uppers.values()))
    if pairs.nnz > _MOST_PRODUCTS and not flat.products and flat.quadratic.min() >= 0:
        return _with_a_cost_for_each_bit(flat, linear, uppers[len(flat.lower)])
    eye, own = sparse.eye_array(size, format="csr"), sparse.eye_array(pairs.nnz, format="csr")
    terms = np.zeros((len(flat.lower) + 1, pairs.nnz))
    for row, upper in uppers.items():
        terms[row] = upper[pairs.row, pairs.col]
    # McCormick: z ≤ x, z ≤ y and z ≥ x + y − 1, but for the sides that the objective keeps.
    first, second, in_rows = eye[pairs.row], eye[pairs.col], terms[:-1].any(axis=0)
    envelope = sparse.block_array(
        [[-first, own], [-second, own], [first + second, -own]], format="csr"
    )
    needed = np.tile(in_rows, 3) | np.hstack([terms[-1] < 0] * 2 + [terms[-1] > 0])
    rows = sparse.hstack([flat.rows, sparse.csr_array(terms[:-1])])
    program = Flat(
        np.append(linear, terms[-1]),
        sparse.vstack([rows, envelope[needed]], format="csr"),
        np.append(flat.lower, np.full(needed.sum(), -np.inf)),
        np.append(flat.upper, np.repeat([0, 0, 1], pairs.nnz)[needed]),
    )
    return program, np.array([np.zeros(size + pairs.nnz), np.ones(size + pairs.nnz)])


def _with_a_cost_for_each_bit(
    flat: Flat, linear: np.ndarray, upper: sparse.csr_array
) -> tuple[Flat, np.ndarray]:
    """Kaufman and Broeckx: a bit's cost is at least its couplings', less their sum if it is off."""
    size, sums = len(linear), upper.sum(axis=1)
    blocks = [[flat.rows, None], [upper + sparse.diags_array(sums), -sparse.eye_array(size)]]
    program = Flat(
        np.append(linear, np.ones(size)),
        sparse.block_array(blocks, format="csr"),
        np.append(flat.lower, np.full(size, -np.inf)),
        np.append(flat.upper, sums),
    )
    return program, np.array([np.zeros(2 * size), np.append(np.ones(size), sums)])


def run_peer(peer: str, name: str, target: float, seconds: float) -> tuple[float, float]:
    """The objective at the best point found, or infinity, and the solver's own seconds."""
    flat = read_flat(name, seed=0)
    program, bounds = linearised(flat)
    values, spent = {"CP-SAT": _cp_sat, "HiGHS": _highs}[peer](program, bounds, target, seconds)
    if values is None:
        return math.inf, spent
    bits = np.round(values[: len(flat.linear)])
    paired = 0.0 if flat.quadratic is None else bits @ (flat.quadratic @ bits)
    return float(flat.linear @ bits + paired), spent


def _cp_sat(
    program: Flat, bounds: np.ndarray, target: float, seconds: float
) -> tuple[np.ndarray | None, float]:
    from ortools.sat.python import cp_model

    class StopAtTarget(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if self.objective_value <= target:
                self.stop_search()

    model, rows = cp_model.CpModel(), program.constraints
    variables = np.array([model.new_int_var(int(low), int(high), "") for low, high in bounds.T])
    assert not (rows.data % 1).any() and not (program.linear % 1).any()
    limits = np.clip([program.lower, program.upper], -(2**60), 2**60).astype(np.int64)
    for row, (low, high) in enumerate(limits.T.tolist()):
        span = slice(*rows.indptr[row : row + 2])
        terms = variables[rows.indices[span]].tolist(), rows.data[span].astype(int).tolist()
        model.add_linear_constraint(cp_model.LinearExpr.weighted_sum(*terms), low, high)
    costs = program.linear.astype(int).tolist()
    if any(costs):
        model.minimize(cp_model.LinearExpr.weighted_sum(variables.tolist(), costs))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    if solver.solve(model, StopAtTarget()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, solver.wall_time
    return np.array([solver.value(variable) for variable in variables]), solver.wall_time


def _highs(
    program: Flat, bounds: np.ndarray, target: float, seconds: float
) -> tuple[np.ndarray | None, float]:
    import highspy

    highs, rows, size = highspy.Highs(), program.constraints, len(program.linear)
    highs.silent()
    options = {"threads": 1, "time_limit": seconds, "objective_target": target, "mip_rel_gap": 0.0}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.addVars(size, *bounds)
    highs.changeColsCost(size, np.arange(size), program.linear)
    highs.changeColsIntegrality(size, np.arange(size), (bounds[1] == 1).astype(np.uint8))
    limits = program.lower, program.upper
    highs.addRows(len(limits[0]), *limits, rows.nnz, rows.indptr, rows.indices, rows.data)
    started = time.perf_counter()
    highs.run()
    spent = time.perf_counter() - started
    is_feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if is_feasible else None, spent
