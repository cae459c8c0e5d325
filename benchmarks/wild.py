"""Public model files as their authors wrote them, on one thread, beside HiGHS and CP-SAT.

A cell is the gap to the best known value, with the first point's gap in brackets. The peers get
the linear files, and their points are checked as ours are. Times leave out reading and compiling.
"""

import argparse
import csv
import math
import warnings
from typing import Any, NamedTuple

import numpy as np

import qubo_compiler as qc
from benchmarks.support.reference import reference_file
from benchmarks.support.report import has_peer, percentage, print_row, print_table
from benchmarks.support.timing import in_fresh_process
from qubo_backends import get_backend
from qubo_backends.clock import now

# The peers' own default for mixed-integer programs, with room for rounding their integers.
_PEER_TOLERANCE = 1e-4


class Figures(NamedTuple):
    gap: float
    seconds: float
    first_gap: float | None = None

    def __str__(self) -> str:
        first = "" if self.first_gap is None else f" ({percentage(self.first_gap)})"
        return f"{percentage(self.gap)}{first}, {self.seconds:.1f} s"


def gap(objective: float | None, entry: dict[str, str]) -> float:
    if objective is None:
        return math.inf
    best, sign = float(entry["best"]), -1 if entry["sense"] == "max" else 1
    return max(sign * (objective - best), 0.0) / max(abs(best), 1.0)


def ours(problem: Any, entry: dict[str, str], backend: str, options: argparse.Namespace) -> Figures:
    effort: dict[str, Any] = {"rounds": options.rounds}
    if get_backend(backend).can_be_interrupted:
        effort = {"time_limit": options.seconds, "num_threads": 1}
    elif backend == "highs":
        effort = {"time_limit": options.seconds}
    began = now()
    solution = qc.solve(problem, backend, seed=options.seed, **effort)
    reached = solution.objective if solution.feasible else None
    return Figures(gap(reached, entry), now() - began, gap(solution.first_objective, entry))


def peer(problem: Any, entry: dict[str, str], name: str, seconds: float) -> Figures | None:
    """None for a file that is not linear."""
    program = problem.lowering.program
    if not program.is_quadratic or program.objective.quadratic is not None:
        return None
    rows = program.constraints
    arrays = program.lower, program.upper, program.linear, rows.lower, rows.upper, rows.matrix
    point, spent = in_fresh_process(PEERS[name], arrays, program.integer, seconds)
    if point is not None:
        point = np.where(program.integer, np.rint(point), point)
    is_feasible = point is not None and program.satisfied(point, _PEER_TOLERANCE)
    return Figures(gap(problem.sign * program.cost(point) if is_feasible else None, entry), spent)


def _highs(arrays: tuple[Any, ...], integer: Any, seconds: float) -> tuple[Any, float]:
    import highspy

    lower, upper, costs, row_lower, _, rows = arrays
    highs, columns = highspy.Highs(), np.arange(len(costs))
    for option, value in {"output_flag": False, "threads": 1, "time_limit": seconds}.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(costs), lower, upper)
    highs.changeColsCost(len(costs), columns, costs)
    highs.changeColsIntegrality(len(costs), columns, integer.astype(np.uint8))
    highs.addRows(len(row_lower), *arrays[3:5], rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.run()
    has_point = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if has_point else None, highs.getRunTime()


def _cp_sat(arrays: tuple[Any, ...], integer: Any, seconds: float) -> tuple[Any, float]:
    """Through the model builder, which scales real numbers for it."""
    from ortools.linear_solver.python import model_builder
    from scipy import sparse

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    model.helper.fill_model_from_sparse_data(*arrays[:5], sparse.csr_matrix(arrays[5]))
    for variable in np.flatnonzero(integer).tolist():
        model.helper.set_var_integrality(variable, True)
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters("num_workers:1")
    found = solver.solve(model).name in ("OPTIMAL", "FEASIBLE")
    return solver.values(model.get_variables()).to_numpy() if found else None, solver.wall_time


PEERS = {"HiGHS": _highs, "CP-SAT": _cp_sat}


def totals(label: str, results: list[dict[str, Figures]], solvers: list[str]) -> list[list[object]]:
    rows = []
    for solver in solvers:
        found = [result[solver] for result in results if solver in result]
        gaps = np.array(
            [[it.gap, math.inf if it.first_gap is None else it.first_gap] for it in found]
        )
        counts = []
        for most in (1e300, 0.05, 0.01):
            reached, first = (gaps.reshape(-1, 2) <= most).sum(axis=0)
            counts.append(f"{reached}" if solver in PEERS else f"{reached} ({first})")
        longest = max((it.seconds for it in found), default=0.0)
        rows.append([label, solver, len(found), *counts, f"{longest:.1f}"])
    return rows


def main(quick: bool = False) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks wild", description=__doc__)
    parser.add_argument("--files", nargs="+", default=[""], help="parts of the files' paths")
    parser.add_argument("--most-variables", type=int, default=math.inf)
    parser.add_argument("--backends", nargs="*", default=["native"])
    parser.add_argument("--solvers", nargs="*", default=list(PEERS), choices=list(PEERS))
    parser.add_argument("--seconds", type=float, default=1.0 if quick else 10.0)
    parser.add_argument("--rounds", type=int, default=30, help="for a backend that takes QUBOs")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    peers = [name for name in options.solvers if name != "CP-SAT" or has_peer("ortools")]
    solvers, everything, linear = options.backends + peers, [], []

    index = reference_file("wild/index.csv").read_text().splitlines()
    print_row(["file", "variables", *solvers])
    print_row(["---"] * (2 + len(solvers)))
    for entry in list(csv.DictReader(index))[:: 8 if quick else 1]:
        file = entry["file"]
        is_wanted = any(part in file for part in options.files)
        if not is_wanted or int(entry["variables"]) > options.most_variables:
            continue
        problem = qc.read_model(reference_file(f"wild/{file}"))
        result = {backend: ours(problem, entry, backend, options) for backend in options.backends}
        for name in peers:
            if figures := peer(problem, entry, name, options.seconds):
                result[name] = figures
        print_row([file, entry["variables"], *(result.get(name, "") for name in solvers)])
        everything.append(result)
        if "linear" in entry["kind"] and (".lp" in file or ".mps" in file):
            linear.append(result)
    print()
    heads = ["files", "solver", "count", "feasible", "within 5%", "within 1%", "longest, s"]
    rows = totals("all", everything, solvers) + totals("linear LP and MPS", linear, solvers)
    print_table(heads, rows)
