"""Time and memory of large, sparse programs, each in a new process, beside dimod by hand."""

import time

import dimod
import numpy as np
from scipy import sparse

import qubo_compiler as qc
from benchmarks.support.report import figure, print_table
from benchmarks.support.timing import in_fresh_process, peak_megabytes

GROUP = 4


def one_hot_groups(size: int, by_hand: bool) -> list[object]:
    random = np.random.default_rng(0)
    ends = random.integers(size, size=(2, 3 * size))
    couplings = sparse.coo_array((random.normal(size=3 * size), ends), (size, size))
    linear = random.normal(size=size)
    groups = sparse.csr_array((np.ones(size), (np.arange(size) // GROUP, np.arange(size))))
    compile, program, started = qc.compile, qc.QuadraticProgram, time.process_time()
    if by_hand:
        whole = (couplings + 10 * groups.T @ groups).tocoo()
        bqm = dimod.BQM.from_numpy_vectors(linear - 20, (*whole.coords, whole.data), 0, "BINARY")
    else:
        keywords = {"bounds": (0, 1), "integrality": 1, "constraints": (groups, 1, 1)}
        bqm = compile(program(couplings, linear, **keywords)).bqm
    name = "dimod by hand, with a guessed weight" if by_hand else "compile, to a BQM"
    return _row(f"{size:,} binaries in groups of {GROUP}", name, len(bqm), started)


def chain(size: int) -> list[object]:
    quadratic = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    linear, started = np.random.default_rng(0).normal(size=size), time.process_time()
    solution = qc.compile(qc.QuadraticProgram(quadratic, linear, bounds=(-1, 1))).solve()
    return _row(f"a chain of {size:,} reals", "compile and solve", solution.num_variables, started)


def _row(program: str, work: str, bits: int, started: float) -> list[object]:
    return [
        program,
        work,
        f"{bits:,}",
        figure(time.process_time() - started),
        figure(peak_megabytes()),
    ]


def main(quick: bool = False) -> None:
    sizes = (20_000,) if quick else (200_000, 2_000_000)
    rows = [
        in_fresh_process(one_hot_groups, size, hand) for size in sizes for hand in (False, True)
    ]
    rows.append(in_fresh_process(chain, 10_000 if quick else 100_000))
    print_table(["program", "work", "bits", "CPU, s", "peak, MB"], rows)
