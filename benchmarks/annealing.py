"""Where annealing matters: neal against both controls, in 10 submissions.

Descent is given whichever strategy and size of job suit it best, for each model.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import flat_model, gap
from benchmarks.support.records import record_instance
from benchmarks.support.reference import reference_file
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import BlindBackend

ROUNDS = 10
CUTS = ("G32", "G35", "G55", "G70")
SETS = ("C500-9", "brock400-1", "frb45-21-3", "R_1000_005_1")
# With their proven optima.
MAXSAT = {"404.wcsp.log": 114, "auctions_wt-cat_sched_60_70_0003.txt": 61169}
FOR_DESCENT = ({}, {"strategy": "moves"}, {"max_variables": 500}, {"max_variables": 100})


def models(step: int) -> Iterator[tuple[str, str, Any, float]]:
    for name in CUTS[::step]:
        yield name, "cut", *record_instance(name)
    for name in SETS[::step]:
        yield name, "independent set", *flat_model(name)
    for name in list(MAXSAT)[::step]:
        path = reference_file(f"wild/maxsat/{name}.wcnf.gz")
        yield name[:12], "MaxSAT", qc.read_model(path), MAXSAT[name]


def gaps(model: Any, best: float, seeds: range) -> list[float]:
    def median(backend: Any, **options: Any) -> float:
        runs = (qc.solve(model, backend, rounds=ROUNDS, seed=seed, **options) for seed in seeds)
        return float(np.median([gap(solution, best) for solution in runs]))

    descent = min(median("descent", **options) for options in FOR_DESCENT)
    return [median("neal"), descent, median(BlindBackend())]


def main(quick: bool = False, num_seeds: int = 3) -> None:
    step, seeds = (4, range(1)) if quick else (1, range(num_seeds))
    table = {(name, kind): gaps(model, best, seeds) for name, kind, model, best in models(step)}
    table["median", ""] = np.median(list(table.values()), axis=0).tolist()
    rows = ([*names, *map(percentage, row)] for names, row in table.items())
    print_table(["model", "kind", "neal", "descent", "blind"], rows)
