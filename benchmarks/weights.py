"""One submission of the whole QUBO to neal, with proven and with tuned penalty weights.

Both controls get the QUBO with the tuned weights.
"""

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import PANEL, flat_model, gap
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import controls_for


def gaps(name: str, seed: int) -> list[float]:
    model, best = flat_model(name)
    proven, tuned = (qc.compile(model, penalty=kind, seed=seed) for kind in (None, "tuned"))
    runs = (proven, "neal"), (tuned, "neal"), *((tuned, each) for each in controls_for("neal"))
    return [gap(compiled.solve(backend, seed=seed), best) for compiled, backend in runs]


def main(quick: bool = False, num_seeds: int = 3) -> None:
    seeds = range(1 if quick else num_seeds)
    table = {name: np.median([gaps(name, seed) for seed in seeds], axis=0) for name in PANEL}
    table["median"] = np.median(list(table.values()), axis=0)
    rows = ([name, *map(percentage, row)] for name, row in table.items())
    print_table(["model", "proven", "tuned", "descent", "blind"], rows)
