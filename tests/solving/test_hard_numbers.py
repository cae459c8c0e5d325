"""Small models with open bounds, unused variables and coefficients from 1e-6 to 1e9."""

import signal
import threading
import warnings

import numpy as np
import pytest
from scipy import sparse

import qubo_compiler as qc
from qubo_backends.clock import deadline, now
from qubo_backends.program.highs import Highs, Status


def least_of(curvature, slope, low, high, is_whole):
    """The minimum of one variable's parabola, in closed form."""
    if curvature == 0:
        return 0.0 if slope == 0 else slope * (low if slope > 0 else high)
    vertex = -slope / (2 * curvature)
    points = np.clip([np.floor(vertex), np.ceil(vertex)] if is_whole else [vertex], low, high)
    return min(points * (curvature * points + slope))


def awkward_model(seed):
    """A separable cost. Its one row ties `x0` to a binary, so each case is still in closed form."""
    random, model = np.random.default_rng(seed), qc.Model()

    def size():
        return 10.0 ** random.integers(-6, 10)

    on, price, scale = model.binary("on"), size() * random.choice([-1, 1]), size()
    cost, cases = price * on, np.array([0.0, price])
    for at in range(random.integers(1, 4)):
        low, high = random.choice([-np.inf, -5, 0]), random.choice([np.inf, 9, 1e6])
        is_whole = random.random() < 0.5
        x = (model.integer if is_whole else model.real)(f"x{at}", low, high)
        curvature, slope = size() * random.integers(2), size() * random.integers(-1, 2)
        # Past 2**53 a float holds no whole numbers.
        curvature = max(curvature, 1e-9 * abs(slope)) if curvature else 0.0
        cost, highs = cost + curvature * x * x + slope * x, [high, high]
        if at == 0 and seed % 3:
            model.add(scale * x - 4 * scale * on <= 2 * scale)
            highs = [2, 6]
        cases += [least_of(curvature, slope, low, top, is_whole) for top in highs]
    model.minimize(cost)
    return model, cases.min()


@pytest.mark.parametrize("backend", ["native", "neal"])
@pytest.mark.parametrize("seed", range(20))
def test_no_crash_no_bound_past_the_optimum_and_no_false_convergence(seed, backend):
    model, optimum = awkward_model(seed)
    if optimum == -np.inf:
        with pytest.raises(qc.InputError, match=r"unbounded.*'x\d' (rises|falls)"):
            qc.solve(model, backend, rounds=3)
        return
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        solution = qc.solve(model, backend, rounds=3, num_reads=4)
    slack = 1e-9 * abs(optimum) + 1e-15
    assert solution.lower_bound is None or solution.lower_bound <= optimum + slack
    if solution.stopped == "converged" or solution.gap == 0:
        assert solution.objective <= optimum + 1.01e-4 * abs(optimum) + slack


def long_solve():
    random, ones = np.random.default_rng(0), np.ones(400)
    matrix = sparse.random_array((200, 400), density=0.1, rng=random)
    return Highs(-ones, 0 * ones, ones, matrix, 0 * ones[:200], 2 * ones[:200], integer=ones > 0)


def test_highs_stops_at_the_callers_deadline():
    with deadline(now() + 0.1):
        assert long_solve().solve() is Status.UNFINISHED


def test_highs_stops_at_ctrl_c_and_can_go_on():
    highs = long_solve()
    threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    # A test run in the background inherits a SIGINT that is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            highs.solve(seconds=20)
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert highs.solve(seconds=0.1) is Status.UNFINISHED


def test_highs_gives_duals_edges_and_rays_in_the_callers_units():
    costs, matrix = np.array([-3e5, -2e5, 1e5]), np.array([[1e-3, 1e-3, 1e-3], [1.0, -1, 0]])
    limits = np.full(2, -np.inf), np.array([4e-3, 1])
    highs = Highs(costs, np.zeros(3), np.full(3, np.inf), matrix, *limits)
    assert highs.solve() is Status.OPTIMAL and highs.point == pytest.approx([2.5, 1.5, 0])
    assert highs.duals @ limits[1] == pytest.approx(highs.cost)
    assert highs.reduced_costs == pytest.approx(costs - highs.duals @ matrix, abs=1e-6)
    assert highs.edge(2) == pytest.approx([-0.5, -0.5, 1])
    highs.set_bounds([5.0], [9.0], [1])
    assert highs.solve() is Status.INFEASIBLE and highs.dual_ray[0] < 0
    highs.set_bounds([0.0, -np.inf], [np.inf, np.inf], [1, 2])
    assert highs.solve() is Status.UNBOUNDED and costs @ highs.ray < 0


def test_neal_returns_the_reads_that_it_has_at_the_time_limit():
    couplings = np.random.default_rng(0).normal(size=(60, 60))
    solution = qc.solve(couplings, "neal", num_reads=100_000, time_limit=0.2)
    assert len(solution.sampleset) < 100_000
