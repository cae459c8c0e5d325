"""Mixed, integer and higher-order models of our own making, and classical answers to them."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import optimize

import qubo_compiler as qc
from qubo_compiler.problems.conversion import as_problem


def lot_sizing(items: int, periods: int, seed: int = 0) -> qc.Model:
    """Capacitated, with set-up times. Each big-M is the whole demand, as a beginner writes it."""
    random, shape = np.random.default_rng(seed), (items, periods)
    demand = random.integers(20, 120, shape) * (random.random(shape) < 0.85)
    demand[:, 0] //= 3
    model = qc.Model()
    made, stock = (model.real(name, 0, math.inf, shape=shape) for name in ("made", "stock"))
    set_up = model.binary("set_up", shape=shape)
    model.add(made[:, 0] - stock[:, 0] == demand[:, 0])
    model.add(made[:, 1:] + stock[:, :-1] - stock[:, 1:] == demand[:, 1:])
    model.add(made <= demand.sum() * set_up)
    model.add((made + 15 * set_up).sum(axis=0) <= 1.6 * demand.sum(axis=0).mean() + 20 * items)
    holding, setting = random.uniform(0.5, 2, (items, 1)), random.uniform(100, 500, (items, 1))
    model.minimize((random.uniform(1, 3, shape) * made + holding * stock + setting * set_up).sum())
    return model


def job_shop(jobs: int, machines: int, seed: int = 0) -> qc.Model:
    """Whole start times, and a bit with two big-M rows for each pair of jobs on each machine."""
    random = np.random.default_rng(seed)
    lengths = random.integers(1, 10, (jobs, machines))
    horizon, model = int(lengths.sum()), qc.Model()
    start = model.integer("start", 0, horizon, shape=lengths.shape)
    makespan = model.integer("makespan", 0, horizon)
    end = start + lengths
    for job in range(jobs):
        route = random.permutation(machines)
        model.add(end[job, route[:-1]] <= start[job, route[1:]])
        model.add(end[job, route[-1]] <= makespan)
    one, other = np.array(list(itertools.combinations(range(jobs), 2))).T
    before = model.binary("before", shape=(len(one), machines))
    model.add(end[one] <= start[other] + horizon * (1 - before))
    model.add(end[other] <= start[one] + horizon * before)
    model.minimize(makespan)
    return model


def autocorrelation(length: int) -> qc.Model:
    """The energy of a low-autocorrelation binary sequence: a quartic in spins."""
    model = qc.Model()
    spins = model.spin("s", shape=(length,))
    model.minimize(sum((spins[:-lag] * spins[lag:]).sum() ** 2 for lag in range(1, length)))
    return model


def branch_and_bound(problem: object, seconds: float) -> tuple[float, bool]:
    """HiGHS's best value for a linear problem, and whether it proved that optimal."""
    program = as_problem(problem).search_lowering.program
    found = optimize.milp(
        program.objective.linear,
        constraints=(
            program.constraints.matrix,
            program.constraints.lower,
            program.constraints.upper,
        ),
        integrality=program.integer,
        bounds=(program.lower, program.upper),
        options={"time_limit": seconds, "mip_rel_gap": 0.0},
    )
    return found.fun + program.objective.constant, found.status == 0


def correlated_features(rows: int, features: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Neighbours correlate at about 0.9, and 25 features count: more than may be chosen."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(rows, features))
    for column in range(1, features):
        X[:, column] = 0.9 * X[:, column - 1] + math.sqrt(0.19) * X[:, column]
    X += 0.5 * random.normal(size=(rows, 3)) @ random.normal(size=(3, features))
    used = random.choice(features, 25, replace=False)
    return X, X[:, used] @ random.normal(size=25) + 2 * random.normal(size=rows)


def forward_with_swaps(X: np.ndarray, y: np.ndarray, size: int) -> float:
    """The RSS after forward selection, and then the best swap for as long as one gains."""
    X, y = X - X.mean(axis=0), y - y.mean()

    def extended(subset: list[int]) -> tuple[float, list[int]]:
        basis = np.linalg.qr(X[:, subset])[0]
        residual, rest = y - basis @ (basis.T @ y), X - basis @ (basis.T @ X)
        gains = np.square(residual @ rest) / np.maximum(np.square(rest).sum(axis=0), 1e-9)
        gains[subset] = 0.0
        return residual @ residual - gains.max(), [*subset, int(gains.argmax())]

    subset: list[int] = []
    for _ in range(size):
        rss, subset = extended(subset)
    while True:
        lower, swapped = min(extended(subset[:at] + subset[at + 1 :]) for at in range(size))
        if lower >= rss * (1 - 1e-10):
            return float(rss)
        rss, subset = lower, swapped
