"""Reads a second on two threads against one."""

from collections.abc import Iterator

import dimod

import qubo_compiler as qc
from benchmarks.support.regression import compile_on_basis, correlated_data
from benchmarks.support.report import Unavailable, figure, print_table
from benchmarks.support.timing import timed
from qubo_backends.native.backend import available_cores


def rows(num_reads: int, repeats: int) -> Iterator[list[object]]:
    models = {
        "regression, 200 weights": compile_on_basis(*correlated_data(200, 0.7)),
        "dense BQM, 300 variables": qc.compile(
            dimod.generators.gnp_random_bqm(300, 0.5, "SPIN", random_state=0)
        ),
        "sparse BQM, 2,000 variables": qc.compile(
            dimod.generators.gnm_random_bqm(2000, 6000, "SPIN", random_state=0)
        ),
    }
    for name, compiled in models.items():
        compiled.solve(num_reads=2)
        # Alternating, so that a change in the machine's load falls on both.
        runs = [
            [timed(compiled.solve, num_reads=num_reads, num_threads=count)[1] for count in (1, 2)]
            for _ in range(repeats)
        ]
        one, two = (num_reads / min(seconds) for seconds in zip(*runs, strict=True))
        yield [name, figure(one), figure(two), f"{two / one:.2f}"]


def main(quick: bool = False) -> None:
    if available_cores() < 2:
        raise Unavailable("this process has only one core.")
    heads = ["model", "reads/s, one thread", "reads/s, two threads", "ratio"]
    print_table(heads, rows(16, 2) if quick else rows(256, 3))
