import tracemalloc
from functools import reduce

import numpy as np
import pytest
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.data import Moments
from tests.data.oracle import assert_describes, fit_moments, fit_rows
from tests.shared_data import shared_file


def in_pieces(X, y, pieces, weights=None):
    spans = np.array_split(np.arange(len(y)), pieces)
    parts = [Moments.of(X[i], y[i], None if weights is None else weights[i]) for i in spans]
    return reduce(Moments.merge, parts)


@pytest.mark.parametrize("shape", [(1, 3), (4, 30), (50, 0), (50, 4), (60_000, 9), (900, 150)])
@pytest.mark.parametrize("pieces", [1, 7])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_moments_are_the_weighted_means_and_cross_products(shape, pieces, is_weighted):
    rng = np.random.default_rng(0)
    X, y = rng.normal(3, 2, shape), rng.normal(size=shape[0])
    weights = rng.random(len(y)) * (np.arange(len(y)) % 3 != 1) if is_weighted else None
    given = X.copy()
    assert_describes(in_pieces(X, y, pieces, weights), X, y, weights)
    np.testing.assert_array_equal(X, given)


@pytest.mark.parametrize("pieces", [1, 40])
def test_a_large_mean_costs_no_digits(pieces):
    rng = np.random.default_rng(1)
    X = 1e9 + rng.normal(size=(4_000, 3))
    y = 1e9 + (X - 1e9) @ [1, -2, 3] + 1e-3 * rng.normal(size=len(X))
    expected, rss = fit_rows(X - 1e9, y - 1e9)
    found, found_rss = fit_moments(in_pieces(X, y, pieces))
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-12)
    assert found_rss == pytest.approx(rss, rel=1e-10)


@pytest.mark.parametrize("rows", [30, 100_000])
def test_a_constant_column_is_exactly_zero(rows):
    rng = np.random.default_rng(2)
    X, weights = rng.normal(size=(rows, 4)), rng.random(rows)
    X[:, 1], X[:, 2] = 0.1, 0
    X[0, 1], weights[0] = 5, 0
    moments = in_pieces(X, rng.normal(size=rows), 3, weights)
    assert not moments.root[:, 1:3].any()
    assert moments.mean[1] == 0.1


def test_exact_collinearity_and_an_exact_fit_survive_merging():
    X = np.random.default_rng(3).integers(0, 50, (20_000, 3)) + 1e9
    X[:, 2] = X[:, 0] + 2 * X[:, 1]
    spectrum = np.linalg.svd(in_pieces(X, X[:, 0] - X[:, 1], 9).root, compute_uv=False)
    assert spectrum[2] < 1e-14 * spectrum[0]


@pytest.mark.parametrize("noise", 10.0 ** -np.arange(0, 11))
def test_the_residual_keeps_qr_accuracy_on_both_sides_of_the_shortcut(noise):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(3_000, 8))
    y = X.sum(axis=1) + noise * rng.normal(size=len(X))
    rss = fit_moments(Moments.of(X, y))[1]
    assert rss == pytest.approx(fit_rows(X, y)[1], rel=max(1e-10, 1e-14 / noise), abs=0)


def test_columns_too_small_to_square_are_kept():
    X = np.random.default_rng(5).normal(size=(3_000, 3))
    root = Moments.of(X * [1, 1e-180, 1], X[:, 0] ** 2).root
    assert np.linalg.norm(root[:, 1] * 1e180) == pytest.approx(X[:, 1].std() * np.sqrt(len(X)))


@pytest.mark.parametrize(
    ("name", "degree", "certified", "tolerance"),
    [
        ("Filip", 10, 7.95851382172941e-4, 1e-7),
        ("Pontius", 2, 1.55761768796992e-6, 1e-10),
        ("Wampler3", 5, 83554268, 1e-12),
        ("Wampler5", 5, 8.3554268e15, 1e-12),
    ],
)
@pytest.mark.parametrize("copies", [1, 200])
def test_nist_polynomials_give_the_certified_rss(name, degree, certified, tolerance, copies):
    y, x = np.tile(np.loadtxt(shared_file(f"nist/{name}.dat"), skiprows=60).T, copies)
    moments = in_pieces(x[:, None] ** np.arange(1, degree + 1), y, 2)
    assert fit_moments(moments)[1] == pytest.approx(copies * certified, rel=tolerance, abs=0)


@pytest.mark.parametrize("density", [0.02, 0.5])
@pytest.mark.parametrize("trouble", [None, "constant", "twin"])
def test_sparse_matrices_give_the_dense_moments(density, trouble):
    rng = np.random.default_rng(6)
    X = rng.normal(size=(2_000, 60)) * (rng.random((2_000, 60)) < density)
    X[:, 0] = {None: 0, "constant": 0.1, "twin": X[:, 1]}[trouble]
    y, weights = 1e3 + rng.normal(size=len(X)), rng.random(len(X))
    moments = Moments.of(sparse.coo_matrix(X), y, weights)
    assert_describes(moments, X, y, weights)
    assert trouble == "twin" or not moments.root[:, 0].any()


@pytest.mark.parametrize("is_one_hot", [False, True])
def test_a_sparse_matrix_is_never_dense_as_a_whole(is_one_hot):
    rng = np.random.default_rng(7)
    rows, columns = 40_000, 100
    values = np.ones(rows) if is_one_hot else rng.normal(size=rows)
    X = sparse.csr_array((values, (np.arange(rows), rng.integers(0, columns, rows))))
    tracemalloc.start()
    Moments.of(X, rng.normal(size=rows))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * rows * columns / 3


def test_moments_of_different_columns_do_not_merge():
    with pytest.raises(InputError, match="1 and 2 predictors"):
        Moments.of([1, 2], [1, 2]).merge(Moments.of([[1, 2]], [1]))
