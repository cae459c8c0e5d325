"""A small compiled model of every kind of problem and encoding."""

import dimod
import numpy as np
import pandas as pd

import qubo_compiler as qc
from qubo_compiler.problems.binary import Maximised

_random = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "size": _random.normal(50, 10, 12),
        "sold": pd.date_range("2020-01-01", periods=12, freq="5D"),
        "town": ["Ayr", "Bath", "Côme"] * 4,
    }
)
Y = pd.Series(2 * X["size"] + _random.normal(size=12), name="price")
POINTS = _random.normal(size=(12, 2))
PLAIN = qc.Regression(POINTS, Y)


def mixed_program():
    rows = {"room": ([1, 2, 0.5], -np.inf, 3.3), ("pair", 1): ([1, -1, 0], -1, 1)}
    return qc.QuadraticProgram(
        -np.eye(3),
        [3, 1, 2],
        0.1,
        bounds=(-2, 3),
        integrality=[1, 1, 0],
        constraints=rows,
        names=["n", 4, ("x", 1)],
        maximise=True,
    )


def spin_model():
    spin, count = dimod.Spin("s"), dimod.Integer("n", upper_bound=5)
    model = dimod.CQM()
    model.set_objective(spin * count + count)
    model.add_constraint(count - spin >= 2, label="gap")
    return model


def bqm():
    return dimod.BQM({3: 1e-8, ("a", 1): -1, 0: 0, "z": 0}, {(3, "z"): 0.3}, 0.1, "SPIN")


def portfolio():
    returns = pd.DataFrame(POINTS @ [[1, 2, 0], [0, 1, 3]] + np.eye(12, 3), columns=[*"abc"])
    return qc.Portfolio.from_returns(returns, risk_aversion=2, max_assets=2, min_holding=0.1)


MODELS = {
    "regression": lambda: qc.compile(qc.Regression(X, Y, l2=0.1), bits=3),
    "published": lambda: qc.compile(
        PLAIN, basis=[1, 2, -4], sharing=qc.SharingPlan.from_pairs([(1, 2)], shared_bits=1)
    ),
    "own pilot": lambda: qc.compile(PLAIN, bits=3, pilot=qc.Pilot([99, 0, 0], np.eye(3) + 0.5)),
    "device": lambda: qc.compile(PLAIN, bits=3, device="cmos", pilot=None),
    "subset": lambda: qc.compile(
        qc.Regression(POINTS, Y, l1=0.5, max_features=1, bounds=(-9, None), fit_intercept=False),
        bits=3,
    ),
    "program": lambda: qc.compile(mixed_program(), bits=3, penalty={"room": 50}),
    "equality": lambda: qc.compile(
        qc.QuadraticProgram(np.eye(3), [1, 0, 0], constraints=([1, 1, 1], 2, 2)), bits=3
    ),
    "no bits": lambda: qc.compile(qc.QuadraticProgram(None, [1], bounds=(2, 2))),
    "spins": lambda: qc.compile(spin_model()),
    "portfolio": lambda: qc.compile(portfolio(), bits=3),
    "svm": lambda: qc.compile(qc.SVM(X, np.where(Y > 100, "dear", "cheap")), bits=2),
    "svm of flags": lambda: qc.compile(qc.SVM(POINTS, Y > 100, kernel="linear"), bits=2),
    "bqm": lambda: qc.compile(bqm()),
    "maximised": lambda: qc.compile(Maximised(bqm())),
}
# Rows to predict, for the kinds that do.
ROWS = {"regression": X, "subset": POINTS, "svm": X, "svm of flags": POINTS}
