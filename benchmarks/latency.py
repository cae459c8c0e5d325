"""The default `solve` on 400 variables once warm, and the first one in a new process."""

import os
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from unittest import mock

import qubo_compiler as qc
from benchmarks.support.regression import compile_on_basis, correlated_data
from benchmarks.support.report import figure, milliseconds, print_table
from benchmarks.support.timing import in_fresh_process, median_seconds, timed

NUM_WEIGHTS = 40
CORRELATION = 0.7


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


def first_solve(plain: bool) -> float:
    """Seconds, with numba's import and any compilation."""
    compiled = compile_on_basis(*correlated_data(NUM_WEIGHTS, CORRELATION))
    return timed((qc.compile(compiled.bqm) if plain else compiled).solve)[1]


def cold_rows() -> Iterator[list[object]]:
    for name, plain in {"compiled model": False, "plain BQM": True}.items():
        with TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            yield [name, *(figure(in_fresh_process(first_solve, plain)) for _ in range(2))]


def main(quick: bool = False) -> None:
    print_table(["model", "variables", "solve, ms"], warm_rows(11 if quick else 101))
    if not quick:
        print_table(["first solve in a process", "empty cache, s", "cached, s"], cold_rows())
