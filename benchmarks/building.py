"""From a table to a BQM: the compiler, against bare NumPy with dimod and against PyQUBO."""

import statistics

import dimod
import numpy as np

from benchmarks.support.regression import BINARY_BASIS, compile_on_basis, correlated_data
from benchmarks.support.report import figure, has_peer, milliseconds, print_table
from benchmarks.support.timing import timed
from qubo_backends.model import Floats

# PyQUBO expands symbols, which takes too long beyond this.
MAX_PYQUBO_WEIGHTS = 100


def with_compiler(X: Floats, y: Floats) -> dimod.BinaryQuadraticModel:
    return compile_on_basis(X, y).bqm


def with_numpy(X: Floats, y: Floats) -> dimod.BinaryQuadraticModel:
    matrix = np.kron(X.T @ X, np.outer(BINARY_BASIS, BINARY_BASIS))
    matrix[np.diag_indices(len(matrix))] -= 2 * np.kron(X.T @ y, BINARY_BASIS)
    bqm = dimod.BQM(matrix, dimod.BINARY)
    bqm.offset = y @ y
    return bqm


def with_pyqubo(X: Floats, y: Floats) -> dimod.BinaryQuadraticModel:
    """From XᵀX, which spares it a sum over the rows."""
    import pyqubo

    bits = pyqubo.Array.create("z", (X.shape[1], len(BINARY_BASIS)), "BINARY")
    weights = [sum(size * bit for size, bit in zip(BINARY_BASIS, row, strict=True)) for row in bits]
    cost = float(y @ y)
    for weight, couplings, pull in zip(
        weights, (X.T @ X).tolist(), (X.T @ y).tolist(), strict=True
    ):
        pairs = zip(couplings, weights, strict=True)
        cost += weight * (sum(coupling * other for coupling, other in pairs) - 2 * pull)
    return cost.compile().to_bqm()


def row(num_weights: int, repeats: int, pyqubo: bool) -> list[object]:
    X, y = correlated_data(num_weights, 0.7)
    # The warm-up, which also shows that both build the same model.
    samples = np.random.default_rng(0).integers(2, size=(5, num_weights * len(BINARY_BASIS)))
    np.testing.assert_allclose(
        *(build(X, y).energies(samples) for build in (with_compiler, with_numpy))
    )
    runs = [
        [timed(build, X, y)[1] for build in (with_compiler, with_numpy)] for _ in range(repeats)
    ]
    ours, bare = map(statistics.median, zip(*runs, strict=True))
    symbolic = "not run"
    if pyqubo and num_weights <= MAX_PYQUBO_WEIGHTS:
        seconds = timed(with_pyqubo, X, y)[1]
        symbolic = f"{milliseconds(seconds)} ({figure(seconds / ours)}×)"
    return [num_weights, milliseconds(ours), milliseconds(bare), f"{ours / bare:.2f}", symbolic]


def main(quick: bool = False) -> None:
    pyqubo = has_peer("pyqubo")
    heads = ["weights", "compiler, ms", "NumPy and dimod, ms", "ratio", "PyQUBO, ms"]
    print_table(heads, (row(size, 9, pyqubo) for size in ((30,) if quick else (100, 300))))
