"""Plain models too large for the chip, in 200 submissions to the D-Wave emulator."""

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import gap
from benchmarks.support.control import RandomBits
from benchmarks.support.instances import BQP, CUTS, read_bqp, read_graph
from benchmarks.support.report import percentage, print_table


def main(quick: bool = False) -> None:
    rounds, seeds = (20, range(1)) if quick else (200, range(3))
    models = {
        "G22": (read_graph("G22"), -CUTS["G22"]),
        "bqp1000-2": (read_bqp(1000, 2), -BQP[1000][2]),
    }
    # The control is given the chip's limits, so that it is offered the same pieces.
    backends = "dwave-emulator", RandomBits(like="dwave-emulator", num_reads=100)

    def row(name: str) -> list[str]:
        bqm, best = models[name]
        runs = [[qc.solve(bqm, b, rounds=rounds, seed=seed) for seed in seeds] for b in backends]
        gaps = [np.median([gap(solution, best) for solution in each]) for each in runs]
        return [
            name,
            f"{bqm.num_variables:,}",
            str(runs[0][0].num_variables),
            *map(percentage, gaps),
        ]

    heads = ["model", "variables", "bits in a job", "dwave-emulator", "random bits"]
    print_table(heads, map(row, models))
