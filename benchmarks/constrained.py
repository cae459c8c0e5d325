"""`solve` on constrained models, on one thread, beside OR-Tools CP-SAT, HiGHS and a descent.

Each run stops at the best known value. Ours is the median over the seeds, each with the variables
and rows in another order. Linear model files that QUBO_MODELS lists join the mixed ones.
"""

import logging
import math
import os
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import qubo_compiler as qc
from benchmarks.support import structured
from benchmarks.support.best_known import BEST_KNOWN
from benchmarks.support.combinatorial import flat_model
from benchmarks.support.exact_peers import run_peer
from benchmarks.support.reference import reference_file
from benchmarks.support.report import has_peer, print_table
from benchmarks.support.timing import in_fresh_process, timed

FLAT = """nug12 had20 nug30 tho40 tai50a gr24 berlin52 kroA100 DSJC125.1 le450_5a C125-9 brock200-2
    C500-9 cb5.100-00 cb30.250-00 jeu_100_25_1 jeu_300_50_1 p0033 lseu p0201 p0548 QPLIB_1976
    QPLIB_3714 QPLIB_3834 ms_04_050_001"""

# A value, which is infinite if nothing feasible was found, and the seconds that it took.
Result = tuple[float, float]


def just_above(best: float) -> float:
    """Some published values are rounded to ten digits."""
    return best + 1e-9 * max(abs(best), 1.0)


def ours(
    make: Callable[[int], Any], best: float, seconds: float, seeds: range
) -> tuple[Result, Result]:
    """The median run, and that of descents from new starts for the same time."""

    def run(seed: int, **options: Any) -> Result:
        solution, spent = timed(
            qc.solve, problems[seed], rounds=1, seed=seed, num_threads=1, **options
        )
        return solution.objective if solution.feasible else math.inf, spent

    def median(**options: Any) -> Result:
        options |= {"time_limit": seconds, "target_energy": just_above(best)}
        runs = [run(seed, **options) for seed in seeds]
        return sorted(runs, key=lambda result: rank(result, best))[len(runs) // 2]

    problems = [make(seed) for seed in seeds]
    # This loads the kernel.
    run(0, num_sweeps=0)
    return median(), median(num_sweeps=0)


def rank(result: Result, best: float) -> Result:
    return max(result[0], just_above(best)), result[1]


def describe(result: Result, best: float, timed: bool = True) -> str:
    value, seconds = result
    if value <= just_above(best):
        return f"best, {seconds:.2f} s" if timed else "best"
    if math.isinf(value):
        return "none feasible"
    return f"{100 * (value - best) / abs(best):.2f}%" if best else f"{value:g} over"


def flat_rows(
    names: list[str], peers: list[str], seconds: float, seeds: range
) -> Iterator[list[object]]:
    for name in names:
        best = BEST_KNOWN[name]
        median, control = ours(
            lambda seed, name=name: flat_model(name, seed)[0], best, seconds, seeds
        )
        results = {"native": median}
        for peer in peers:
            results[peer] = in_fresh_process(run_peer, peer, name, just_above(best), seconds)
        cells = [describe(result, best) for result in results.values()]
        winner = min(results, key=lambda solver: rank(results[solver], best))
        yield [name, f"{best:.10g}", cells[0], describe(control, best, False), *cells[1:], winner]


def mixed_rows(seconds: float, seeds: range) -> Iterator[list[object]]:
    problems = {
        "lot sizing, 1 item, 24 periods": structured.lot_sizing(1, 24),
        "lot sizing, 4 items, 12 periods": structured.lot_sizing(4, 12),
        "lot sizing, 8 items, 12 periods": structured.lot_sizing(8, 12),
        "job shop, 8 by 8": structured.job_shop(8, 8),
    }
    for path in filter(None, os.environ.get("QUBO_MODELS", "").split(os.pathsep)):
        problems[Path(path).name] = qc.read_model(path)
    for name, problem in problems.items():
        (best, is_proved), spent = timed(structured.branch_and_bound, problem, 3 * seconds)
        median, control = ours(lambda _, problem=problem: problem, best, seconds, seeds)
        proof = f"{spent:.2f} s" if is_proved else "not proved"
        yield [name, f"{best:.7g}", describe(median, best), describe(control, best, False), proof]


def polynomial_rows(seconds: float, seeds: range) -> Iterator[list[object]]:
    problems = {
        name: (qc.read_model(reference_file(f"sat/{name}.cnf")), 0)
        for name in ("uf250-01", "uf250-02")
    }
    problems["LABS, length 30"] = structured.autocorrelation(30), 59
    for name, (problem, best) in problems.items():
        median, control = ours(lambda _, problem=problem: problem, best, seconds, seeds)
        yield [name, best, describe(median, best), describe(control, best, False)]


def subset_rows(features: int, seconds: float, seeds: range) -> Iterator[list[object]]:
    for rows in (300, 2000):
        ratios: list[list[float]] = []
        for seed in seeds:
            X, y = structured.correlated_features(rows, features, seed)
            problem, peer = (
                qc.Regression(X, y, max_features=10),
                structured.forward_with_swaps(X, y, 10),
            )
            control = qc.solve(problem, time_limit=seconds, seed=seed, num_threads=1, num_sweeps=0)
            problem = qc.Regression(X, y, max_features=10)
            solution, spent = timed(qc.solve, problem, time_limit=seconds, seed=seed, num_threads=1)
            ratios.append([solution.objective / peer, control.objective / peer, spent])
        annealed, descended, spent = zip(*ratios, strict=True)
        cells = (", ".join(f"{ratio:.4f}" for ratio in each) for each in (annealed, descended))
        yield [f"{rows:,} by {features:,}", *cells, f"{statistics.median(spent):.1f}"]


def main(quick: bool = False, num_seeds: int = 3) -> None:
    logging.getLogger("qubo_compiler").setLevel(logging.ERROR)
    seconds, names = (1.0, FLAT.split()[::5]) if quick else (10.0, FLAT.split())
    seeds = range(num_seeds)
    peers = ["CP-SAT"] * has_peer("ortools") + ["HiGHS"]
    heads = ["instance", "best known", "native", "no sweeps"]
    print_table([*heads, *peers, "ahead"], flat_rows(names, peers, seconds, seeds))
    print_table(["model", "optimum", *heads[2:], "HiGHS's proof"], mixed_rows(seconds, seeds))
    print_table(["polynomial", "optimum", *heads[2:]], polynomial_rows(seconds, seeds))
    heads = ["data", "RSS over the peer's, by seed", "with no sweeps", "seconds"]
    print_table(heads, subset_rows(300 if quick else 1000, seconds / 2, seeds))
