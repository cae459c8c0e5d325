import dimod
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import qubo_compiler as qc
from benchmarks.support import public
from qubo_compiler.experiment import BASIS, published_data
from tests.oracles import parabola, random_data
from tests.shared_data import shared_file


class Recording(dimod.Sampler):
    """Keeps each model that it is given, and fails at one submission if told to."""

    parameters, properties = {}, {}

    def __init__(self, sampler=None, fails_at=None, failure=None):
        self.models, self.sampler = [], sampler or dimod.ExactSolver()
        self.fails_at, self.failure = fails_at, failure

    def sample(self, bqm):
        self.models.append(bqm)
        if len(self.models) == self.fails_at:
            raise self.failure
        return self.sampler.sample(bqm)


class AllOnes:
    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 1), bqm)


@pytest.fixture
def compiled():
    return qc.compile(qc.Regression(*random_data(0, features=2)), bits=3, pilot=None)


@pytest.mark.parametrize("rounds", [1, 2, 5])
def test_it_submits_as_often_as_asked_and_on_one_graph(compiled, rounds):
    sampler = Recording()
    solution = compiled.solve(sampler, rounds=rounds)
    assert len(sampler.models) == len(solution.history) == rounds
    assert len({frozenset(map(frozenset, bqm.quadratic)) for bqm in sampler.models}) == 1


def test_it_stops_on_convergence(compiled):
    solution = compiled.solve(rounds=500)
    assert solution.stopped == "converged"
    assert len(solution.history) < 40
    assert solution.objective == pytest.approx(public.least_rss(*random_data(0, features=2)), 1e-10)


@pytest.mark.parametrize("failure", [RuntimeError("it broke"), KeyboardInterrupt()])
def test_a_late_failure_hands_back_the_best_so_far(compiled, failure):
    with pytest.warns(qc.RoundsWarning, match="after round 3"):
        solution = compiled.solve(Recording(fails_at=4, failure=failure), rounds=9)
    assert solution.objective == compiled.solve(Recording(), rounds=3).objective
    assert solution.stopped.endswith(str(failure) or "interrupted")


def test_a_first_failure_is_raised(compiled):
    with pytest.raises(qc.BackendError, match="it broke"):
        compiled.solve(Recording(fails_at=1, failure=RuntimeError("it broke")), rounds=9)


def test_only_samples_move_the_answer(compiled):
    solution = compiled.solve(Recording(AllOnes()), rounds=10)
    assert compiled.solve().start_objective == pytest.approx(
        np.square(random_data(0, features=2)[1]).sum()
    )
    assert solution.objective > 2 * solution.lower_bound
    np.testing.assert_allclose(solution.values, solution.encoding.decode(np.ones(9)))


def test_a_range_grows_to_reach_a_far_optimum():
    solution = qc.compile(parabola([900, -3]), pilot=qc.Pilot([0, 0], np.eye(2)), bits=4).solve(
        rounds=30
    )
    np.testing.assert_allclose(solution.values, [900, -3], atol=1e-3)


@pytest.mark.parametrize(
    ("keywords", "rounds"),
    [
        ({"max_variables": 20, "pilot": None}, 15),
        ({"max_variables": 6, "pilot": None}, 150),
        ({"max_variables": 30, "pilot": None, "sharing": None}, 20),
        ({"max_variables": 80, "basis": BASIS}, 8),
    ],
)
def test_few_bits_are_enough(keywords, rounds):
    X, y = published_data()
    solution = qc.compile(qc.Regression(X, y), **keywords).solve(rounds=rounds)
    assert solution.objective < 1.001 * public.least_rss(X, y)
    assert solution.num_variables <= keywords["max_variables"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("bounds", [(0, np.inf), (-0.02, 0.05)])
def test_bounded_least_squares(seed, bounds):
    X, y = random_data(seed, features=6)
    best = lsq_linear(X - X.mean(axis=0), y - y.mean(), bounds, method="bvls", tol=1e-14)
    solution = qc.compile(qc.Regression(X, y, bounds=bounds)).solve(rounds=25)
    assert solution.objective == pytest.approx(2 * best.cost, rel=1e-6)
    assert solution.lower_bound == pytest.approx(2 * best.cost, rel=1e-6)


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("dwave-emulator", {}),
        ("digital-annealer-emulator", {}),
        ("cmos-emulator", {}),
        ("cmos-emulator", {"type": 5}),
    ],
)
def test_emulators_reach_least_squares_with_thirty_variables(backend, options):
    X, y = (part[:100] for part in published_data())
    compiled = qc.compile(qc.Regression(X, y), pilot=None, max_variables=30)
    solution = compiled.solve(backend, rounds=30, **options)
    assert solution.objective < 1.01 * public.least_rss(X, y)
    assert "emulated" in str(solution)


@pytest.mark.parametrize("name", public.TABLES)
def test_public_tables_with_three_bits_and_no_pilot(name):
    X, y = public.read_xy(shared_file, name)
    solution = qc.compile(qc.Regression(X, y), bits=3, pilot=None).solve(rounds=40)
    assert np.square(solution.predict(X) - y).sum() < 1.001 * public.least_rss(X, y)


@pytest.mark.parametrize("name", public.NIST)
@pytest.mark.parametrize("pilot", ["auto", None])
def test_nist_certified_rss(name, pilot):
    (X, y), (_, intercept, certified) = public.read_nist(shared_file, name), public.NIST[name]
    problem = qc.Regression(X, y, fit_intercept=intercept)
    solution = qc.compile(problem, pilot=pilot).solve(rounds=30)
    wanted = pytest.approx(certified, rel=1e-6, abs=0 if certified else 1e-12 * len(y) * y.var())
    assert np.square(solution.predict(X) - y).sum() == wanted
    assert solution.objective == wanted


def test_a_short_chain_leaves_no_direction_unsearched():
    random = np.random.default_rng(0)
    X = random.normal(size=(300, 110))
    y = X @ random.normal(size=110) + random.normal(size=300)
    compiled = qc.compile(qc.Regression(X, y), pilot="metropolis", sharing="eigenvectors")
    assert compiled.solve(rounds=20).objective == pytest.approx(public.least_rss(X, y), rel=1e-4)


def test_a_real_that_the_integers_determine_ends_on_its_row():
    row = ([1.37, -0.83, 0.61], 1.2345, 1.2345)
    problem = qc.QuadraticProgram(
        None, [1, 1, -1], bounds=(0, 5), integrality=[1, 1, 0], constraints=row
    )
    solution = qc.compile(problem).solve(rounds=10)
    assert solution.feasible
    assert solution.values == pytest.approx([0, 2, (1.2345 + 2 * 0.83) / 0.61])
