"""Whatever is written, the QUBO's ground state is the brute-force optimum."""

import itertools

import numpy as np
import pytest

import qubo_compiler as qc
from qubo_compiler.options import Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.start import start_point
from tests.modelling.random_models import all_energies, ground_states, random_case
from tests.oracles import all_bit_strings

ENCODINGS = ["auto", "binary", "unary", "one-hot", "domain-wall"]


def assert_exact(compiled, best, sign=1.0):
    energy, solutions = ground_states(compiled)
    assert energy == pytest.approx(best, abs=1e-6)
    for solution in solutions:
        assert solution.feasible
        assert sign * solution.objective == pytest.approx(best, abs=1e-6)


def least_over_auxiliaries(compiled, size):
    """For each value of the first `size` bits, the least energy that the others can give."""
    return all_energies(compiled.bqm).reshape(-1, 2**size).min(axis=0)


@pytest.mark.parametrize("at", range(len(ENCODINGS)), ids=ENCODINGS)
def test_random_models(at):
    checked = 0
    for seed in range(at, 150, len(ENCODINGS)):
        case = random_case(seed)
        compiled = qc.compile(case.model, encoding=ENCODINGS[at])
        if compiled.num_variables <= 20:
            assert_exact(compiled, case.costs[case.feasible].min(), case.sign)
            checked += 1
    assert checked >= 25


@pytest.mark.parametrize("seed", range(12))
def test_auxiliaries_reproduce_a_polynomial_at_every_point(seed):
    random, model = np.random.default_rng(seed), qc.Model()
    x, points = model.binary("x", shape=7), all_bit_strings(7)
    terms = [
        (
            random.normal() * 10 ** random.uniform(0, 3),
            random.permutation(7)[: random.integers(1, 8)],
        )
        for _ in range(9)
    ]
    model.minimize(sum(bias * x[at].prod() for bias, at in terms))
    wanted = sum(bias * points[:, at].prod(axis=1) for bias, at in terms)
    assert least_over_auxiliaries(qc.compile(model), 7) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize(("sense", "squared"), [*itertools.product("<>=", [False, True])])
@pytest.mark.parametrize(
    ("pulls", "limit"),
    [
        ([1, 1, 1, 1, 1], 1),
        ([3, -2, 5, 1, -4], 1.5),
        ([0.3, 0.5, 0.1, 1.2, 0.2], 1.0),
        ([2, 4, 6, 2, 2], 20),
        ([np.pi, -np.e, 1, 2**0.5, 0.7], 1.1),
    ],
)
def test_a_soft_row_costs_its_price_at_every_point(pulls, limit, sense, squared):
    model = qc.Model()
    side = pulls @ model.binary("x", shape=5)
    comparison = {"<": side <= limit, ">": side >= limit, "=": side == limit}[sense]
    model.add(comparison, weight=2.5, squared=squared)
    excess = all_bit_strings(5) @ pulls - limit
    miss = {"<": excess.clip(min=0), ">": -excess.clip(max=0), "=": abs(excess)}[sense]
    wanted = 2.5 * miss ** (1 + squared)
    assert least_over_auxiliaries(qc.compile(model), 5) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize(
    ("degree", "sign", "auxiliaries"), [(3, 1, 1), (4, 1, 1), (8, 1, 2), (16, 1, 3), (30, -1, 1)]
)
def test_one_product_takes_the_fewest_auxiliaries_known(degree, sign, auxiliaries):
    model = qc.Model()
    model.minimize(sign * model.binary("x", shape=degree).prod())
    assert qc.compile(model).num_variables == degree + auxiliaries


def test_a_large_term_does_not_stiffen_a_small_one():
    model = qc.Model()
    x = model.binary("x", shape=(2, 4))
    model.minimize([1, 1e6] @ (x[:, 0] * x[:, 1] * (x[:, 2] - x[:, 3])))
    sizes = np.abs(list(qc.compile(model).bqm.quadratic.values()))
    assert (sizes <= 2).sum() == (sizes >= 1e6).sum() == len(sizes) / 2


def test_forbidden_products_need_no_auxiliary():
    model = qc.Model()
    x = model.binary("x", shape=6)
    model.add(x[1:] * x[:-1] == 0)
    model.maximize(x.sum())
    compiled = qc.compile(model)
    assert compiled.num_variables == 6
    assert_exact(compiled, -3, sign=-1)


@pytest.mark.parametrize(
    ("encoding", "bits"),
    [
        ("auto", 3 + 3),
        ("binary", 3 + 4),
        ("unary", 5 + 4),
        ("one-hot", 6 + 4),
        ("domain-wall", 5 + 3),
        ({"n": "unary"}, 5 + 3),
        ({"c": "one-hot"}, 3 + 4),
    ],
)
def test_each_encoding_has_its_size_and_decodes_within_the_bounds(encoding, bits):
    model = qc.Model()
    n, c = model.integer("n", -2, 3), model.choice("c", 4)
    model.minimize((n - [1, 5, -7, 2] @ c) ** 2 + c[0])
    compiled = qc.compile(model, encoding=encoding)
    assert compiled.num_variables == bits
    values = compiled.decode(all_bit_strings(bits))
    assert set(values[:, 0]) == set(range(-2, 4)) and set(values[:, 1:].ravel()) == {0, 1}
    assert compiled.plan.variables[0].step == 1
    assert_exact(compiled, 0)


def test_auto_spends_spare_bits_only_on_a_models_narrow_integers():
    model = qc.Model()
    n = model.integer("n", 0, [7, 7, 100])
    model.minimize((n.sum() - 40) ** 2)
    budgets = [{}, {"max_variables": 20}, {"max_variables": 21}, {"device": "dwave"}]
    assert [qc.compile(model, **each).num_variables for each in budgets] == [13, 13, 21, 21]
    program = qc.QuadraticProgram(np.ones((3, 3)), None, bounds=(0, [7, 7, 100]), integrality=1)
    assert qc.compile(program, device="dwave").num_variables == 13


def test_auto_walls_constrained_choices_only_to_fit():
    model = qc.Model()
    c = model.choice("c", 3, shape=4)
    model.add(c[1:] + c[:-1] <= 1)
    model.minimize(c[:, 0].sum() + c[0, 1])
    assert qc.compile(model).num_variables == 12
    compiled = qc.compile(model, max_variables=11)
    assert compiled.num_variables == 8
    assert_exact(compiled, 0)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_start_is_spelt_in_bits(encoding):
    model = qc.Model()
    n, c = model.integer("n", -2, 9, shape=3), model.choice("c", 3)
    model.minimize(n.prod() + n.sum() * c[1])
    problem, start = as_problem(model), np.array([3.0, -2, 8, 0, 1, 0])
    reduced = Pipeline(problem, Options.checked(encoding=encoding), True).decoder().reduced
    decoder = Decoder(problem, problem.lowering, reduced)
    point = start_point(decoder, start)
    assert decoder.values(point).tolist() == start.tolist()
    assert not reduced.program.constraints.excess(point).any()


def test_an_encoding_takes_arrays_and_cells_as_keys():
    model = qc.Model()
    n = model.integer("n", 0, 7, shape=3)
    model.minimize(n.sum())
    assert qc.compile(model, encoding={n: "unary"}).num_variables == 21
    assert qc.compile(model, encoding={n[:2]: "one-hot", "n[2]": "unary"}).num_variables == 23


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        ("onehot", "Did you mean 'one-hot'"),
        (3, "encoding must be one of auto, binary"),
        ({"m": "unary"}, "unknown variable in encoding 'm'"),
        ({"c": "binary"}, "'c' is a choice"),
        ({"r": "unary"}, "'r' is real"),
        ({"wide": "unary"}, "100,001 values"),
        ({"open": "one-hot"}, "'open' is to be one-hot.*bounds on both sides"),
    ],
)
def test_a_bad_encoding_is_refused(encoding, message):
    model = qc.Model()
    x = [model.real("r", 0, 1), model.integer("wide", 0, 1e5), model.integer("open", 0)]
    model.minimize(sum((each - 5) ** 2 for each in x) + model.choice("c", 3)[0])
    with pytest.raises(qc.InputError, match=message):
        qc.compile(model, encoding=encoding)


def test_a_bounded_real_in_a_product_is_on_a_grid():
    model = qc.Model()
    x = model.real("x", -2, 2)
    model.minimize(x**4 - 2 * x**2 + x / 4)
    compiled = qc.compile(model, bits=5)
    grid = np.linspace(-2, 2, 29)
    assert_exact(compiled, (grid**4 - 2 * grid**2 + grid / 4).min())


def test_an_unbounded_variable_in_a_product_is_refused_with_its_row():
    model = qc.Model()
    model.add(model.real("x", 0) * model.binary("b") <= 1, name="link")
    with pytest.raises(
        qc.InputError, match=r"'x' is in a product in the constraint 'link'.*bounds"
    ):
        qc.compile(model)


@pytest.mark.parametrize(("squared", "best"), [(False, 2.25), (True, 2.0)])
def test_a_soft_row_on_a_real(squared, best):
    model = qc.Model()
    x = model.real("x", 0, 5)
    model.minimize((x - 3) ** 2)
    model.add(x <= 1, weight=1 if squared else 1.5, squared=squared, name="cap")
    solution = qc.compile(model).solve("neal", rounds=12)
    assert solution.feasible and solution[x] == pytest.approx(best, abs=0.02)
    assert solution.prices["cap"] == pytest.approx(1 if squared else 1.875, abs=0.05)


def test_a_weight_for_each_row_counts_only_the_users_rows():
    model = qc.Model()
    x = model.binary("x", shape=3)
    model.add(x[0] * x[1] + x[2] == 1, name="odd")
    assert qc.compile(model, penalty=[7.0]).plan.penalty_weights["odd"] == pytest.approx(7)
