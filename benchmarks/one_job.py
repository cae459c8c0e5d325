"""`solve` in one submission, which is what a paid backend gets unasked.

Each figure is the median over the seeds, each with the variables and rows in another order. The
controls are given neal's QUBOs.
"""

import numpy as np

import qubo_compiler as qc
from benchmarks.devices import EMULATORS
from benchmarks.support.combinatorial import PANEL, flat_model, gap
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import controls_for


def gaps(name: str, seed: int) -> list[float]:
    model, best = flat_model(name, seed)
    backends = "neal", *EMULATORS, *controls_for("neal")
    solutions = [qc.solve(model, backend, rounds=1, seed=seed) for backend in backends]
    first = solutions[0].first_objective
    before = np.inf if first is None else (first - best) / abs(best)
    return [before, *(gap(solution, best) for solution in solutions)]


def main(quick: bool = False, num_seeds: int = 3) -> None:
    names, seeds = (PANEL[::4], range(1)) if quick else (PANEL, range(num_seeds))
    table = {name: np.median([gaps(name, seed) for seed in seeds], axis=0) for name in names}
    table["median"] = np.median(list(table.values()), axis=0)
    rows = ([name, *map(percentage, row)] for name, row in table.items())
    print_table(["model", "first point", "neal", *EMULATORS, "descent", "blind"], rows)
