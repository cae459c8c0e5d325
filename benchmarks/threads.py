"""Reads a second on two threads against one, for each of `native`'s kernels."""

import math
from collections.abc import Iterator
from typing import Any

import dimod
import numpy as np

import qubo_compiler as qc
from benchmarks.support.regression import compile_on_basis, correlated_data
from benchmarks.support.report import Unavailable, figure, print_table
from benchmarks.support.timing import timed
from qubo_backends.native.backend import available_cores


def permutation(size: int, *, tour: bool) -> qc.Model:
    rng, model = np.random.default_rng(0), qc.Model()
    x = model.permutation("x", size)
    first, second = (np.triu(rng.integers(1, 100, (size, size)), 1) for _ in range(2))
    after = x[np.roll(np.arange(size), -1)] if tour else (second + second.T) @ x
    model.minimize(((x @ (first + first.T)) * after).sum())
    return model


def knapsack(size: int, *, overtime: bool) -> qc.Model:
    """With `overtime`, more of each capacity can be bought."""
    rng, model = np.random.default_rng(0), qc.Model()
    x, weights = model.binary("x", shape=size), rng.integers(1, 100, (5, size))
    bought = model.real("bought", 0, 500, shape=5) if overtime else np.zeros(5)
    model.add(weights @ x - bought <= weights.sum(axis=1) // 3)
    if overtime:
        model.add(bought.sum() <= 700)
    model.maximize((weights.mean(axis=0) + 30 * rng.random(size)) @ x - 0.2 * bought.sum())
    return model


def facilities(sites: int, customers: int) -> qc.Model:
    rng, model = np.random.default_rng(0), qc.Model()
    opened = model.binary("opened", shape=sites)
    sent = model.real("sent", 0, shape=(sites, customers))
    demand = rng.integers(5, 35, customers)
    model.add(sent.sum(axis=0) == demand)
    model.add(sent.sum(axis=1) <= 3 * demand.sum() // sites * opened)
    freight = rng.uniform(0, 20, (sites, customers))
    model.minimize(rng.integers(300, 900, sites) @ opened + (freight * sent).sum())
    return model


def cases() -> dict[str, tuple[Any, dict[str, Any]]]:
    """Each with the options that it is solved with."""
    generate = dimod.generators
    regression = compile_on_basis(*correlated_data(200, 0.7))
    return {
        "values: regression, 200 weights": (regression, {}),
        "published: 20 weights, 2,000 sweeps": (
            compile_on_basis(*correlated_data(20, 0.7)),
            {"schedule": "published", "num_sweeps": 2000},
        ),
        "flips: dense, 300 variables": (
            generate.gnp_random_bqm(300, 0.5, "SPIN", random_state=0),
            {},
        ),
        "relaxation: dense, 500 spins": (generate.ran_r(1, 500, seed=0), {}),
        "population: sparse, 2,000 variables": (
            generate.gnp_random_bqm(2000, 0.003, "SPIN", random_state=0),
            {},
        ),
        "assignment of 20": (permutation(20, tour=False), {"num_sweeps": 2000}),
        "tour of 30": (permutation(30, tour=True), {"num_sweeps": 2000}),
        "knapsack, 200 items": (knapsack(200, overtime=False), {"num_sweeps": 300}),
        "mixed: knapsack, 5 reals": (knapsack(40, overtime=True), {"num_sweeps": 30}),
        "mixed: facilities, 2,000 reals": (facilities(25, 80), {"num_sweeps": 5}),
        "subset: 8 of 100 features": (
            qc.Regression(*correlated_data(100, 0.7), max_features=8),
            {"num_sweeps": 200},
        ),
    }


def compare(problem: Any, options: dict[str, Any], seconds: float, repeats: int) -> list[str]:
    def solve(num_reads: int, num_threads: int) -> float:
        more = {"num_reads": num_reads, "num_threads": num_threads, "rounds": 1}
        return timed(qc.solve, problem, "native", **options, **more)[1]

    solve(2, 1)
    # Preparing a model takes one thread, so the rates are of what more reads add to a call.
    fixed = min(solve(2, 1) for _ in range(2)), min(solve(2, 2) for _ in range(2))
    count = 2 * math.ceil(2 * seconds / max(solve(6, 1) - fixed[0], 0.01))
    # Alternating, so that a change in the machine's load falls on both.
    runs = [[solve(2 + count, threads) for threads in (1, 2)] for _ in range(repeats)]
    one, two = count / (np.min(runs, axis=0) - fixed)
    return [figure(one), figure(two), f"{two / one:.2f}"]


def rows(seconds: float, repeats: int) -> Iterator[list[str]]:
    for name, (problem, options) in cases().items():
        yield [name, *compare(problem, options, seconds, repeats)]


def main(quick: bool = False) -> None:
    if available_cores() < 2:
        raise Unavailable("this process has only one core.")
    heads = ["kernel and model", "reads/s, one thread", "reads/s, two threads", "ratio"]
    print_table(heads, rows(0.1, 1) if quick else rows(1.0, 3))
