import numpy as np
import pytest

import qubo_compiler as qc
from benchmarks.support.beliefs import draw_problems, make_pilot
from qubo_compiler.encoding.quantiser import rate_distortion_bound
from qubo_compiler.experiment import published_data
from tests.oracles import parabola, random_data


def bound_by_bisection(variances, bits):
    low, high = 1e-30, variances.max()
    for _ in range(200):
        level = np.sqrt(low * high)
        spent = np.maximum(0, np.log2(variances / level) / 2).sum()
        low, high = (level, high) if spent > bits else (low, level)
    return np.minimum(variances, level).sum()


@pytest.mark.parametrize("bits", [0, 3, 40, 150])
def test_the_rate_distortion_bound(bits):
    variances = 10 ** np.random.default_rng(bits).uniform(-4, 4, 12)
    assert rate_distortion_bound(variances, bits) == pytest.approx(
        bound_by_bisection(variances, bits)
    )


@pytest.mark.parametrize("family", ["chain", "blocks", "factors"])
@pytest.mark.parametrize(("size", "bits"), [(10, 5), (20, 4), (50, 3)])
def test_groups_come_close_to_the_bound(family, size, bits):
    random = np.random.default_rng(size)
    pilot, X = make_pilot(family, size, random), random.normal(size=(3 * size, size))
    keywords = {"pilot": pilot, "max_variables": size * bits}
    costs = [
        [qc.compile(problem, sharing=kind, **keywords).solve().objective for kind in ("auto", None)]
        for problem in draw_problems(X, pilot, 15, random)
    ]
    shared, own = np.median(costs, axis=0)
    variances = np.linalg.eigvals(pilot.covariance @ X.T @ X).real
    assert shared <= 4 * bound_by_bisection(variances, size * bits)
    assert own >= 20 * shared


def test_the_expected_loss_is_the_mean_loss():
    random = np.random.default_rng(0)
    pilot, X = make_pilot("chain", 8, random), random.normal(size=(30, 8))
    models = [qc.compile(p, pilot=pilot, bits=3) for p in draw_problems(X, pilot, 150, random)]
    mean = np.mean([model.solve().objective for model in models])
    plan = models[0].plan
    assert plan.loss_bound < mean == pytest.approx(plan.expected_loss, rel=0.25)


def test_bits_go_where_they_gain_most_and_a_direction_may_get_none():
    problem = qc.QuadraticProgram(np.diag([4.0**5, 4.0**2, 1e-6]), np.zeros(3))
    plan = qc.compile(problem, pilot=qc.Pilot(np.zeros(3), np.eye(3)), max_variables=11).plan
    assert [variable.bits for variable in plan.variables] == [7, 4, 0]
    assert plan.loss_bound < plan.expected_loss


def test_the_bits_saved_are_what_own_bits_would_need_on_top():
    pilot = make_pilot("chain", 10, np.random.default_rng(0))
    shared = qc.compile(parabola(np.zeros(10)), pilot=pilot, max_variables=30).plan
    own = [
        qc.compile(parabola(np.zeros(10)), pilot=pilot, sharing=None, max_variables=size).plan
        for size in (29 + shared.variables_saved, 30 + shared.variables_saved)
    ]
    assert own[0].expected_loss > shared.expected_loss >= own[1].expected_loss


def test_fewer_directions_take_fewer_bits():
    X, y = random_data(0, rows=3, features=8)
    assert qc.compile(qc.Regression(X, y), bits=4).num_variables == 12


@pytest.mark.parametrize("device", ["dwave", "digital-annealer", "cmos", "exact"])
@pytest.mark.parametrize("keywords", [{}, {"sharing": None}, {"bits": 12}])
def test_a_model_compiled_for_a_device_passes_its_check(device, keywords):
    compiled = qc.compile(qc.Regression(*random_data(0, 200, 60)), device=device, **keywords)
    assert compiled.num_variables >= 24
    assert compiled.check(device).fits


def test_no_bits_are_spent_below_the_devices_noise():
    problem = qc.Regression(*published_data())
    assert qc.compile(problem, device="dwave", bits=10).num_variables == 40
    assert qc.compile(problem, device="digital-annealer", bits=10).num_variables == 100


def test_uncoupled_numbers_may_outnumber_a_sparse_devices_clique():
    problem = qc.Regression(*random_data(0, 200, 60))
    assert qc.compile(problem, device="dwave").num_variables > 180
    assert qc.compile(problem, device="dwave", sharing=None).num_variables <= 180


def test_integers_that_cannot_fit_a_device_are_refused():
    with pytest.raises(qc.DeviceLimitError, match="at least 30 variables"):
        qc.compile(parabola([1, 2, 3], bounds=(0, 1000), integrality=1), device="exact")
