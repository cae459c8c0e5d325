"""Problems with no closed form, against exhaustive search, scikit-learn and published optima."""

import logging
import warnings
from collections.abc import Iterator

import numpy as np

import qubo_compiler as qc
from benchmarks.support import public
from benchmarks.support.reference import reference_file
from benchmarks.support.report import print_table

ROUNDS = 20


def sparse_regressions(largest: int) -> Iterator[list[object]]:
    for name in public.SUBSET_TABLES:
        X, y = public.read_xy(reference_file, name)
        found = 0
        for size in range(1, largest + 1):
            solution = qc.compile(qc.Regression(X, y, max_features=size)).solve(rounds=10)
            found += tuple(np.flatnonzero(solution.values[1:])) == public.best_subset(X, y, size)
        gaps = []
        for strength in (0.3, 0.03, 1e-3, 1e-5):
            l1, _, least = public.lasso(X, y, strength)
            gaps.append(qc.compile(qc.Regression(X, y, l1=l1)).solve(rounds=10).objective / least)
        yield [name, f"{found} of {largest}", f"{np.abs(np.array(gaps) - 1).max():.0e}"]


def frontiers() -> Iterator[list[object]]:
    for number in range(1, 6):
        mean, covariance, frontier = public.read_assets(reference_file, number)
        targets, variances = frontier[list(public.FRONTIER_POINTS)].T
        solutions = [
            qc.compile(qc.Portfolio(mean, covariance, target_return=target)).solve(rounds=ROUNDS)
            for target in targets
        ]
        error = np.abs([s.objective for s in solutions] / variances - 1).max()
        feasible = f"{sum(s.feasible for s in solutions)} of {len(solutions)}"
        yield [len(mean), feasible, f"{error:.0e}", max(len(s.history) for s in solutions)]


def limited_portfolios() -> Iterator[list[object]]:
    mean, covariance, frontier = public.read_assets(reference_file, 1)
    for target in frontier[list(public.FRONTIER_POINTS), 0]:
        problem = qc.Portfolio(
            mean, covariance, target_return=target, max_assets=10, min_holding=0.01
        )
        solution = qc.compile(problem).solve(rounds=ROUNDS)
        gap = solution.objective / solution.lower_bound - 1
        yield [f"{target:.5f}", solution.feasible, np.count_nonzero(solution.values), f"{gap:z.4%}"]


def programs() -> Iterator[list[object]]:
    for name, optimum in public.BINARY_PROGRAMS.items():
        compiled = qc.compile(qc.read_model(reference_file(f"lp/{name}")))
        solution = compiled.solve(rounds=ROUNDS)
        reached = f"{solution.objective:g}" if solution.feasible else "reported infeasible"
        yield [name, compiled.num_variables, optimum, reached]
    for name, optimum in public.BOX_QPS.items():
        solution = qc.compile(public.read_box_qp(reference_file, name)).solve(rounds=10)
        yield [name, solution.num_variables, optimum, f"{solution.objective:.9g}"]


def classifiers() -> Iterator[list[object]]:
    from sklearn.model_selection import train_test_split
    from sklearn.svm import SVC

    for name in public.CLASSIFICATION_TABLES:
        X, held_X, y, held_y = train_test_split(
            *public.read_xy(reference_file, name), test_size=0.3, random_state=0
        )
        for kernel in ("linear", "rbf"):
            solution = qc.compile(qc.SVM(X, y, kernel=kernel)).solve(rounds=5)
            ours = (solution.predict(held_X) == held_y).mean()
            theirs = SVC(kernel=kernel).fit(X, y).score(held_X, held_y)
            yield [name.partition(".")[0], kernel, f"{ours:.1%}", f"{theirs:.1%}"]


def main(quick: bool = False) -> None:
    logging.getLogger("qubo_compiler").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", qc.RangeWarning)
    heads = ["table", "best subsets found", "largest gap to Lasso"]
    print_table(heads, sparse_regressions(3 if quick else 8))
    print_table(["assets", "feasible", "largest error in variance", "most rounds"], frontiers())
    print_table(["target return", "feasible", "assets", "gap to the bound"], limited_portfolios())
    print_table(["program", "variables", "optimum", "reached"], programs())
    print_table(["table", "kernel", "held-out accuracy", "SVC"], classifiers())
