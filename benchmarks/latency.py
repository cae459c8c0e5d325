"""The default `solve` on 400 variables once warm, and a whole small solve in a new process."""

import os
import subprocess
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np

import qubo_compiler as qc
from benchmarks.support.regression import compile_on_basis, correlated_data
from benchmarks.support.report import figure, milliseconds, print_table
from benchmarks.support.timing import median_seconds, timed

NUM_WEIGHTS = 40
CORRELATION = 0.7
LIBRARIES = "import numpy, scipy.linalg, scipy.sparse, dimod, numba"
TRIVIAL = f"{LIBRARIES}; numba.njit(lambda x: x + 1)(1)"
PROBLEMS = {
    "knapsack": "qc.QuadraticProgram(None, np.arange(20) % 7 + 1, bounds=(0, 1), integrality=1, "
    "constraints={'weight': (np.arange(20) + 3, None, 70)}, maximise=True)",
    "regression": "qc.Regression(np.vander(np.arange(20.0), 4)[:, :3], np.sin(np.arange(20)))",
    "dense BQM": "dimod.generators.ran_r(1, 40, seed=0)",
    "sparse BQM": "dimod.generators.gnp_random_bqm(200, 0.04, 'SPIN', random_state=0)",
}


def warm_rows(repeats: int) -> Iterator[list[object]]:
    X, y = correlated_data(NUM_WEIGHTS, CORRELATION)
    models = {
        "ranges chosen by the compiler": qc.compile(
            qc.Regression(X, y, fit_intercept=False), bits=10
        ),
        "fixed basis, no pilot": compile_on_basis(X, y),
    }
    for name, compiled in models.items():
        seconds = median_seconds(lambda seed, model=compiled: model.solve(seed=seed), repeats)
        yield [name, compiled.num_variables, milliseconds(seconds)]


def seconds_to_run(program: str, folder: str) -> float:
    """In a new process, with Python's bytecode and numba's cache both kept in `folder`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPYCACHEPREFIX": folder}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", program]
    return timed(subprocess.run, command, env=environment, check=True)[1]


def cold_rows() -> Iterator[list[object]]:
    with TemporaryDirectory() as folder:
        seconds_to_run(f"{LIBRARIES}; import qubo_compiler; qubo_compiler.solve", folder)
        for name, problem in PROBLEMS.items():
            program = f"import dimod, numpy as np, qubo_compiler as qc; qc.solve({problem})"
            first = seconds_to_run(program, folder)
            runs = [[seconds_to_run(one, folder) for one in (program, LIBRARIES)] for _ in range(5)]
            cached, libraries = np.median(runs, axis=0)
            yield [
                name,
                figure(first),
                figure(first / seconds_to_run(TRIVIAL, folder)),
                *(f"{x:.2f}" for x in (cached, libraries, cached / libraries)),
            ]


def main(quick: bool = False) -> None:
    print_table(["model", "variables", "solve, ms"], warm_rows(11 if quick else 101))
    if not quick:
        heads = ["a new process solves", "first ever, s", "over compiling one trivial function"]
        heads += ["cached, s", "imports alone, s", "ratio"]
        print_table(heads, cold_rows())
