"""Seeded random models, written in each format by code that shares nothing with the readers."""

from dataclasses import dataclass
from math import inf, prod

import numpy as np

SIZE = 5
NAMES = [f"x{at + 1}" for at in range(SIZE)]


@dataclass
class Sample:
    """A sum is {factors: coefficient}. In a binary model, the factor ~i is 1 − x[i]."""

    objective: dict
    rows: list  # of (sum, comparison, right side)
    bounds: list
    integer: list
    maximise: bool


def value(terms, point):
    return sum(
        coefficient * prod(point[at] if at >= 0 else 1 - point[~at] for at in factors)
        for factors, coefficient in terms.items()
    )


def quadratic_sample(seed):
    rng = np.random.default_rng(seed)

    def number():
        return float(rng.normal() * 10.0 ** rng.integers(-3, 4))

    def terms(linear, products):
        pairs = np.sort(rng.integers(SIZE, size=(products, 2))).tolist()
        alone = np.sort(rng.choice(SIZE, linear, replace=False))[:, None].tolist()
        return {tuple(factors): number() for factors in alone + pairs}

    # One seed in three has only linear rows.
    rows = [(terms(2, rng.integers(3) * (seed % 3)), sign, number()) for sign in ("<=", "=", ">=")]
    ranges = [(0, inf), (-inf, inf), (-inf, -2), (-3, 4), (0, 1), (2, 2)]
    bounds = [ranges[at] for at in rng.integers(len(ranges), size=SIZE)]
    integer = (rng.random(SIZE) < 0.5).tolist()
    return Sample(terms(SIZE, 3) | {(): number()}, rows, bounds, integer, bool(seed % 2))


def binary_sample(seed):
    rng = np.random.default_rng(seed)

    def terms():
        products = [rng.integers(-SIZE, SIZE, rng.integers(1, 5)).tolist() for _ in range(4)]
        return {tuple(factors): int(rng.integers(-20, 20)) for factors in products}

    rows = [(terms(), sign, int(rng.integers(-5, 5))) for sign in ("<=", "=", ">=")]
    return Sample(terms(), rows, [(0, 1)] * SIZE, [True] * SIZE, bool(seed % 2))


def clauses(seed):
    """(weight, literals), with an infinite weight for a hard one."""
    rng = np.random.default_rng(seed)
    lengths = [SIZE, *rng.integers(1, SIZE + 1, 7)]
    chosen = [
        rng.choice(SIZE, length, replace=at % 4 == 3) + 1 for at, length in enumerate(lengths)
    ]
    signed = [(variables * rng.choice([-1, 1], len(variables))).tolist() for variables in chosen]
    return [(inf if rng.random() < 0.25 else int(rng.integers(1, 50)), each) for each in signed]


def of_degree(terms, degree):
    return [(factors, weight) for factors, weight in terms.items() if len(factors) == degree]


def as_lp(sample):
    def written(terms, times):
        text = "".join(f" {c:+} {NAMES[i]}" for (i,), c in of_degree(terms, 1))
        products = [
            f" {times * c:+} {NAMES[i]} {'^ 2' if i == j else f'* {NAMES[j]}'}"
            for (i, j), c in of_degree(terms, 2)
        ]
        return text + (f"\n  + [{''.join(products)} ]" if products else "")

    yield "Maximize" if sample.maximise else "Minimize"
    yield f" goal:{written(sample.objective, 2)} / 2 {sample.objective[()]:+}"
    yield "Subject To"
    for at, (terms, sign, side) in enumerate(sample.rows):
        yield f" r{at}:{written(terms, 1)} {sign} {side}"
    yield "Bounds"
    for name, (lower, upper) in zip(NAMES, sample.bounds, strict=True):
        yield f" {lower} <= {name} <= {upper}"
    yield from ("Generals", *(f" {name}" for name in np.compress(sample.integer, NAMES)), "End")


def as_mps(sample):
    sums = {"goal": sample.objective} | {f"r{at}": row[0] for at, row in enumerate(sample.rows)}
    yield from ("NAME sample", "OBJSENSE", " MAX" if sample.maximise else " MIN", "ROWS")
    yield from (f" {kind} {row}" for kind, row in zip("NLEG", sums, strict=True))
    yield "COLUMNS"
    for at, name in enumerate(NAMES):
        entries = [f" {name} {row} {terms[at,]}" for row, terms in sums.items() if (at,) in terms]
        markers = [" m 'MARKER' 'INTORG'", *entries, " m 'MARKER' 'INTEND'"]
        yield from markers if sample.integer[at] else entries
    yield from ("RHS", f" rhs goal {-sample.objective[()]}")
    yield from (f" rhs r{at} {row[2]}" for at, row in enumerate(sample.rows))
    yield "BOUNDS"
    for name, (lower, upper) in zip(NAMES, sample.bounds, strict=True):
        yield f" MI box {name}" if lower == -inf else f" LO box {name} {lower}"
        yield f" PL box {name}" if upper == inf else f" UP box {name} {upper}"
    yield "QUADOBJ"
    for (i, j), c in of_degree(sums.pop("goal"), 2):
        yield f" {NAMES[i]} {NAMES[j]} {2 * c if i == j else c}"
    for row, terms in sums.items():
        yield f"QCMATRIX {row}"
        for (i, j), c in of_degree(terms, 2):
            ends = {(i, j), (j, i)}
            yield from (f" {NAMES[a]} {NAMES[b]} {c / len(ends)}" for a, b in sorted(ends))
    yield "ENDATA"


def as_qplib(sample):
    def counted(lines):
        return [f"{len(lines)} # entries", *lines]

    def vector(values, default):
        others = [f"{at} {each}" for at, each in enumerate(values, 1) if each != default]
        return [f"{default} # default", *counted(others)]

    def entries(terms, degree, row=""):
        return [
            f"{row}{' '.join(str(at + 1) for at in factors[::-1])} {degree * c}"
            for factors, c in of_degree(terms, degree)
        ]

    yield from ("sample", "QGQ", "maximize" if sample.maximise else "minimize", f"{SIZE}", "3")
    yield from counted(entries(sample.objective, 2))
    yield from vector([sample.objective[at,] for at in range(SIZE)], 0.0)
    yield f"{sample.objective[()]}"
    for degree in (2, 1):
        each_row = (entries(row[0], degree, f"{at} ") for at, row in enumerate(sample.rows, 1))
        yield from counted([line for lines in each_row for line in lines])
    yield "1e10 # infinity"
    yield from vector([-1e10 if sign == "<=" else side for _, sign, side in sample.rows], -1e10)
    yield from vector([1e10 if sign == ">=" else side for _, sign, side in sample.rows], 1e10)
    for sides in np.clip(sample.bounds, -1e10, 1e10).T:
        yield from vector(sides, 0.0)
    yield from vector(map(int, sample.integer), 0)
    yield from (*vector([], 0.0) * 3, *counted([]) * 2)


def as_opb(sample):
    def written(terms):
        return " ".join(
            f"{c:+} " + " ".join(NAMES[at] if at >= 0 else f"~{NAMES[~at]}" for at in factors)
            for factors, c in terms.items()
        )

    yield f"* #variable= {SIZE} #constraint= {len(sample.rows)}"
    yield f"{'max' if sample.maximise else 'min'}: {written(sample.objective)} ;"
    yield from (f"{written(terms)} {sign} {side} ;" for terms, sign, side in sample.rows)


def as_dimacs(found, style):
    """The style is "cnf", which has no weights, or WCNF's "old" or "new"."""
    yield "c a sample"
    if style != "new":
        yield f"p cnf {SIZE} {len(found)}" if style == "cnf" else f"p wcnf {SIZE} {len(found)} 999"
    for weight, literals in found:
        start = (
            [] if style == "cnf" else [weight if weight < inf else {"old": 999, "new": "h"}[style]]
        )
        yield " ".join(map(str, [*start, *literals, 0]))


def text_of(lines):
    return "".join(f"{line}\n" for line in lines)
