"""Compiled regressions: `native` as it comes, against neal with a multiple of its time.

The control is `native` with no sweeps, which only descends on the factors.
"""

import math
import statistics
from collections.abc import Iterator
from itertools import product

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from threadpoolctl import threadpool_limits

from benchmarks.support.regression import BINARY_BASIS, compile_on_basis, correlated_data
from benchmarks.support.report import figure, milliseconds, print_table
from benchmarks.support.timing import timed
from qubo_compiler.experiment import BASIS as PUBLISHED_BASIS

BASES = {"binary": BINARY_BASIS, "published": PUBLISHED_BASIS}
SEEDS = range(5)
# neal's first temperature over what the largest bit costs alone, its last over what the smallest
# costs, and its reads. Colder starts and linear schedules do far worse.
SCHEDULES = ((1, 0.03, 1), (0.2, 0.03, 1), (1, 5, 1), (0.2, 0.5, 1), (1, 0.03, 8), (1, 5, 8))


def best_of_neal(bqm: dimod.BinaryQuadraticModel, costs: np.ndarray, seconds: float) -> float:
    """The lowest energy of any schedule. Each gets all of `seconds`, for annealing alone."""
    sample, lowest = SimulatedAnnealingSampler().sample, math.inf
    for seed, (hot, cold, reads) in enumerate(SCHEDULES):
        betas = 1 / (hot * costs.max()), 1 / (cold * costs.min())
        # A short run shows how many sweeps fit.
        trial = max(20, 10**7 // bqm.num_interactions)
        timing = sample(bqm, beta_range=betas, num_sweeps=trial, seed=seed).info["timing"]
        sweeps = math.ceil(trial * seconds / (1e-9 * timing["sampling_ns"]) / reads)
        found = sample(bqm, beta_range=betas, num_reads=reads, num_sweeps=sweeps, seed=seed)
        lowest = min(lowest, found.first.energy)
    return lowest


def compare(num_weights: int, correlation: float, basis: str) -> list[object]:
    X, y = correlated_data(num_weights, correlation)
    compiled = compile_on_basis(X, y, BASES[basis])
    compiled.solve(num_threads=1)
    runs = [timed(compiled.solve, seed=seed, num_threads=1) for seed in SEEDS]
    ours = statistics.median(solution.objective for solution, _ in runs)
    seconds = statistics.median(seconds for _, seconds in runs)
    descents = [compiled.solve(seed=seed, num_sweeps=0).objective for seed in SEEDS]
    costs = np.outer(np.square(X).sum(axis=0), np.square(BASES[basis]))
    for multiple in (1, 3, 10, 30, 100) if num_weights < 50 else (100,):
        theirs = best_of_neal(compiled.bqm, costs, multiple * seconds)
        if matched := theirs <= ours * (1 + 1e-9):
            break
    least = np.square(X @ np.linalg.lstsq(X, y)[0] - y).sum()
    verdict = f"within {multiple}×" if matched else f"not in {multiple}×"
    cells = (
        milliseconds(seconds),
        *map(figure, (ours, statistics.median(descents), theirs, least)),
        verdict,
    )
    return [num_weights, correlation, basis, *cells]


def rows(quick: bool) -> Iterator[list[object]]:
    sizes, correlations = ((10, 50), (0.9,)) if quick else ((10, 50, 200), (0.5, 0.9))
    for basis, size, correlation in product(BASES, sizes, correlations):
        yield compare(size, correlation, basis)


def main(quick: bool = False) -> None:
    heads = ["weights", "correlation", "basis", "native, ms", "native RSS", "no sweeps"]
    with threadpool_limits(1):
        print_table([*heads, "neal RSS", "least squares", "neal matches it"], rows(quick))
