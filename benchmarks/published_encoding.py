"""The published encoding beside ours on scikit-learn's diabetes data, on neal and on a chip.

The features are standardised, and the target is centred and scaled so that the largest weight is
15. That is the published basis's best case, since it reaches 15.5 in steps of 0.5.
"""

import warnings

import numpy as np

import qubo_compiler as qc
from benchmarks.support import public
from benchmarks.support.report import Unavailable, has_peer, percentage, print_table
from qubo_backends.local.controls import controls_for
from qubo_compiler.experiment import BASIS

WAYS = {
    "published basis and pairs": ({"basis": BASIS, "sharing": "pairs"}, 1),
    '`device="dwave"`': ({"device": "dwave"}, 1),
    '`device="dwave", pilot=None`': ({"device": "dwave", "pilot": None}, 10),
}


def main(quick: bool = False) -> None:
    if not has_peer("sklearn"):
        raise Unavailable("the data comes with scikit-learn")
    from sklearn.datasets import load_diabetes

    warnings.simplefilter("ignore", qc.QuboWarning)
    X, y = load_diabetes(return_X_y=True)
    X, y = X / X.std(axis=0), y - y.mean()
    y *= 15 / abs(np.linalg.lstsq(X, y)[0]).max()
    problem, least = qc.Regression(X, y), public.least_rss(X, y)
    backends = "neal", "dwave-emulator", *controls_for("dwave-emulator")

    columns = []
    for way, (keywords, rounds) in WAYS.items():
        compiled = qc.compile(problem, **keywords)
        report, seeds = compiled.check("dwave"), range(1 if quick else 3)
        runs = [[compiled.solve(b, rounds=rounds, seed=seed) for seed in seeds] for b in backends]
        costs = [np.median([solution.objective for solution in each]) for each in runs]
        gaps = (percentage(cost / least - 1) for cost in (runs[0][0].start_objective, *costs))
        sizes = compiled.num_variables, report.longest_chain, f"{report.coefficients_kept:.0%}"
        columns.append([way, rounds, *sizes, *gaps])
    heads = ["encoding", "submissions", "bits", "longest chain", "coefficients above the noise"]
    heads += ["start", "neal", "dwave-emulator", "descent", "blind"]
    top, *lines = zip(heads, *columns, strict=True)
    print_table(top, lines)
