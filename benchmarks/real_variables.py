"""`solve` on subsets and on linear programs, in 30 submissions, beside both controls."""

from collections.abc import Iterator

import numpy as np

import qubo_compiler as qc
from benchmarks.support import public
from benchmarks.support.combinatorial import gap
from benchmarks.support.reference import reference_file
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import controls_for

ROUNDS = 30
EMULATORS = ("digital-annealer-emulator", "dwave-emulator", "cmos-emulator")
LINEAR_PROGRAMS = ("diet", "diet_infeasible", "blending", "blending_infeasible")


def subsets() -> Iterator[tuple[str, object, float]]:
    """Each with its optimum by exhaustive search, or for the portfolio its convex bound."""
    for table in ("Hitters.csv", "bodyfat.csv"):
        X, y = public.read_xy(reference_file, table)
        for size in (3, 5, 8):
            least = public.least_rss(X[:, list(public.best_subset(X, y, size))], y)
            yield f"{table}, best {size}", qc.Regression(X, y, max_features=size), least
    mean, covariance, frontier = public.read_assets(reference_file, 1)
    target, variance = frontier[1500]
    limits = {"max_assets": 10, "min_holding": 0.01}
    yield (
        "port1, 10 assets",
        qc.Portfolio(mean, covariance, target_return=target, **limits),
        variance,
    )


def linear_programs() -> Iterator[tuple[str, object, float]]:
    for name in LINEAR_PROGRAMS:
        problem = qc.read_model(reference_file(f"../cases/{name}.lp"))
        yield f"{name}.lp", problem, problem.lower_bound


def row(name: str, problem: object, best: float, backends: tuple, seeds: range) -> list[str]:
    cells = []
    for backend in (*backends, *controls_for("neal")):
        found = [qc.solve(problem, backend, rounds=ROUNDS, seed=seed) for seed in seeds]
        cells.append(percentage(np.median([gap(solution, best) for solution in found])))
    return [name, str(found[0].num_variables), *cells]


def main(quick: bool = False) -> None:
    seeds = range(1 if quick else 3)
    for problems, backends in (
        (subsets, ("neal", *EMULATORS)),
        (linear_programs, ("neal", "native")),
    ):
        rows = (row(*problem, backends, seeds) for problem in problems())
        print_table(["problem", "bits", *backends, "descent", "blind"], rows)
