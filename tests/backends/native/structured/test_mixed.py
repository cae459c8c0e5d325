"""Models with dependent variables, against HiGHS's branch and bound and against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

import qubo_compiler as qc
from benchmarks.support import structured
from qubo_backends import InputError
from qubo_backends.native.structured.choice import choose_kernel
from qubo_backends.native.structured.mixed import MixedKernel
from qubo_backends.program.products import Products
from tests.backends.native.structured.builders import build, grid, lowest, sample


def branch_and_bound(model):
    rows = optimize.LinearConstraint(model.rows, model.row_lower, model.row_upper)
    bounds = optimize.Bounds(model.lower, model.upper)
    return optimize.milp(
        model.linear, constraints=rows, integrality=model.integer, bounds=bounds
    ).fun


def by_enumeration(model):
    """SLSQP on the reals, for every value of the integers."""
    best, real = np.inf, ~model.integer
    for integers in grid(model.lower[~real], model.upper[~real]):

        def point(reals, integers=integers):
            values = np.empty((1, model.num_variables))
            values[0, real], values[0, ~real] = reals, integers
            return values

        def margins(reals):
            activity = model.rows @ point(reals)[0]
            activity += model.row_products(point(reals)[0]) if model.row_products else 0
            both = np.array([activity - model.row_lower, model.row_upper - activity])
            return np.minimum(both[:, ~model.soft], 1e3).ravel()

        fit = optimize.minimize(
            lambda reals: model.energies(point(reals))[0],
            np.zeros(real.sum()),
            method="SLSQP",
            bounds=optimize.Bounds(model.lower[real], model.upper[real]),
            constraints={"type": "ineq", "fun": margins},
            tol=1e-12,
        )
        best = min(best, fit.fun) if margins(fit.x).min() > -1e-7 else best
    return best


def lot_sizing(seed, periods=10):
    """Production, stock and set-ups."""
    random, eye, none = np.random.default_rng(seed), np.eye(periods), np.zeros((periods, periods))
    demand = random.integers(10, 60, periods)
    rows = np.block([[eye, np.eye(periods, k=-1) - eye, none], [eye, none, -1e4 * eye]])
    costs = np.hstack([random.uniform(1, 3, periods), np.ones(periods), np.full(periods, 90)])
    limits = np.append(demand, np.full(periods, -np.inf)), np.append(demand, np.zeros(periods))
    upper = np.repeat([120, np.inf, 1], periods)
    return build(costs, rows, limits, bounds=(0, upper), integer=upper == 1)


@pytest.mark.parametrize("seed", range(3))
def test_lot_sizing(seed):
    model = lot_sizing(seed)
    assert lowest(model) == pytest.approx(branch_and_bound(model))
    steps = sample(model, num_sweeps=0).info["classical_steps"]
    assert steps == ["real variables by a linear program (dual simplex)"]


@pytest.mark.parametrize("whole", [True, False])
def test_jobs_with_release_dates_on_one_machine(whole):
    random, count = np.random.default_rng(whole), 6
    lengths, pairs = random.integers(2, 9, count), list(itertools.combinations(range(count), 2))
    rows, lower = np.zeros((2 * len(pairs), count + len(pairs))), []
    for index, (first, second) in enumerate(pairs):
        rows[2 * index, [second, first, count + index]] = 1, -1, -100
        rows[2 * index + 1, [first, second, count + index]] = 2, -2, 200
        lower += [lengths[first] - 100.25, 2 * lengths[second]]
    timed = np.arange(rows.shape[1]) < count
    bounds = timed * random.integers(10, size=len(timed)), np.where(timed, 60, 1)
    costs = timed * random.random(len(timed))
    model = build(costs, rows, (lower, np.inf), bounds=bounds, integer=whole | ~timed)
    assert lowest(model) == pytest.approx(branch_and_bound(model), rel=1e-6)
    assert sample(model).info["classical_steps"] == ["earliest values by longest paths"]


def test_a_tour_with_ranks_against_subtours():
    size, random = 8, np.random.default_rng(0)
    tails, heads = np.nonzero(1 - np.eye(size))
    inner, eye = (tails > 0) & (heads > 0), np.eye(size)
    rows = np.block(
        [
            [np.vstack([eye[tails].T, eye[heads].T]), np.zeros((2 * size, size - 1))],
            [size * np.eye(len(tails))[inner], (eye[tails] - eye[heads])[inner, 1:]],
        ]
    )
    degree, rank = np.arange(len(rows)) < 2 * size, np.arange(rows.shape[1]) >= len(tails)
    points = random.random(size) + 1j * random.random(size)
    costs = np.append(np.abs(points[tails] - points[heads]), np.zeros(size - 1))
    limits = np.where(degree, 1, -np.inf), np.where(degree, 1, size - 1)
    model = build(costs, rows, limits, bounds=(rank, np.where(rank, size - 1, 1)))
    assert lowest(model) == pytest.approx(branch_and_bound(model), rel=1e-6)


@pytest.mark.parametrize("extra", ["nothing", "a soft row", "a product in a row"])
def test_a_convex_quadratic_with_cross_terms(extra):
    random = np.random.default_rng(1)
    root, rows = random.normal(size=(3, 3)), random.normal(size=(3, 6))
    quadratic = random.normal(size=(6, 6))
    quadratic[:3, :3] = root @ root.T
    more = {
        "a soft row": {"row_weights": np.array([2, np.inf, np.inf]), "squared": np.arange(3) == 0},
        "a product in a row": {
            "row_products": Products(np.array([[3, 4]]), sparse.csr_array([[1.0], [0], [-2]]))
        },
    }.get(extra, {})
    bounds, integer = ([-3] * 3 + [0] * 3, [3] * 3 + [1, 2, 2]), np.arange(6) >= 3
    model = build(
        random.normal(size=6),
        rows,
        (0.5, 1),
        bounds=bounds,
        integer=integer,
        quadratic=quadratic,
        **more,
    )
    assert lowest(model) == pytest.approx(by_enumeration(model), abs=1e-5)


def test_reals_that_cannot_be_satisfied_or_that_fall_for_ever():
    model = lot_sizing(0, periods=3)
    assert lowest(replace(model, upper=model.upper.clip(max=2))) == np.inf
    endless = build(
        [1, -1, 0],
        [[1, 1, 1]],
        (0, np.inf),
        bounds=(0, [1, np.inf, 1]),
        integer=np.ones(3) == [1, 0, 0],
    )
    with pytest.raises(InputError, match="is unbounded"):
        sample(endless)


@pytest.mark.parametrize(("mean", "nonnegative"), [(0, False), (1e7, False), (0, True)])
def test_best_subset(mean, nonnegative):
    random, count = np.random.default_rng(2), 14
    X = random.normal(size=(30, count)) + 2 * random.normal(size=(30, 1))
    X[:, -1] = X[:, 0]
    y = X[:, :8] @ random.normal(size=8) + random.normal(size=30)
    eye, column = np.eye(count), np.zeros((count, 1))
    rows = np.block(
        [[column, eye, -50 * eye], [column, -eye, -50 * eye], [np.zeros(1 + count), np.ones(count)]]
    )
    parts = [1, count, count]
    model = build(
        np.zeros(1 + 2 * count),
        rows,
        (-np.inf, [0] * 2 * count + [3]),
        bounds=(
            np.repeat([-np.inf, 0 if nonnegative else -50, 0], parts),
            np.repeat([np.inf, 50, 1], parts),
        ),
        integer=np.repeat([False, False, True], parts),
        squares=(sparse.csr_array(np.column_stack([np.ones(30), X + mean, 0 * X])), y),
    )
    X, y = X - X.mean(axis=0), y - y.mean()

    def rss(subset):
        weights = (
            optimize.nnls(X[:, subset], y)[0]
            if nonnegative
            else np.linalg.lstsq(X[:, subset], y, rcond=None)[0]
        )
        return np.square(X[:, subset] @ weights - y).sum()

    assert type(choose_kernel(model)).__name__ == "SubsetKernel"
    assert lowest(model) == pytest.approx(min(map(rss, itertools.combinations(range(count), 3))))


@pytest.mark.parametrize("seed", range(3))
def test_a_portfolio_with_buy_ins_fees_and_a_least_return(seed):
    random, count = np.random.default_rng(seed), 6
    root, eye, ones, zeros = (
        random.normal(size=(count, 4)),
        np.eye(count),
        np.ones(count),
        np.zeros(count),
    )
    rows = np.block(
        [
            [eye, -0.6 * eye],
            [-eye, 0.2 * eye],
            [ones, zeros],
            [np.linspace(0, 0.01, count), zeros],
            [zeros, ones],
        ]
    )
    model = build(
        np.append(zeros, 0.05 * random.random(count)),
        rows,
        ([-np.inf] * 2 * count + [1, 0.0065, 2], [0] * 2 * count + [1, np.inf, 3]),
        integer=np.arange(2 * count) >= count,
        quadratic=np.pad(root @ root.T, (0, count)),
    )
    assert type(choose_kernel(model)).__name__ == "SubsetKernel"
    assert lowest(model) == pytest.approx(by_enumeration(model), rel=1e-6)
    assert model.excess(sample(model).record.sample).max() < 1e-10


def test_a_job_shop_starts_without_cycles():
    large, small = structured.job_shop(8, 8), structured.job_shop(4, 4)
    assert qc.solve(large, rounds=1, num_sweeps=0, num_reads=1).feasible
    best, _ = structured.branch_and_bound(small, seconds=60)
    assert qc.solve(small, rounds=1).objective == pytest.approx(best)


def test_a_small_quadratic_program_gets_fewer_threads_than_a_large_one():
    models = [lot_sizing(0, periods) for periods in (3, 300)]
    curved = [m.with_parts(quadratic=sparse.diags_array(1.0 * m.real).tocsr()) for m in models]
    small, large = (MixedKernel(model).plan for model in curved)
    assert small.useful_threads == 1 < large.useful_threads


@pytest.mark.parametrize("seed", range(12))
def test_the_tableau_agrees_with_branch_and_bound(seed):
    """Rows of every sense, with free, open and boxed reals, and bounds that integers shift."""
    random = np.random.default_rng(seed)
    rows = random.integers(-4, 5, (9, 14)) * (random.random((9, 14)) < 0.4)
    rows[:3, :8] = 0
    rows[range(3), range(3)] = 1, -2, 3
    planted = np.append(random.uniform(0, 2, 8), random.integers(0, 3, 6))
    limits = rows @ planted + random.choice([0, 2, np.inf], (2, 9)) * [[-1], [1]]
    bounds = np.repeat([[-np.inf, 0, -3, 0], [3, np.inf, 4, 2]], [1, 2, 5, 6], axis=1)
    costs = np.append([-1, 1, 2], random.normal(size=11))
    model = build(costs, rows, limits, bounds=bounds, integer=np.arange(14) >= 8)
    assert lowest(model) == pytest.approx(branch_and_bound(model), abs=1e-5)


def test_a_fixed_charge_network_reroutes_its_flow():
    random, side = np.random.default_rng(0), 5
    places = np.indices((side, side)).reshape(2, -1).T
    tails, heads = np.nonzero(np.abs(places[:, None] - places).sum(axis=2) == 1)
    eye, nodes = np.eye(len(tails)), np.eye(side**2)
    demand = (
        nodes[random.choice(np.arange(1, side**2), 5, replace=False)].sum(axis=0) - 5 * nodes[0]
    )
    flows = (nodes[heads] - nodes[tails]).T
    limits = np.append(demand, np.full(len(eye), -np.inf)), np.append(demand, np.zeros(len(eye)))
    charged = np.arange(2 * len(eye)) >= len(eye)
    costs = np.where(charged, random.integers(5, 20, len(charged)), 0.1)
    rows = np.block([[flows, 0 * flows], [eye, -5 * eye]])
    model = build(costs, rows, limits, bounds=(0, np.where(charged, 1, np.inf)), integer=charged)
    best = branch_and_bound(model)
    assert lowest(model, target_energy=best + 1e-4) == pytest.approx(best)


def test_whole_quantities_are_relaxed_and_rounded():
    model = lot_sizing(3)
    limits = {"row_lower": 100 * model.row_lower, "row_upper": 100 * model.row_upper}
    upper = np.where(model.integer, 1, 12_000)
    model = model.with_parts(
        integer=upper > 0,
        upper=1.0 * upper,
        linear=model.linear * np.where(model.integer, 100, 1),
        **limits,
    )
    assert choose_kernel(model).name == "relax and round"
    assert lowest(model) == pytest.approx(branch_and_bound(model), rel=1e-4)
