"""The general kernel's incremental state, against the program's own arithmetic."""

import numpy as np
import pytest
from scipy import sparse

from qubo_backends.native.jit import compiled
from qubo_backends.native.request import Request
from qubo_backends.native.structured.general import evaluator
from qubo_backends.native.structured.general.annealing import run_stage
from qubo_backends.native.structured.general.kernel import GeneralKernel
from qubo_backends.program import Definitions, Operator
from qubo_backends.program.polynomials import Polynomials
from tests.backends.native.structured.builders import build, grid, lowest, random_products


def with_definitions(model, first, definitions):
    """The variables from `first` on are targets, each of an operator and some arguments.

    An argument is a list of terms, and a term is a coefficient followed by its variables.
    """
    arguments = [argument for _, listed in definitions for argument in listed]
    terms = [(at, term) for at, argument in enumerate(arguments) for term in argument]
    polynomials = Polynomials.of_terms(
        np.array([at for at, _ in terms]),
        np.array([sorted([*term[1:], -1, -1])[::-1][:2] for _, term in terms]),
        np.array([term[0] for _, term in terms], float),
        len(arguments),
    )
    found = Definitions(
        np.arange(first, model.size),
        np.array([operator for operator, _ in definitions], np.int8),
        np.cumsum([0] + [len(listed) for _, listed in definitions]),
        polynomials,
        model.integer[first:],
    )
    lower, upper = found.bounded(model.lower, model.upper)
    return model.with_parts(definitions=found, lower=lower, upper=upper)


def nested(seed):
    """A group, two binaries in conflict, two integers, and then every operator in some order."""
    random, first = np.random.default_rng(seed), 7
    operators, definitions = random.permutation(int(Operator.ASSIGNMENT)), []
    for target, operator in enumerate(operators, first):
        arguments = [
            [(random.integers(1, 3) * sign, random.integers(target)) for sign in (1, -1)]
            + [(1, *random.integers(first, size=2)), (random.integers(-2, 2),)]
            for _ in range(4 if operator in (Operator.MAX, Operator.MIN, Operator.LOOKUP) else 1)
        ]
        if operator == Operator.QUOTIENT:
            arguments.append([(1, 6), (2,)])
        if operator == Operator.INTERPOLATE:
            arguments += [[(number,)] for number in (-3, 2, 0.5, -1, 4, 3)]
        definitions.append((operator, arguments))
    size = first + len(operators)
    rows = random.integers(-2, 3, (5, size)) * (random.random((5, size)) < 0.5)
    rows[0], rows[1] = np.arange(size) < 3, np.isin(np.arange(size), (3, 4))
    products = random_products(random, size, 3, (2,), 5)
    kept = sparse.diags_array([0.0, 0, 0, 1, 1]) @ products.coefficients
    model = build(
        random.normal(size=size),
        rows,
        ([1, -np.inf, -np.inf, -6, 0], [1, 1, 3, np.inf, 0]),
        bounds=(0, [1] * 5 + [3] * (size - 5)),
        integer=np.append(np.ones(first, bool), (operators == Operator.MAX) & (seed % 2 == 0)),
        quadratic=random.normal(size=(size, size)) * (random.random((size, size)) < 0.1) / 9,
        higher=random_products(random, first + 1, 2, (3,), 1),
        row_products=type(products)(products.variables, sparse.csr_array(kept)),
        row_weights=np.array([np.inf] * 4 + [0.1]),
        squared=np.arange(5) == 4 + seed % 2,
    )
    return with_definitions(model, first, definitions)


@compiled
def move_and_undo(state, variables, values, kept):
    """Changes one after another, of which only the first `kept` are committed."""
    for place in range(len(variables)):
        changes, logged = state.num_changes, state.num_logged
        cost_rise, violation_rise = state.cost_rise, state.violation_rise
        state.pending[0].variable, state.pending[0].value = variables[place], values[place]
        state.num_pending = 1
        evaluator.apply(state)
        if place >= kept:
            evaluator.undo(state, changes, logged, cost_rise, violation_rise)
    evaluator.commit(state)


def started(model, seed):
    kernel, start = GeneralKernel(model), np.full(model.size, np.nan)
    request = Request(plan=kernel.plan, num_bits=model.size, seed=seed, num_threads=1, start=start)
    return kernel.start(start, request.read(0))


def snapshot(state):
    totals = state.cost, state.row_cost, state.guide_cost, state.weighted_violation
    parts = state.values, state.rows["activity"], state.gradient, state.conflict_gradient
    return np.hstack([totals, *parts, np.sort(state.violated[: state.num_violated])])


@pytest.mark.parametrize("seed", range(12))
def test_after_random_moves_and_undos_the_state_is_as_if_computed_afresh(seed):
    model, random = nested(seed), np.random.default_rng(seed)
    state = started(model, seed)
    state.softness_scale = 0.3
    run_stage(state)
    # From here on nothing is refreshed.
    state.refresh_at, state.num_sweeps, state.temperature = 2**62, 3, 5.0
    state.growth, state.chain_share = 0.1, 1.0
    for _ in range(20):
        run_stage(state)
        variables = random.permutation(np.arange(3, 7))
        values = random.integers(model.upper[variables] + 1).astype(float)
        move_and_undo(state, variables, values, random.integers(3))
    point, incremental = state.values[:-1].copy(), snapshot(state)
    assert point == pytest.approx(model.definitions.completed(point))
    assert state.cost - state.guide_cost == pytest.approx(model.cost(point))
    assert state.num_violated == np.count_nonzero(model.constraints.violations(point, 1e-6))
    assert state.best_cost == pytest.approx(model.cost(state.best))
    state.refresh_at = state.num_sweeps = 0
    run_stage(state)
    assert incremental == pytest.approx(snapshot(state), abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_nested_definitions_reach_the_optimum(seed):
    model = nested(seed)
    points = grid(model.lower[:7], model.upper[:7])
    points = model.definitions.completed(np.pad(points, ((0, 0), (0, model.size - 7))))
    best = model.cost(points[model.satisfied(points)]).min(initial=np.inf)
    assert lowest(model) == pytest.approx(best)


def test_a_makespan_reaches_a_planted_balance():
    random, machines, each = np.random.default_rng(0), 8, 5
    cuts = np.sort(random.integers(1, 200, (machines, each - 1)), axis=1)
    hours = np.diff(cuts, prepend=0, append=200).ravel()
    size = len(hours) * machines
    rows = np.pad(np.kron(np.eye(len(hours)), np.ones(machines)), ((0, 0), (0, 1)))
    loads = [[(h, j * machines + m) for j, h in enumerate(hours)] for m in range(machines)]
    model = with_definitions(
        build(np.eye(size + 1)[size], rows, (1, 1)), size, [(Operator.MAX, loads)]
    )
    assert lowest(model, target_energy=200) == 200


def test_all_different_puts_thirty_queens_on_a_board():
    size = 30
    clashes = [
        (Operator.ZERO, [[(1, i), (-1, j), (slope * (i - j),)]])
        for slope in (-1, 0, 1)
        for i in range(size)
        for j in range(i)
    ]
    row = np.arange(size + len(clashes)) >= size
    model = build(0 * row, [row], (-np.inf, 0), bounds=(0, size - 1))
    assert lowest(with_definitions(model, size, clashes), num_reads=1) == 0


def test_a_wide_target_among_binaries_is_never_stepped():
    row, sums = [[0, 0, 0, 1]], [(Operator.QUOTIENT, [[(5, 0), (3, 1), (4, 2)], [(1,), (1, 0)]])]
    model = with_definitions(build([1, 2, 3, 0], row, (4, 5), integer=np.arange(4) < 3), 3, sums)
    assert lowest(model) == 3
