"""Models that nest every operator, beside NumPy and brute force."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from dwave.samplers import TreeDecompositionSolver

import qubo_compiler as qc
from qubo_compiler.problems.conversion import as_problem

# N stands for a whole number, C for a condition and F for any number.
RULES = {
    "N": [
        *("(N + N)", "(N - 2 * N)", "abs(N)", "np.maximum(N, N)", "np.minimum(N, 1)", "(1 * C)"),
        *("np.stack([N, N, N]).max(axis=0)", "np.stack([N, N]).min(axis=0)", "np.clip(N, -1, 2)"),
        *("np.where(C, N, N)", "(C * N)", "qc.lookup([3, -1, 2], np.clip(N, 0, 2))", "(N // 2)"),
    ],
    "C": [
        *("(N < N)", "(N > 0)", "(N != N)", "(N == 1)", "(N <= N)", "(C & C)", "(C | C)", "(~C)"),
        *("(C ^ C)", "np.any(np.stack([C, C]), axis=0)", "qc.all_different([N, N, N])"),
    ],
    "F": ["(N / (1 + abs(N)))", "np.interp(N, [-1, 1, 2], [2, -1.5, 1])", "(N - 0.5 * N)"],
}
LEAVES = {
    "N": ["n[0]", "n[1]", "b[0]", "b[1]", "s"],
    "C": ["(b[0] == 1)", "(n[1] >= 1)", "(s < 0)"],
}
POINTS = np.array([*itertools.product(range(-1, 3), range(3), (0, 1), (0, 1), (-1, 1))])
IN_NUMPY = SimpleNamespace(
    lookup=lambda table, index: np.array(table)[index],
    all_different=lambda rows: (np.diff(np.sort(rows, axis=0), axis=0) != 0).all(axis=0),
)


def formula(random, kind, depth):
    if not depth:
        return random.choice(LEAVES[kind])
    rule = random.choice(RULES[kind])
    return "".join(formula(random, m, depth - 1) if m in RULES else m for m in rule)


def by_numpy(text):
    n, b, s = POINTS.T[:2], POINTS.T[2:4], POINTS.T[4]
    return eval(text, {"np": np, "qc": IN_NUMPY, "n": n, "b": b, "s": s})


def by_model(text, model):
    return eval(text, {"np": np, "qc": qc} | {name: model[name] for name in "nbs"})


def empty_model():
    model = qc.Model()
    abs(model.integer("n", [-1, 0], 2) - 1)  # targets that nothing uses, between the arrays
    model.binary("b", shape=2)
    model.spin("s")
    return model


def random_model(seed, depth):
    """A model, and the cost of each of POINTS, which is infinite where it is infeasible."""
    random, model = np.random.default_rng(seed), empty_model()
    goal = f"{formula(random, 'N', depth)} - {formula(random, 'F', depth)}"
    hard, premise, conclusion, soft = (formula(random, "C", depth) for _ in range(4))
    model.minimize(by_model(goal, model))
    model.add(by_model(hard, model))
    model.add(by_model(conclusion, model), when=by_model(premise, model))
    model.add(by_model(f"1 * {soft} >= 1", model), weight=1.5)
    feasible = by_numpy(hard) & (by_numpy(conclusion) | ~by_numpy(premise))
    return model, np.where(feasible, by_numpy(goal) + 1.5 * ~by_numpy(soft), np.inf)


def costs_of(model):
    problem = as_problem(model)
    points, program = problem.point_of(1.0 * POINTS), problem.program
    assert (points >= program.lower - 1e-9).all() and (points <= program.upper + 1e-9).all()
    return np.where(program.satisfied(points), problem.objective(1.0 * POINTS), np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_the_program_has_numpys_values_and_feasible_points(seed):
    model, costs = random_model(seed, 1 + seed % 3)
    assert costs_of(model) == pytest.approx(costs)


@pytest.mark.parametrize("seed", range(10))
def test_an_expression_written_after_the_solve_has_numpys_value(seed):
    random, model = np.random.default_rng(seed), empty_model()
    problem, text = as_problem(model), formula(random, "NCF"[seed % 3], 3)
    expression, chosen = by_model(text, model), random.choice(len(POINTS), 4)
    found = [problem.value_of(expression, 1.0 * point) for point in POINTS[chosen]]
    assert found == pytest.approx(1.0 * by_numpy(text)[chosen])


@pytest.mark.parametrize("seed", range(4))
def test_saving_keeps_the_model(seed, tmp_path):
    model, costs = random_model(seed, 2)
    qc.save(tmp_path / "model.qcz", model)
    loaded = qc.load(tmp_path / "model.qcz")
    assert costs_of(loaded) == pytest.approx(costs)
    assert as_problem(loaded).program.size == as_problem(model).program.size


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("abs(n[0] - n[1]) + 2 * abs(n[1] - n[0])", 1),
        ("(n[0] != n[1]) + (n[1] == n[0])", 1),
        ("np.maximum(n[0], s) * np.maximum(s, n[0])", 1),
        ("(b[0] & b[1]) + (b[0] | ~b[1]) + (b[0] ^ b[1]) + b.max() + abs(b[0] - b[1])", 0),
        ("np.where(b[0], n[0], 3) + qc.lookup([4, 7], b[1]) + 1 / (1 + b.sum())", 0),
        ("abs(n[1]) + n[0].clip(-5, 5) + (n[0] < 9)", 0),
    ],
)
def test_definitions_are_shared_and_made_only_where_needed(text, count):
    model = empty_model()
    model.minimize(by_model(text, model))
    assert len(as_problem(model).program.definitions) == count


def test_logic_in_a_constraint_is_what_one_would_write_by_hand():
    model = empty_model()
    n, b = model["n"], model["b"]
    model.add(n.sum() <= 1, when=b[0] & ~b[1], name="big M")
    model.add((n[0] >= 0) & (b[0] | b[1]), name="both")
    model.add((n < 2).all(), name="each")
    program = as_problem(model).program
    rows = program.constraints
    assert not (program.definitions or rows.products)
    assert rows.names == ("big M", "both (1)", "both (2)", "each[0]", "each[1]")
    assert rows.matrix[[0]].toarray().tolist() == [[1, 1, 3, -3, 0]] and rows.upper[0] == 4


@pytest.mark.parametrize("upper", [9, None])
@pytest.mark.parametrize(("sign", "missed"), [("<=", [0, 4]), (">=", [2, 0]), ("==", [2, 4])])
def test_a_soft_indicator_costs_its_violation_only_while_it_applies(upper, sign, missed):
    model = qc.Model()
    x, on = model.real("x", 0, upper), model.binary("on")
    model.add(eval(f"x {sign} 3", {"x": x}), when=on, weight=10)
    costs = as_problem(model).objective(np.array([[1.0, 1], [7, 1], [1, 0], [7, 0]]))
    assert costs.tolist() == [10 * missed[0], 10 * missed[1], 0, 0]


def test_lookup_on_several_axes_and_in_a_table_of_expressions():
    model, table = empty_model(), np.arange(24).reshape(4, 3, 2) ** 2
    n, point = model["n"], np.array([2.0, 1, 0, 1, -1])
    value = as_problem(model).value_of
    assert value(qc.lookup(table, (n[0] + 1, n[1])), point).tolist() == table[3, 1].tolist()
    assert value(qc.lookup(table, n + 1), point).tolist() == table[[3, 2]].tolist()
    assert value(qc.lookup([n[0], 5 * model["s"], 0], n[1]), point) == -5


def test_printing():
    model = empty_model()
    n, b = model["n"], model["b"]
    assert repr(abs(n[0] - n[1]) + 2 * n.max()) == "|n[0] - n[1]| + 2·max(n[0], n[1])"
    assert repr((n[0] != 1) | ~b[0] & (n[1] < 2)) == "(n[0] ≠ 1) ∨ (¬b[0] ∧ (n[1] ≤ 1))"
    assert repr(n[0] / (n[1] + 1) + (n[0] >= 1)) == "(n[0] / (n[1] + 1)) + (n[0] - 1 ≥ 0)"
    assert repr(qc.lookup([5, 3, 4], n[1])) == "lookup([5, 3, 4], n[1])"
    model.add(n[0] <= 1, when=b[1], name="cap")
    assert "n[0] ≤ 1 when b[1]" in repr(model)


@pytest.mark.parametrize("seed", range(12))
def test_native_and_the_ground_state_reach_the_optimum(seed):
    model, costs = random_model(seed, 1 + seed % 2)
    compiled = qc.compile(model)
    # Variable elimination gives the exact ground state of models far past brute force.
    ground = TreeDecompositionSolver().sample(compiled.bqm)
    for solution in (qc.solve(model, rounds=1), compiled.solution_from(ground)):
        assert (solution.objective if solution.feasible else np.inf) == pytest.approx(costs.min())


def test_a_variable_that_presolve_computes_stays_within_its_bounds():
    model = qc.Model()
    x, extra = model.binary("x", shape=4), model.integer("extra", 0, 3)
    model.add(x @ [2, 3, 4, 5] + extra <= 7)
    model.maximize(x @ [3, 5, 4, 9] + extra * x[0])
    # One more than the limit would be worth 14, with `extra` at −1.
    assert qc.solve(model, "neal", rounds=10).objective == 12
