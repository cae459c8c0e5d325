"""Which encoding anneals best, against the brute-force optimum.

A gap is a share of the way from the optimum to the mean feasible point, and is 100% at most.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator

import numpy as np

import qubo_compiler as qc
from benchmarks.support.report import print_table
from qubo_backends.local.controls import controls_for
from qubo_backends.model import Floats

BACKENDS = ("neal", "dwave-emulator")
READS = 100
FOR_INTEGERS = ("binary", "unary", "one-hot", "domain-wall")
FOR_CHOICES = ("one-hot", "domain-wall")

# A model, and every value that its variables can take together.
Case = tuple[qc.Model, Floats]


def _integers(count: int, top: int) -> tuple[qc.Model, qc.Expression, Floats]:
    model, points = qc.Model(), itertools.product(range(top + 1), repeat=count)
    return model, model.integer("n", 0, top, shape=count), np.array(list(points), float)


def _choices(count: int, options: int) -> tuple[qc.Model, qc.Expression, Floats]:
    model, picks = qc.Model(), np.array(list(itertools.product(range(options), repeat=count)))
    points = np.eye(options)[picks].reshape(len(picks), -1)
    return model, model.choice("c", options, shape=count), points


def least_squares(count: int, top: int) -> Callable[[np.random.Generator], Case]:
    def case(random: np.random.Generator) -> Case:
        model, n, points = _integers(count, top)
        matrix = random.normal(size=(2 * count, count))
        model.minimize(((matrix @ (n - random.uniform(0, top, count))) ** 2).sum())
        return model, points

    return case


def indefinite(random: np.random.Generator) -> Case:
    model, n, points = _integers(6, 7)
    model.minimize((n - 3.5) @ random.normal(size=(6, 6)) @ (n - 3.5) + random.normal(size=6) @ n)
    return model, points


def knapsack(random: np.random.Generator) -> Case:
    (model, n, points), sizes = _integers(5, 7), random.integers(3, 15, 5)
    model.add(sizes @ n <= 3 * sizes.sum())
    model.maximize((sizes + random.integers(0, 6, 5)) @ n)
    return model, points


def potts(random: np.random.Generator) -> Case:
    model, c, points = _choices(8, 4)
    model.minimize(c.ravel() @ random.normal(size=(32, 32)) @ c.ravel())
    return model, points


def colouring(random: np.random.Generator) -> Case:
    model, c, points = _choices(8, 4)
    one, other = np.nonzero(np.triu(random.random((8, 8)) < 0.35, 1))
    model.add(c[one] + c[other] <= 1)
    model.minimize((random.integers(1, 10, (8, 4)) * c).sum())
    return model, points


def assignment(random: np.random.Generator) -> Case:
    model, (flow, distance) = qc.Model(), random.integers(0, 10, (2, 6, 6)) * (1 - np.eye(6))
    x = model.permutation("x", 6)
    model.minimize((flow @ x * (x @ distance)).sum())
    return model, np.eye(6)[list(itertools.permutations(range(6)))].reshape(-1, 36)


FAMILIES = {
    "least squares, 9 in 0–3": (least_squares(9, 3), FOR_INTEGERS),
    "least squares, 6 in 0–7": (least_squares(6, 7), FOR_INTEGERS),
    "least squares, 4 in 0–15": (least_squares(4, 15), FOR_INTEGERS),
    "indefinite, 6 in 0–7": (indefinite, FOR_INTEGERS),
    "knapsack, 5 in 0–7": (knapsack, FOR_INTEGERS),
    "random costs, 8 choices of 4": (potts, FOR_CHOICES),
    "colouring, 8 choices of 4": (colouring, FOR_CHOICES),
    "assignment, a permutation of 6": (assignment, FOR_CHOICES),
}


def costs(compiled: qc.Compiled, values: Floats) -> Floats:
    program = compiled.problem.lowering.program
    return np.where(
        program.constraints.violations(values, 1e-6).any(axis=1), np.inf, program.cost(values)
    )


def scores(case: Case, encoding: str) -> list[float]:
    """The QUBO's size; then for each backend, the share of optimal reads and the best one's gap."""
    compiled = qc.compile(case[0], encoding=encoding)
    every, found = costs(compiled, case[1]), [float(compiled.num_variables)]
    best, usual = every.min(), every[np.isfinite(every)].mean()
    for backend in (*BACKENDS, *controls_for("neal")):
        reads = compiled.solve(backend, num_reads=READS).sampleset
        gaps = (costs(compiled, compiled.decode(reads)) - best) / (usual - best)
        found += [np.average(gaps < 1e-9, weights=reads.record.num_occurrences), min(*gaps, 1)]
    return found


def rows(instances: int) -> Iterator[list[object]]:
    for name, (make, encodings) in FAMILIES.items():
        cases = [make(np.random.default_rng(seed)) for seed in range(instances)]
        for encoding in encodings:
            size, *means = np.mean([scores(case, encoding) for case in cases], axis=0)
            cells = [f"{share:.0%}; {gap:.1%}" for share, gap in np.reshape(means, (-1, 2))]
            yield [name, encoding, round(size), *cells]


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", qc.QuboWarning)
    print_table(
        ["problem", "encoding", "bits", *BACKENDS, "descent", "blind"], rows(2 if quick else 8)
    )
