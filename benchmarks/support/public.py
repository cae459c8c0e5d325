"""Public problems with known answers. Each reader takes a function that finds a data file."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

import qubo_compiler as qc

Finder = Callable[[str], Path]

# The target and the reading options of each table that has at most 20 predictors.
TABLES = {
    "winequality-red.csv": ("quality", {}),
    "concrete.csv": ("strength", {}),
    "Advertising.csv": ("Sales", {}),
    "insurance.csv": ("charges", {}),
    "abalone.data": ("Rings", {}),
    "Hitters.csv": ("Salary", {}),
    "auto-mpg.data": (1, {}),
    "prostate.data": ("lpsa", {"drop": "train"}),
    "airfoil_self_noise.dat": (6, {}),
    "ENB2012_data.xlsx": ("Y1", {"drop": "Y2"}),
    "bodyfat.csv": ("BodyFat", {"drop": "Density"}),
    "Real estate valuation data set.xlsx": ("Y house price of unit area", {}),
    "banknote_authentication.csv": (5, {}),
}
SUBSET_TABLES = ("prostate.data", "bodyfat.csv", "Hitters.csv")
CLASSIFICATION_TABLES = {"banknote_authentication.csv": 5, "sonar.csv": 61}

# NIST's polynomial degree (None: the columns as they are), intercept and certified RSS.
NIST = {
    "Norris": (1, True, 26.6173985294224),
    "Pontius": (2, True, 1.55761768796992e-6),
    "NoInt1": (1, False, 127.272727272727),
    "NoInt2": (1, False, 0.272727272727273),
    "Longley": (None, True, 836424.055505915),
    "Wampler1": (5, True, 0.0),
    "Wampler2": (5, True, 0.0),
    "Wampler3": (5, True, 83554268.0),
    "Wampler4": (5, True, 835542680000.0),
    "Wampler5": (5, True, 8.3554268e15),
    "Filip": (10, True, 7.95851382172941e-4),
}

# Published optima.
BOX_QPS = {
    "spar020-100-1": 706.5,
    "spar020-100-2": 856.5,
    "spar030-060-2": 1377.17308,
    "spar040-100-3": 1866.07447,
    "spar050-050-1": 1198.40909,
    "spar060-020-1": 1212.0,
    "spar070-025-1": 2538.90909,
    "spar080-050-2": 4449.20455,
    "spar100-075-1": 7384.19565,
}
BINARY_PROGRAMS = {
    "p0033.mps": 3089,
    "stein27.mps": 18,
    "lseu.mps": 1120,
    "block_milp.lp": -88,
    "enigma.mps": 0,
}
# From the highest return to the least variance, of 2,000.
FRONTIER_POINTS = (0, 500, 1000, 1500, 1999)


def read_xy(find: Finder, name: str) -> tuple[np.ndarray, np.ndarray]:
    from qubo_compiler.data import Features

    target, options = TABLES.get(name) or (CLASSIFICATION_TABLES[name], {})
    table = qc.read_table(find(f"tables/{name}"), target=target, **options)
    return Features.of(table.X).matrix(table.X), np.asarray(table.y, float)


def read_nist(find: Finder, name: str) -> tuple[np.ndarray, np.ndarray]:
    table, degree = np.loadtxt(find(f"nist/{name}.dat"), skiprows=60), NIST[name][0]
    return table[:, 1:] ** np.arange(1, (degree or 1) + 1), table[:, 0]


def read_assets(find: Finder, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Means, covariance, and the published frontier as rows of return and variance."""
    count, *rest = find(f"portfolio/port{number}.txt").read_text().split()
    values, size = np.array(rest, float), int(count)
    mean, deviation = values[: 2 * size].reshape(size, 2).T
    rows, columns, entries = values[2 * size :].reshape(-1, 3).T
    correlation = np.zeros((size, size))
    correlation[rows.astype(int) - 1, columns.astype(int) - 1] = entries
    correlation += np.triu(correlation, k=1).T
    frontier = np.loadtxt(find(f"portfolio/portef{number}.txt"))
    return mean, correlation * np.outer(deviation, deviation), frontier


def read_box_qp(find: Finder, name: str) -> qc.QuadraticProgram:
    values = np.array(find(f"boxqp/{name}.in").read_text().split(), float)
    size = int(values[0])
    linear, quadratic = values[1 : size + 1], values[size + 1 :].reshape(size, size)
    return qc.QuadraticProgram(quadratic / 2, linear, bounds=(0, 1), maximise=True)


def least_rss(X: np.ndarray, y: np.ndarray) -> float:
    """By `lstsq`, with an intercept."""
    X, y = X - X.mean(axis=0), y - y.mean()
    X = X / np.where(X.any(axis=0), np.linalg.norm(X, axis=0), 1)
    return float(np.square(X @ np.linalg.lstsq(X, y, rcond=1e-11)[0] - y).sum())


def best_subset(X: np.ndarray, y: np.ndarray, size: int) -> tuple[int, ...]:
    """By exhaustive search."""
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    gram, pull = X.T @ X, X.T @ y
    subsets = np.array(list(itertools.combinations(range(X.shape[1]), size)))
    weights = np.linalg.solve(gram[subsets[:, :, None], subsets[:, None]], pull[subsets, None])
    return tuple(subsets[(weights[..., 0] * pull[subsets]).sum(axis=1).argmax()].tolist())


def lasso(X: np.ndarray, y: np.ndarray, strength: float) -> tuple[float, np.ndarray, float]:
    """`l1` at a share of the value that zeroes every weight, and scikit-learn's fit for it."""
    from sklearn.linear_model import Lasso

    l1 = 2 * strength * np.abs((X - X.mean(axis=0)).T @ y).max()
    fit = Lasso(l1 / (2 * len(y)), tol=1e-12, max_iter=10**6).fit(X, y)
    return l1, fit.coef_, np.square(y - fit.predict(X)).sum() + l1 * np.abs(fit.coef_).sum()
