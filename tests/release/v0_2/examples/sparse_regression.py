"""The best three of eight features beside exhaustive search, and the lasso on the same data."""

from itertools import combinations

import numpy as np

import qubo_compiler as qc

random = np.random.default_rng(0)
X = random.normal(size=(80, 8)) + random.normal(size=(80, 1))
y = X @ [3, 0, 0, -2, 0, 0.3, 1.5, 0] + random.normal(size=80)


def rss(columns):
    return np.linalg.lstsq(np.column_stack([np.ones(80), X[:, columns]]), y)[1][0]


subset = qc.compile(qc.Regression(X, y, max_features=3)).solve(rounds=10)
print("best subset      ", np.flatnonzero(subset.values[1:]).tolist())
print("exhaustive search", list(min(combinations(range(8), 3), key=rss)))

lasso = qc.compile(qc.Regression(X, y, l1=40)).solve(rounds=10)
print("lasso weights    ", lasso.values[1:].round(3))
