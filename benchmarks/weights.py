"""One submission to neal, with proven and with tuned penalty weights, beside random bits."""

import statistics

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import MIPLIB, PANEL, flat_model, gap
from benchmarks.support.control import RandomBits
from benchmarks.support.report import percentage, print_table


def gaps(name: str, seed: int) -> list[float]:
    model, best = flat_model(name)
    proven, tuned = (qc.compile(model, penalty=kind, seed=seed) for kind in (None, "tuned"))
    solutions = [compiled.solve("neal", seed=seed) for compiled in (proven, tuned)]
    return [gap(solution, best) for solution in (*solutions, tuned.solve(RandomBits(), seed=seed))]


def main(quick: bool = False) -> None:
    seeds = range(1 if quick else 3)
    names = [name for name in PANEL if name not in MIPLIB]
    table = {name: np.median([gaps(name, seed) for seed in seeds], axis=0) for name in names}
    table["median"] = np.array([statistics.median(c) for c in zip(*table.values(), strict=True)])
    rows = ([name, *map(percentage, row)] for name, row in table.items())
    print_table(["model", "proven", "tuned", "random bits"], rows)
