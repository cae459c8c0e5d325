"""Models that people bring: matrices, dicts and dimod's own."""

import itertools

import dimod
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qubo_compiler as qc
from tests.modelling.random_models import ground_states
from tests.oracles import all_bit_strings

Q = np.random.default_rng(3).integers(-9, 10, (4, 4)).astype(float)
BITS = all_bit_strings(4)
ENERGIES = (BITS @ Q * BITS).sum(axis=1)
NAMES = list("wxyz")
FRAME = pd.DataFrame(Q, NAMES, NAMES)
PAIRS = {(u, v): FRAME.at[u, v] for u in NAMES for v in NAMES}


def best_of(problem, **options):
    return ground_states(qc.compile(problem, **options))[1][0]


@pytest.mark.parametrize(
    ("problem", "names", "offset"),
    [
        (Q, range(4), 0),
        (Q.astype(np.int8), range(4), 0),
        (Q.tolist(), range(4), 0),
        (np.triu(Q + Q.T) - np.diag(Q.diagonal()), range(4), 0),
        (sparse.coo_matrix(Q), range(4), 0),
        ((sparse.csc_array(Q), -2), range(4), -2),
        (FRAME, NAMES, 0),
        (FRAME[NAMES[::-1]], NAMES, 0),
        (FRAME.reset_index(drop=True), NAMES, 0),
        (PAIRS, NAMES, 0),
        ((PAIRS, 1.5), NAMES, 1.5),
    ],
)
def test_a_qubo_counts_both_triangles_and_keeps_its_labels(problem, names, offset):
    compiled = qc.compile(problem)
    assert compiled.bqm.energies((BITS, list(names))) == pytest.approx(ENERGIES + offset)
    solution = compiled.solve("exact")
    assert solution.as_dict() == dict(zip(names, BITS[ENERGIES.argmin()], strict=True))


@pytest.mark.parametrize("matrix", [Q, Q.tolist(), sparse.csr_array(Q), FRAME])
def test_a_quadratic_program_needs_no_linear_term(matrix):
    solution = best_of(qc.QuadraticProgram(matrix, None, bounds=(0, 1), integrality=1))
    assert solution.objective == ENERGIES.min()
    assert solution.names[0] == ("w" if matrix is FRAME else "x0")


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (None, "a Model, Regression.*matrix.*dict.*DQM.*got NoneType"),
        (np.ones((5, 2)), r"got ndarray of shape \(5, 2\).*Regression\(X, y\)"),
        ("model.lp", "got str.*read_model"),
        ({}, "got an empty dict"),
        (({"a": 1}, {("a", "b"): 1}), "got tuple.*from_ising"),
        ({"a": 1.0}, "got the key 'a'"),
        ({("a", "b"): "1"}, "the bias of 'a' × 'b' is '1'"),
        ({("a", "b"): np.inf}, "the bias of 'a' × 'b' is inf"),
        ((PAIRS, np.nan), "offset"),
        (np.array([[1, np.nan], [0, 1]]), r"Q\[0, 1\] is nan"),
        (np.eye(2) * 1j, "complex"),
        (pd.DataFrame(Q, NAMES, list("abcd")), "same distinct labels"),
    ],
)
def test_anything_else_is_named(problem, message):
    with pytest.raises(qc.InputError, match=message):
        qc.compile(problem)


@pytest.mark.parametrize("encoding", ["auto", "domain-wall", {"b": "domain-wall"}])
def test_a_dqm_gives_its_cases(encoding, tmp_path):
    random, dqm = np.random.default_rng(0), dimod.DQM()
    cases = {"a": 3, "b": 4, ("c", 1): 2, "d": 1}
    for name, count in cases.items():
        dqm.add_variable(count, name)
        dqm.set_linear(name, random.normal(size=count))
    for u, v in itertools.combinations(cases, 2):
        dqm.set_quadratic(u, v, random.normal(size=(cases[u], cases[v])))
    dqm.offset = 4
    best = dimod.ExactDQMSolver().sample_dqm(dqm).first
    qc.save(tmp_path / "solution.qcz", best_of(dqm, encoding=encoding))
    solution = qc.load(tmp_path / "solution.qcz")
    assert solution.as_dict() == best.sample and solution["b"] == best.sample["b"]
    assert solution.objective == pytest.approx(best.energy)


def test_a_dqm_keeps_the_labels_of_its_cases(tmp_path):
    dqm = dimod.CaseLabelDQM()
    dqm.add_variable(["red", "green", "blue"], "wall", shared_labels=True)
    dqm.set_linear_case("wall", "green", -1)
    qc.save(tmp_path / "solution.qcz", best_of(dqm))
    assert qc.load(tmp_path / "solution.qcz")["wall"] == "green"


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize(
    "terms", [{"abc": 2, "bcde": -3, "ae": 1, "d": 0.5, (): 7}, {"ab": 1, "b": 2}]
)
def test_a_binary_polynomial(terms, vartype):
    polynomial = dimod.BinaryPolynomial(terms, vartype)
    solution = qc.compile(polynomial).solve("exact")
    assert solution.objective == dimod.ExactPolySolver().sample_poly(polynomial).first.energy
    assert polynomial.energy(solution.as_dict()) == solution.objective


def test_a_large_cubic_term_has_no_false_minimum():
    terms = {("a",): 1, ("b",): 1, ("c",): 1, ("a", "b", "c"): -1000}
    energy, solutions = ground_states(qc.compile(terms))
    assert energy == solutions[0].objective == -997
    assert solutions[0].as_dict() == {"a": 1, "b": 1, "c": 1}


def test_a_product_of_integers_in_a_constraint():
    x, y = (dimod.Integer(name, upper_bound=9) for name in "xy")
    cqm = dimod.CQM()
    cqm.set_objective(-x - y)
    cqm.add_constraint(x * y <= 12, label="area")
    compiled = qc.compile(cqm)
    solution = compiled.solve("neal", rounds=5)
    assert solution.feasible and sorted(solution.values) == [1, 9]
    assert compiled.solution_from(np.ones((1, compiled.num_variables))).violations == {"area": 69}


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
@pytest.mark.parametrize(("weight", "chosen", "prices"), [(2, 2, {"one": 2}), (4, 1, {})])
def test_a_soft_constraint_is_broken_when_that_pays(weight, chosen, prices, penalty):
    (a, b), cqm = dimod.Binaries("ab"), dimod.CQM()
    cqm.set_objective(-3 * a - 3 * b)
    cqm.add_constraint(a + b <= 1, label="one", weight=weight, penalty=penalty)
    solution = best_of(cqm)
    assert solution.feasible and solution.values.sum() == chosen and solution.prices == prices
    assert ("one" in repr(solution)) == bool(prices)


def test_a_cqm_of_every_kind_has_dimods_own_optimum():
    cqm, (s, t), n = (
        dimod.CQM(),
        dimod.Spins("st"),
        dimod.Integer("n", lower_bound=-1, upper_bound=2),
    )
    p, q, r = dimod.Binaries("pqr")
    cqm.add_discrete(p + q + r, label="pick")
    cqm.set_objective(n * s - 2 * p * t + 3 * q * n - r + 1)
    cqm.add_constraint(s * t + n * q >= 0, label="hard")
    cqm.add_constraint(s + t + 2 * p <= -1, label="soft", weight=0.3, penalty="quadratic")
    best = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible).first
    assert best_of(cqm).objective == pytest.approx(best.energy)
    assert best_of(cqm, encoding="domain-wall").objective == pytest.approx(best.energy)


def test_rows_bound_an_integer_that_dimod_left_open():
    (x, y), cqm = dimod.Integers("xy"), dimod.CQM()
    cqm.set_objective(-x * y)
    cqm.add_constraint(x + 2 * y <= 6)
    cqm.add_constraint(x * x >= 1, weight=1)
    compiled = qc.compile(cqm)
    assert [each.high for each in compiled.plan.variables] == [6, 3]
    assert compiled.solve("neal").objective == -4


def test_an_independent_set_takes_a_coupler_a_row_and_no_slack():
    model, ends = qc.Model(), np.arange(10_000)
    x = model.binary("x", shape=2_000)
    model.add(x[ends // 5] + x[(ends // 5 + 1 + ends % 5) % 2_000] <= 1)
    model.maximize(x.sum())
    assert qc.compile(model).bqm.shape == (2_000, 10_000)


def test_a_tours_proven_weight_is_near_its_longest_leg():
    distance, model = np.random.default_rng(0).integers(1, 101, (14, 14)), qc.Model()
    x = model.binary("x", shape=(14, 14))
    model.add(x.sum(axis=0) == 1, name="city")
    model.add(x.sum(axis=1) == 1, name="step")
    model.minimize(((x @ distance) * x[np.roll(np.arange(14), -1)]).sum())
    assert max(qc.compile(model).plan.penalty_weights.values()) <= 200


def test_an_equality_that_cannot_be_met_sends_nothing():
    model = qc.Model()
    model.add([2, 4, 6] @ model.binary("x", shape=3) == 5, name="odd")
    solution = qc.compile(model).solve("neal")
    assert (solution.stopped, list(solution.violations)) == ("infeasible", ["odd"])
    assert not solution.history


def test_what_presolve_settles_uses_no_backend():
    model = qc.Model()
    x = model.binary("x", shape=3)
    model.add(x.sum() == 3)
    model.add(x[0] + x[1] <= 1, weight=2)
    model.minimize(5 * x.prod())
    solution = qc.compile(model).solve("neal")
    assert (solution.backend, solution.history, solution.objective) == ("none", (), 7)


def test_a_row_of_a_cqm_keeps_its_own_variables_and_names_a_bad_bias():
    model = dimod.ConstrainedQuadraticModel()
    a, b, c, d = dimod.Binaries("abcd")
    model.set_objective(-a - 2 * b - 3 * c - 4 * d)
    model.add_constraint(d * b + d * c <= 1)
    assert qc.solve(model, "exact").as_dict() == {"a": 1, "b": 0, "c": 1, "d": 1}
    model.objective.add_quadratic("d", "b", np.inf)
    with pytest.raises(qc.InputError, match="the bias of 'd' × 'b' is inf"):
        qc.solve(model)
