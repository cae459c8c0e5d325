"""Moves a second of `native`'s general kernel, beside CP-SAT's local search, on one thread.

Both get each file with no first point. A move is priced when its effect is worked out, and few are
then made. CP-SAT keeps scores between its moves, so it prices fewer of them for each that it makes.
"""

import csv
import os
import re
from tempfile import TemporaryFile
from typing import Any

import numpy as np

import qubo_compiler as qc
from benchmarks.support.reference import reference_file
from benchmarks.support.report import has_peer, percentage, print_table
from benchmarks.support.timing import in_fresh_process
from benchmarks.wild import gap
from qubo_backends import get_backend

FILES = "air04 seymour cod105 eil33-2 graph20-20-1rand reblock115 gen-ip002 wachplan c10400"


def ours(program: Any, seconds: float) -> tuple[Any, float]:
    # This loads the kernel.
    get_backend("native", num_sweeps=1, num_reads=1).submit_constrained(program)
    backend = get_backend("native", time_limit=seconds, num_threads=1)
    samples = backend.submit_constrained(program).result()
    return samples.record.sample[samples.record.energy.argmin()], samples.info["moves_per_second"]


def cp_sat(arrays: tuple[Any, ...], seconds: float) -> tuple[Any, float, float]:
    """Its point, and the moves that it prices and makes in a second, from its log."""
    from ortools.linear_solver.python import model_builder
    from scipy import sparse

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    model.helper.fill_model_from_sparse_data(*arrays[:5], sparse.csr_matrix(arrays[5]))
    for variable in range(len(arrays[0])):
        model.helper.set_var_integrality(variable, True)
    solver.set_time_limit_in_seconds(seconds)
    solver.enable_output(True)
    settings = "num_workers:1,use_ls_only:true,cp_model_presolve:false"
    solver.set_solver_specific_parameters(settings)
    with TemporaryFile("w+") as log:
        # This runs in a process of its own, whose output nothing else needs.
        os.dup2(log.fileno(), 1)
        found = solver.solve(model).name in ("OPTIMAL", "FEASIBLE")
        log.seek(0)
        head, *lines = re.search(r"LS stats(.*?)\n\n", log.read(), re.S)[1].splitlines()
    counts = [line.split(":")[1].replace("'", "").split() for line in lines]
    totals = dict(zip(head.split(), np.array(counts, int).sum(axis=0), strict=True))
    point = solver.values(model.get_variables()).to_numpy() if found else None
    made = totals["LinMoves"] + totals["GenMoves"]
    return point, totals["ScoreComputed"] / solver.wall_time, made / solver.wall_time


def row(entry: dict[str, str], seconds: float) -> list[object]:
    problem = qc.read_model(reference_file(f"wild/{entry['file']}"))
    program = problem.lowering.program
    # One file leaves its integers without upper bounds, which its rows imply.
    program = program.with_parts(upper=program.upper.clip(max=1000))

    def reached(point: Any) -> str:
        is_feasible = point is not None and program.satisfied(point)
        return percentage(gap(problem.sign * program.cost(point) if is_feasible else None, entry))

    point, priced = ours(program, seconds)
    cells = [entry["file"], reached(point), f"{priced:,.0f}"]
    if has_peer("ortools"):
        rows = program.constraints
        arrays = program.lower, program.upper, program.linear, rows.lower, rows.upper, rows.matrix
        point, theirs, made = in_fresh_process(cp_sat, arrays, seconds)
        cells += [reached(point), f"{theirs:,.0f}", f"{made:,.0f}", f"{priced / theirs:.2f}"]
    return cells


def main(quick: bool = False) -> None:
    index = csv.DictReader(reference_file("wild/index.csv").read_text().splitlines())
    names = FILES.split()[1::4] if quick else FILES.split()
    entries = [entry for entry in index if any(f"/{name}." in entry["file"] for name in names)]
    heads = ["file", "native's gap", "priced a second"]
    if has_peer("ortools"):
        heads += ["CP-SAT's gap", "priced a second", "made a second", "ratio priced"]
    print_table(heads, (row(entry, 1.0 if quick else 10.0) for entry in entries))
