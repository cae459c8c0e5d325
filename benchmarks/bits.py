"""Cost against binary variables: own bits, published pairs, groups and rounds."""

import logging
import warnings
from collections.abc import Iterator

import numpy as np

import qubo_compiler as qc
from benchmarks.support import public
from benchmarks.support.beliefs import FAMILIES, draw_problems, make_pilot
from benchmarks.support.reference import reference_file
from benchmarks.support.report import figure, print_table
from qubo_backends.local.controls import controls_for
from qubo_compiler.experiment import BASIS, published_data

KINDS = (None, "pairs", "blocks", "tree", "auto")
EMULATORS = (
    ("dwave-emulator", {}),
    ("digital-annealer-emulator", {}),
    ("cmos-emulator", {}),
    ("cmos-emulator", {"type": 5}),
)


def against_the_bound(draws: int) -> Iterator[list[object]]:
    random = np.random.default_rng(0)
    for family in FAMILIES:
        for size, bits in ((10, 5), (20, 4), (50, 3)):
            pilot, X = make_pilot(family, size, random), random.normal(size=(4 * size, size))
            costs, starts = [], []
            for problem in draw_problems(X, pilot, draws, random):
                models = [
                    qc.compile(problem, pilot=pilot, sharing=kind, max_variables=size * bits)
                    for kind in KINDS
                ]
                solutions = [model.solve() for model in models]
                costs.append([solution.objective for solution in solutions])
                starts.append(solutions[-1].start_objective)
            ratios = np.median(np.column_stack([starts, costs]), axis=0)
            yield [family, size, size * bits, *map(figure, ratios / models[-1].plan.loss_bound)]


def on_the_published_data() -> Iterator[list[object]]:
    X, y = published_data()
    problem, least = qc.Regression(X[:100], y[:100]), public.least_rss(X[:100], y[:100])
    ways = {
        "published basis": ({"basis": BASIS}, 1),
        "published pairs": ({"basis": BASIS, "max_variables": 92}, 1),
        "published pairs, tighter": ({"basis": BASIS, "max_variables": 76}, 1),
        "plain binary, no pilot": ({"bits": 6, "sharing": None, "pilot": None}, 1),
        "groups, no pilot": ({"bits": 6, "pilot": None}, 1),
        "groups": ({"bits": 2}, 1),
        "rounds, no pilot": ({"bits": 2, "pilot": None}, 20),
    }
    for label, (keywords, rounds) in ways.items():
        yield [label, *_cells(qc.compile(problem, **keywords).solve(rounds=rounds), least)]
    for name, options in EMULATORS:
        compiled = qc.compile(problem, pilot=None, max_variables=30)
        label = f"rounds on {name}" + (", type 5" if options else "")
        yield [label, *_cells(compiled.solve(name, rounds=30, **options), least)]


def on_public_tables() -> Iterator[list[object]]:
    for name in public.TABLES:
        X, y = public.read_xy(reference_file, name)
        problem, least = qc.Regression(X, y), public.least_rss(X, y)
        default = qc.compile(problem).solve("neal")
        own, shared = (qc.compile(problem, bits=3, sharing=kind).solve() for kind in (None, "auto"))
        # The published pairs, on ranges of our choice: no one basis suits raw columns.
        correlation = qc.compile(problem, pilot="analytic").pilot.correlation
        plan = qc.SharingPlan.from_correlation(correlation, shared_bits=1)
        paired = qc.compile(problem, bits=3, sharing=plan).solve()
        costs = (default.start_objective, *(s.objective for s in (default, own, paired, shared)))
        yield [
            name.rpartition(".")[0].split()[0],
            own.num_variables,
            *(_excess(cost, least) for cost in costs),
        ]


def with_no_pilot() -> Iterator[list[object]]:
    for name in public.TABLES:
        X, y = public.read_xy(reference_file, name)
        problem, least = qc.Regression(X, y), public.least_rss(X, y)
        diagonal, own = (qc.compile(problem, bits=3, pilot=None, sharing=k) for k in ("auto", None))
        runs = (
            (diagonal, "native"),
            (own, "native"),
            *((diagonal, c) for c in controls_for("neal")),
        )
        first, *others = (compiled.solve(backend, rounds=40) for compiled, backend in runs)
        reached = (_excess(solution.objective, least) for solution in others)
        yield [name.rpartition(".")[0].split()[0], *_cells(first, least)[1:], *reached]


def on_nist() -> Iterator[list[object]]:
    for name, (_, intercept, certified) in public.NIST.items():
        X, y = public.read_nist(reference_file, name)
        compiled = qc.compile(qc.Regression(X, y, fit_intercept=intercept), bits=3, pilot=None)
        solution = compiled.solve(rounds=60)
        rss = np.square(solution.predict(X) - y).sum()
        error = abs(rss - certified) / (certified or np.square(y - y.mean()).sum())
        yield [name, solution.num_variables, len(solution.history), f"{error:.0e}"]


def _cells(solution: qc.Solution, least: float) -> list[object]:
    costs = (_excess(cost, least) for cost in (solution.start_objective, solution.objective))
    return [solution.num_variables, len(solution.history), *costs]


def _excess(cost: float, least: float) -> str:
    excess = cost / least - 1
    return f"{figure(100 * excess)}%" if excess > 1e-4 else f"{excess:.0e}"


def main(quick: bool = False) -> None:
    logging.getLogger("qubo_compiler").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", qc.QuboWarning)
    heads = ["pilot", "weights", "variables", "start", "own bits", *KINDS[1:]]
    print_table(heads, against_the_bound(9 if quick else 41))
    heads = ["encoding", "variables", "submissions", "start", "reached"]
    print_table(heads, on_the_published_data())
    heads = ["table", "variables at 3 bits", "pilot's start", "defaults, neal", "own bits"]
    heads += ["published pairs", "groups"]
    print_table(heads, on_public_tables())
    heads = ["table", "submissions", "start", "diagonalised", "own bits", "descent", "blind"]
    print_table(heads, with_no_pilot())
    print_table(["NIST file", "variables", "submissions", "error in RSS"], on_nist())
