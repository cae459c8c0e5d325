"""An expression's value is NumPy's on the same numbers."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qubo_compiler as qc
from qubo_compiler.problems.conversion import as_problem

RANDOM = np.random.default_rng(0)
A, B, V = RANDOM.normal(size=(2, 3)), RANDOM.normal(size=(4, 5)), RANDOM.normal(size=4)
STACK = RANDOM.normal(size=(2, 4, 3))
SERIES = pd.Series(V)
SPARSE = sparse.csr_array(B * (B > 0))

# x is (3, 4) and real, n is (4,) and whole, b is (3, 1) bits, s is (4,) spins.
FORMULAS = """
x + n - 2 * b
1 - x / V
-x[1:, ::-2] + +n[1]
x[[0, 2, 2], [1, 1, 3]]
x[x_mask]
x[None, ..., 1] * x[:, None, 0]
x[:0].sum(axis=0) + x[:0].sum()
x.sum(axis=0, keepdims=True) * x.sum(axis=-1)[:, None]
(x[None] * STACK[:, None, :, 0]).sum(axis=(0, 2))
x.T.reshape(2, -1).mean(axis=1)
x.prod(axis=0) + np.prod(b)
np.cumsum(x, axis=0) + n.cumsum()
A @ x @ B
x @ V + V @ x.T
x @ n + n @ x.T
x @ x.T
n @ n
x @ STACK
STACK @ x
A @ (x[None] * STACK[:, :1, :1])
V[:3] @ (x[None] * STACK[:, :1, :1]) @ B
x @ SPARSE
SPARSE.T @ n
SPARSE.T.tocoo() @ x.T
n @ sparse.csc_matrix(SPARSE)
sparse.csr_matrix(SPARSE.T) * n
(n - 1) ** 2 * (s + b) ** 2 + ((n + s) ** 2) ** 0
[1, 2, 3] @ x
(x @ V - 1) ** 2
V[:3] @ (x @ V - 1) ** 2 + ((x + n) ** 2)[1:, 2].sum()
(x + n) ** 2 * b - np.square(n + 1)
((x + 1) ** 2) ** 2
(b + s) ** 5 + (n - 1) ** 3 + x**0 + x**1 + x**2.0
(s * s * s[::-1] * b * b).sum()
(n + 1) * (n - 1) * (n + 2)
np.roll(x, 1, axis=1) + np.triu(x) + np.flip(x)
np.diag(n) + np.outer(n, V) + np.trace(x)
np.concatenate([n, V, x[0] ** 2, (n + s) ** 2])
np.stack([n, s], axis=1).T + np.vstack([V, n])
np.where(x_mask, x, 3) + np.diff(x, 2, axis=0)
np.dot(A, x) + np.sum(x, axis=0) + np.mean(x)
V * n + [n[0], 1, s[1], x[0, 0] * s[0]]
np.array([n[0], s[1]]) @ A + x[0, :3]
sum(x[i, j] * n[j] for i in range(3) for j in range(4)) + sum(x)
np.float64(2) * n - np.int64(1) + V - n * True
(SERIES * n)[2] + (n * SERIES)[1] + x @ SERIES.to_numpy()
SERIES @ n + n @ SERIES
abs(x) + np.abs(n - 1) + np.abs(s) + abs(b)
x.max(axis=0) + np.min(x, axis=1, keepdims=True) + np.amax(n * s) + np.ptp(n)
np.maximum(x, n) - np.minimum(V, x * b) + np.maximum(b, b[::-1]) + np.maximum(n, -9)
np.clip(x, -0.5, n + 6) + n.clip(None, 2) + np.clip(V, n - 1, n + 1) + n.clip(-np.inf, 9)
np.where(b, x, n) + np.where(n > 0, x * x, 2) + np.where(n, 1, s)
np.where((n < 0) | (b == 1), 3, 4)
np.interp(x, [-1, 0, 0.5], [3, -1, 2]) + np.interp(b, [0, 2], [1, 5])
x / (n + 6) + 1 / (b + 1) + V / (s - 2)
n // 2 + n % 3 + 7 // (n + 6) + 7 % (n + 6) + np.floor(x) + np.ceil(n / 4) + n % -2
1 * (n < 2) + (n > s) + (V != n) + (n != s) + (x <= 0.3) + (n + 0.5 < 2) + (b != b[::-1]) + (V < n)
1 * ((n < 2) & ~(x >= 0) | (s == 1) ^ (b == 0)) + np.logical_and(b, n == 1) + np.logical_not(n)
1 * np.any(x >= 1, axis=0) + (n >= -3).all() + np.all(b) + np.count_nonzero(n)
np.sum(n > 0) + (x >= 0).sum(axis=0) + V @ (n <= 0) + np.sign(n) + (n <= np.inf).astype(int)
x / (n + 6 + abs(b[0] - b[1])) + 1 / (-1 - abs(b - b[::-1]))
1 / np.maximum(2 - b[0] - b[1], 1) + np.clip(n, max=1)
1 * (np.stack([n > 0, s == 1]) & (n < 3)) + (x >= 0).T[1, 2] + ((n + s) ** 2).max()
""".strip().splitlines()


@pytest.fixture
def model():
    model = qc.Model()
    model.real("x", shape=(3, 4))
    model.integer("n", -5, 5, shape=4)
    model.binary("b", shape=(3, 1))
    model.spin("s", shape=4)
    return model


def evaluated(formula, arrays):
    return eval(formula, globals() | {"x_mask": B[:3, :4] > 0} | arrays)


@pytest.mark.parametrize("formula", FORMULAS)
def test_value(model, formula):
    random = np.random.default_rng(1)
    numbers = {
        "x": random.normal(size=(3, 4)),
        "n": random.integers(-5, 6, 4) * 1.0,
        "b": np.array([[1.0], [0.0], [1.0]]),
        "s": np.array([1.0, -1.0, -1.0, 1.0]),
    }
    expression = evaluated(formula, {name: model[name] for name in numbers})
    wanted, values = evaluated(formula, numbers), np.concatenate([*map(np.ravel, numbers.values())])
    assert expression.shape == np.shape(wanted)
    assert as_problem(model).value_of(expression, values) == pytest.approx(wanted)

    weights = random.normal(size=expression.shape)
    model.maximize((weights * expression).sum())
    assert as_problem(model).objective(values) == pytest.approx((weights * wanted).sum())


def test_a_sparse_array_works_cell_by_cell_on_either_side():
    model = qc.Model()
    x, values = model.real("x", shape=B.shape), B.ravel() + 1
    for expression in (SPARSE * x + SPARSE, SPARSE + x * SPARSE):
        wanted = SPARSE.toarray() * (B + 2)
        assert as_problem(model).value_of(expression, values) == pytest.approx(wanted)
    assert repr(SPARSE <= x) == repr(x >= SPARSE.toarray()) == repr(SPARSE.toarray() <= x)  # noqa: SIM300


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + b.T", r"shapes \(3, 4\) and \(1, 3\)"),
        ("x <= [1, 2]", r"compare the shapes \(3, 4\) and \(2,\)"),
        ("x @ x", r"`@` cannot take the shapes \(3, 4\) and \(3, 4\)"),
        ("x + qc.Model().binary('x')", "two different models"),
        ("0 <= n[0] <= 1", "two comparisons"),
        ("1 if n[0] == 1 else 0", "not true or false"),
        ("float(n[0])", r"solution\[expression\]"),
        ("x < 3", "needs whole values.*Write <="),
        ("x != n", r"abs\(a - b\) >= 0.01"),
        ("qc.all_different(x)", "needs whole values"),
        ("max(n[0], n[1])", "np.maximum"),
        ("min(x[0])", "np.minimum"),
        ("b[0] and b[1]", "write &"),
        ("any(n > 0)", "np.any"),
        ("n <= 3 & n >= 2", "in brackets"),
        ("~s", "s == 1"),
        ("1 / n", r"n\[0\] runs from -5 to 5.*np.maximum"),
        ("qc.lookup(V, n)", r"from -5 to 5.*clip\(0, 3\)"),
        ("qc.lookup(V, x)", "whole values"),
        ("qc.lookup(V, 1)", "only numbers"),
        ("[1, 2][b[0, 0]]", "qc.lookup"),
        ("np.interp(n, [1, 0], [0, 1])", "above the one before"),
        ("np.diff(n, prepend=0)", "fewer options.*'prepend'"),
        ("np.where(b)", "both of its values"),
        ("n[:0].max()", "empty"),
        ("np.sum(x, dtype=int)", "fewer options.*'dtype'"),
        ("qc.compile(x[:, :3])", "Pass the Model itself"),
        ("round(x[0, 0])", "np.floor"),
        ("math.sqrt(n[0])", "np.interp"),
        ("n.__setitem__(0, 1)", "never changes"),
        ("n / [1, 0, 1, 1]", "divided by zero"),
        ("np.exp(n)", "np.exp is not.*np.interp"),
        ("np.sort(n)", "np.sort does not take"),
        ("n ** 0.5", "whole number"),
        ("n ** -1", "whole number"),
        ("n * [1, np.nan, 1, 1]", r"\[1\] is nan"),
        ("n + 'one'", "real numbers"),
        ("n >= np.inf", "infinite limit"),
        ("x[n[0]]", "cannot be an index"),
        ("V.copy().__iadd__(n)", "a = a \\+ x"),
    ],
)
def test_mistakes(model, formula, message):
    with pytest.raises(qc.InputError, match=message):
        evaluated(formula, {name: model[name] for name in "xnbs"})


def test_printing(model):
    x, n = model["x"], model["n"]
    assert repr(3 - x[0, 1] * n[2] * 2 + n[0] ** 2 - n[1]) == "-2·x[0,1]·n[2] + n[0]^2 - n[1] + 3"
    assert repr(2 * (n[0] - 1) ** 2 >= 4) == "2·(n[0] - 1)^2 ≥ 4"
    assert repr(n[:2] - n[0]) == "[0]  0\n[1]  -n[0] + n[1]"
    assert repr(x.sum()).endswith("+ x[1,3] + … (12 terms)")
    assert len(repr(x).splitlines()) == 5
    assert (x[0, 1] ** 2 <= 1e-9)._repr_latex_() == r"$x_{0,1}^{2} \le 1 \cdot 10^{-9}$"


def test_a_name_stays_text_in_a_notebook():
    model = qc.Model()
    model.add(model.binary(r"$<b>\x_1}") <= 1, name="50% & <i>")
    body = model._repr_latex_()[1:-1]
    assert "<" not in body and "$" not in body.replace(r"\$", "") and r"\x" not in body


def test_squares_stay_unmultiplied():
    random, model = np.random.default_rng(0), qc.Model()
    X = random.normal(size=(50, 3)) + 1e7
    y, w = X @ [1, -2, 1] + random.normal(size=50), model.real("w", shape=3)
    residual = X @ w - y
    for objective in ((residual**2).sum(), residual @ residual):
        model.minimize(objective)
        best = np.linalg.lstsq(X, y)[0]
        assert as_problem(model).objective(best) == pytest.approx(np.square(X @ best - y).sum())


@pytest.mark.parametrize(
    ("formula", "count"),
    [
        ("b.sum() ** 6", f"{sum(math.comb(200, k) for k in range(7)):,}"),
        ("(1 + b[:40]).prod()", "1,099,511,627,776"),
        ("b.sum() ** 2 * (b[1:].sum() - 1) ** 2", "404,010,000"),
        ("s[:30].prod()", "1,073,741,824"),
        ("n.prod()", "10,000,000,000"),
    ],
)
def test_too_large_an_expansion_is_refused_with_the_numbers(formula, count):
    model = qc.Model()
    arrays = {
        "b": model.binary("b", shape=200),
        "s": model.spin("s", shape=30),
        "n": model.integer("n", 0, 1000, shape=10),
    }
    with pytest.raises(qc.InputError, match=f"would give {count} terms.*the limit is [0-9,]+"):
        model.minimize(evaluated(formula, arrays))
        qc.compile(model)
