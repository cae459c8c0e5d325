"""One submission to neal, with proven and with tuned penalty weights, beside random bits."""

import statistics

import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import flat_model
from benchmarks.support.control import RandomBits
from benchmarks.support.report import print_table

PANEL = (
    "nug12",
    "had20",
    "gr24",
    "C125-9",
    "cb5.100-00",
    "jeu_100_25_1",
    "QPLIB_3834",
    "QPLIB_3714",
)


def gap(solution: qc.Solution, best: float) -> float:
    return (solution.objective - best) / abs(best) if solution.feasible else np.inf


def gaps(name: str, seed: int) -> list[float]:
    model, best = flat_model(name)
    proven, tuned = (qc.compile(model, penalty=kind, seed=seed) for kind in (None, "tuned"))
    solutions = [compiled.solve("neal", seed=seed) for compiled in (proven, tuned)]
    return [gap(solution, best) for solution in (*solutions, tuned.solve(RandomBits(), seed=seed))]


def shown(share: float) -> str:
    return "infeasible" if share == np.inf else f"{share:.1%}"


def main(quick: bool = False) -> None:
    seeds = range(1 if quick else 3)
    table = {name: np.median([gaps(name, seed) for seed in seeds], axis=0) for name in PANEL}
    table["median"] = np.array([statistics.median(c) for c in zip(*table.values(), strict=True)])
    rows = ([name, *map(shown, row)] for name, row in table.items())
    print_table(["model", "proven", "tuned", "random bits"], rows)
