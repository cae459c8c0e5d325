"""Plain models too large for the chip, in 200 submissions to the D-Wave emulator."""

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import gap
from benchmarks.support.instances import BQP, CUTS, read_bqp, read_graph
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import controls_for


def main(quick: bool = False) -> None:
    rounds, seeds = (20, range(1)) if quick else (200, range(3))
    models = {
        "G22": (read_graph("G22"), -CUTS["G22"]),
        "bqp1000-2": (read_bqp(1000, 2), -BQP[1000][2]),
    }
    # The controls are given the chip's limits, so that they are offered the same pieces.
    backends = "dwave-emulator", *controls_for("dwave-emulator")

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

    heads = ["model", "variables", "bits in a job", "dwave-emulator", "descent", "blind"]
    print_table(heads, map(row, models))
