"""Time and memory of a regression from 200 to 2,000 weights of 10 bits, each in a new process."""

import numpy as np

import qubo_compiler as qc
from benchmarks.support.regression import compile_on_basis, correlated_data
from benchmarks.support.report import figure, print_table
from benchmarks.support.timing import in_fresh_process, peak_megabytes, timed
from qubo_backends.model import Floats


def compile_with_pilot(X: Floats, y: Floats) -> qc.Compiled:
    return qc.compile(qc.Regression(X, y, fit_intercept=False), bits=10)


ENCODINGS = {"fixed basis": compile_on_basis, "chosen ranges": compile_with_pilot}


def row(encoding: str, num_weights: int) -> list[object]:
    compile_on_basis(*correlated_data(5, 0.7)).solve()
    X, y = correlated_data(num_weights, 0.7)
    compiled, compiling = timed(ENCODINGS[encoding], X, y)
    solution, solving = timed(compiled.solve)
    peak = peak_megabytes()
    least = np.square(X @ np.linalg.solve(X.T @ X, X.T @ y) - y).sum()
    cells = *map(figure, (compiling, solving, peak)), f"{solution.objective / least - 1:.2%}"
    return [encoding, f"{num_weights:,}", f"{compiled.num_variables:,}", *cells]


def main(quick: bool = False) -> None:
    sizes = (200, 500) if quick else (200, 500, 1000, 2000)
    heads = ["encoding", "weights", "variables", "compile, s", "solve, s", "peak, MB"]
    rows = (in_fresh_process(row, encoding, size) for encoding in ENCODINGS for size in sizes)
    print_table([*heads, "RSS above least squares"], rows)
