"""Plain models too large for the chip, in 16 jobs on the D-Wave emulator.

The controls are given the chip's limits, so that they are offered QUBOs of the same shape.
"""

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import gap
from benchmarks.support.instances import BQP, read_bqp
from benchmarks.support.records import record_instance
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import controls_for

GRAPHS = ("G32", "G35", "G55", "G70")


def main(quick: bool = False, num_seeds: int = 3) -> None:
    rounds, seeds = (2, range(1)) if quick else (16, range(num_seeds))
    backends = "dwave-emulator", *controls_for("dwave-emulator")

    def measured(bqm: object, best: float) -> tuple[str, np.ndarray]:
        runs = [[qc.solve(bqm, b, rounds=rounds, seed=seed) for seed in seeds] for b in backends]
        gaps = np.median([[gap(solution, best) for solution in each] for each in runs], axis=1)
        return f"{runs[0][0].num_variables:,}", gaps

    table = {name: measured(*record_instance(name)) for name in GRAPHS}
    table["mean"] = "", np.mean([gaps for _, gaps in table.values()], axis=0)
    table["bqp1000-2"] = measured(read_bqp(1000, 2), -BQP[1000][2])
    rows = ([name, bits, *map(percentage, gaps)] for name, (bits, gaps) in table.items())
    print_table(["model", "bits in a job", "dwave-emulator", "descent", "blind"], rows)
