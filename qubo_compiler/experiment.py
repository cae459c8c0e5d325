"""The published bit-sharing experiment, run again and set beside the paper's figures.

Y. Furue, M. Konoshima, H. Tamura, J. Ohkubo, "Efficient correlation-based discretization of
continuous variables for annealing machines".
"""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.native.backend import available_cores
from qubo_compiler.compiler import compile
from qubo_compiler.problems.regression import Regression
from qubo_compiler.ranges.metropolis import sample_pilot
from qubo_compiler.ranges.pairs import Pair, SharingPlan

# The intercept comes first.
TRUE_WEIGHTS = (15.5, 15.5, 10.0, 10.0, 5.0, 5.0, -0.5, -0.5, -15.5, -15.5)
BASIS = (0.5, -0.5, 1.0, -1.0, 2.0, -2.0, 4.0, -4.0, 8.0, -8.0)
SHARED_BITS = range(len(BASIS) + 1)
NUM_ROWS = 1000
NUM_FOLDS = 10
# A hundredth of the published number, over the same temperatures.
QUICK_ITERATIONS = 10_000

# By shared bits: the variables' mean and deviation, and seconds an anneal on a laptop Core i5.
PUBLISHED_VARIABLES = (100.0, 96.5, 93.0, 89.5, 86.0, 82.5, 79.0, 75.5, 72.0, 68.5, 65.0)
PUBLISHED_DEVIATIONS = (0.0, 0.7, 1.3, 2.0, 2.7, 3.4, 4.0, 4.7, 5.4, 6.0, 6.7)
PUBLISHED_SECONDS = (331.7, 309.0, 287.4, 266.6, 247.2, 228.7, 210.2, 193.0, 176.2, 160.2, 145.3)

# The paper's claims are in words. "About", "hurt" and "little" are all read as this share.
_MARGIN = 0.25


class Spread(NamedTuple):
    """Over the folds."""

    mean: float
    deviation: float

    @classmethod
    def of(cls, values: Floats) -> Spread:
        return cls(float(values.mean()), float(values.std(ddof=1)))

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ± {self.deviation:{spec}}"


class Row(NamedTuple):
    """One number of shared bits. Errors are mean absolute errors on the test rows."""

    shared_bits: int
    variables: Spread
    published_variables: Spread
    correlated_error: Spread
    random_error: Spread
    seconds: float
    published_seconds: float

    def cells(self) -> tuple[str, ...]:
        return tuple(map(format, self, ("d", ".1f", ".1f", ".2f", ".2f", ".2f", ".1f")))


class Claim(NamedTuple):
    statement: str
    held: bool
    evidence: str


@dataclass(frozen=True, repr=False)
class Reproduction:
    """What `reproduce` measured. It prints as a table, followed by the claims."""

    rows: tuple[Row, ...]
    least_squares_error: Spread
    quick: bool
    seed: int
    seconds: float

    @property
    def claims(self) -> tuple[Claim, ...]:
        floor, one, six, ten = (self.rows[shared] for shared in (0, 1, 6, 10))
        base, random_one = floor.correlated_error.mean, one.random_error.mean
        saving = 1 - six.variables.mean / floor.variables.mean
        return (
            Claim("the error's floor is about 1", abs(base - 1) <= _MARGIN, f"{base:.2f}"),
            Claim(
                "random pairs hurt from the first shared bit",
                random_one > (1 + _MARGIN) * base,
                f"{random_one:.2f} against {base:.2f}",
            ),
            Claim(
                "six shared bits save about 20% of the variables",
                abs(saving / 0.2 - 1) <= _MARGIN,
                f"{saving:.1%}",
            ),
            Claim(
                "six shared bits cost little accuracy",
                six.correlated_error.mean <= (1 + _MARGIN) * base,
                f"{six.correlated_error.mean:.2f} against {base:.2f}",
            ),
            Claim(
                "ten shared bits on correlated pairs beat one on random pairs",
                ten.correlated_error.mean < random_one,
                f"{ten.correlated_error.mean:.2f} against {random_one:.2f}",
            ),
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything, as JSON values."""
        return _plain({**vars(self), "claims": self.claims})

    def __repr__(self) -> str:
        heads = ("shared bits", "variables", "published", "MAE, correlated", "MAE, random")
        table = [(*heads, "seconds", "published"), *map(Row.cells, self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.rjust, cells, widths)) for cells in table]
        lines += ["", f"least squares: MAE {self.least_squares_error:.2f}"]
        lines += [
            f"{'held' if claim.held else 'did not hold':<12}  {claim.statement} ({claim.evidence})"
            for claim in self.claims
        ]
        if self.quick:
            lines.append(f"Quick mode: {QUICK_ITERATIONS:,} iterations, not the published million.")
        return "\n".join(lines)


def published_data(seed: int = 0) -> tuple[Floats, Floats]:
    """`X` (1000, 9), uniform on [−1, 1], and `y` from `TRUE_WEIGHTS` with unit normal noise."""
    random = np.random.default_rng(whole_number("seed", seed, least=0))
    X = random.uniform(-1, 1, (NUM_ROWS, len(TRUE_WEIGHTS) - 1))
    return X, TRUE_WEIGHTS[0] + X @ TRUE_WEIGHTS[1:] + random.normal(size=NUM_ROWS)


def reproduce(
    *, quick: bool = False, seed: int = 0, progress: Callable[[int, int], object] | None = None
) -> Reproduction:
    """Ten folds, 0 to 10 shared bits, correlated and random pairs, on the published annealer.

    `quick` only shortens the anneals. `progress(done, total)` is called after each of them, on
    the calling thread.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total); got {progress!r}.")
    started, (X, y) = time.perf_counter(), published_data(seed)
    folds = [_Fold.draw(X, y, index, seed) for index in range(NUM_FOLDS)]
    # Variables, error and seconds; with nothing shared, both kinds of pairs are the same model.
    measured = np.empty((3, 2, len(SHARED_BITS), NUM_FOLDS))
    cases = np.ndindex(measured.shape[1:])
    runs = [(kind, shared, fold) for kind, shared, fold in cases if shared or not kind]
    pool = ThreadPoolExecutor(available_cores())
    try:
        results = pool.map(lambda run: folds[run[2]].anneal(*run[:2], quick), runs)
        for done, (run, result) in enumerate(zip(runs, results, strict=True), start=1):
            measured[:, *run] = result
            if progress:
                progress(done, len(runs))
    finally:
        pool.shutdown(cancel_futures=True)
    measured[:, 1, 0] = measured[:, 0, 0]
    return Reproduction(
        rows=tuple(_row(shared, *measured[:, :, shared]) for shared in SHARED_BITS),
        least_squares_error=Spread.of(np.array([fold.least_squares_error for fold in folds])),
        quick=bool(quick),
        seed=int(seed),
        seconds=time.perf_counter() - started,
    )


class _Fold(NamedTuple):
    problem: Regression
    test_X: Floats
    test_y: Floats
    # The correlated pairs, and as many random ones.
    pairs: tuple[tuple[Pair, ...], tuple[Pair, ...]]
    least_squares_error: float
    seed: int

    @classmethod
    def draw(cls, X: Floats, y: Floats, index: int, seed: int) -> _Fold:
        """Unlike ordinary cross-validation, a fold trains on its tenth and tests on the rest."""
        random = np.random.default_rng([seed, index + 1])
        own_seed = int(random.integers(2**63))
        train = np.arange(len(y)) * NUM_FOLDS // len(y) == index
        problem = Regression(X[train], y[train])
        correlation = sample_pilot(problem, seed=own_seed).correlation
        correlated = SharingPlan.from_correlation(correlation, shared_bits=0).pairs
        drawn = random.permutation(len(TRUE_WEIGHTS)).reshape(-1, 2)[: len(correlated)]
        pairs = correlated, SharingPlan.from_pairs(drawn.tolist(), shared_bits=0).pairs
        design = np.column_stack([np.ones(len(y)), X])
        residuals = design @ np.linalg.lstsq(design[train], y[train])[0] - y
        return cls(problem, X[~train], y[~train], pairs, abs(residuals[~train]).mean(), own_seed)

    def anneal(self, kind: int, shared_bits: int, quick: bool) -> tuple[int, float, float]:
        plan = SharingPlan.from_pairs(self.pairs[kind], shared_bits=shared_bits)
        compiled = compile(self.problem, basis=BASIS, sharing=plan, pilot=None)
        iterations, started = QUICK_ITERATIONS if quick else None, time.perf_counter()
        solution = compiled.solve(
            "native", seed=self.seed, schedule="published", num_sweeps=iterations
        )
        seconds = time.perf_counter() - started
        error = np.abs(solution.predict(self.test_X) - self.test_y).mean()
        return compiled.num_variables, error, seconds


def _row(shared: int, variables: Floats, errors: Floats, seconds: Floats) -> Row:
    return Row(
        shared,
        Spread.of(variables[0]),
        Spread(PUBLISHED_VARIABLES[shared], PUBLISHED_DEVIATIONS[shared]),
        Spread.of(errors[0]),
        Spread.of(errors[1]),
        # The median, since the first anneals may wait for the compiler.
        float(np.median(seconds[0])),
        PUBLISHED_SECONDS[shared],
    )


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value
