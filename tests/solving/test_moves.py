"""Bits as moves, multipliers for the other rows, and sub-QUBOs for what does not fit."""

import itertools

import dimod
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import milp

import qubo_compiler as qc
from benchmarks.support import structured
from benchmarks.support.combinatorial import Flat
from qubo_backends.local.controls import BlindBackend
from qubo_compiler.solver import plan_run
from tests.backends import routing_models
from tests.oracles import all_bit_strings
from tests.solving.problems import Counting, linear_program

SIZE = 6


def symmetric(random, size):
    upper = np.triu(random.integers(1, 20, (size, size)), 1)
    return upper + upper.T


def with_equalities(rows, sides, quadratic):
    rows, sides = sparse.csr_array(rows), np.array(sides, float)
    return Flat(np.zeros(rows.shape[1]), rows, sides, sides, sparse.coo_array(quadratic))


def permutations(first, second):
    ones, eye = np.ones((1, len(first))), np.eye(len(first))
    rows = np.vstack([np.kron(eye, ones), np.kron(ones, eye)])
    return with_equalities(rows, np.ones(len(rows)), np.kron(first, second))


def assignment(random, size=SIZE):
    return permutations(symmetric(random, size), symmetric(random, size))


def tour(random, size=SIZE):
    return permutations(np.roll(np.eye(size), 1, axis=1), symmetric(random, size))


def groups(random):
    rows = np.kron(np.eye(4), np.ones((1, 3)))
    return with_equalities(rows, np.ones(4), np.triu(random.integers(-9, 10, (12, 12))))


def exactly_four(random):
    return with_equalities(np.ones((1, 12)), [4], np.triu(random.integers(-9, 10, (12, 12))))


KEPT = [assignment, tour, groups, exactly_four]


def costs(flat, points):
    return points @ flat.linear + (points @ flat.quadratic * points).sum(axis=-1)


def first_batch(problem, seed):
    run = plan_run(problem, Counting(), 5, None, seed, "moves", "random", 1e-6, {})
    return next(run._planner.course().search)


def without_conflicts(subqubo, random, count=200):
    """Bit strings with from one move to many."""
    bits = random.random((count, len(subqubo.moves))) < random.uniform(0, 0.2, (count, 1))
    return subqubo.moves.made(bits.astype(int)).astype(int)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", KEPT)
def test_every_bit_string_is_feasible_and_its_energy_is_its_cost(make, seed):
    random = np.random.default_rng(seed)
    flat = make(random).shuffled(seed)
    batch = first_batch(flat.cqm(), seed)
    subqubo = batch.shares[0][1][0]
    bits = np.zeros((200, batch.model.num_variables), int)
    bits[:, : len(subqubo.moves)] = without_conflicts(subqubo, random)
    points = batch.encoding.decode(bits)
    assert bits.sum(axis=1).max() > 1 and np.isin(points, (0, 1)).all()
    assert (points @ flat.rows.T == flat.upper).all()
    energies = batch.model.bqm.energies((bits, list(batch.model.bqm.variables)))
    assert energies == pytest.approx(costs(flat, points))


def change_in_merit(trajectory, subqubo, bits):
    points = trajectory.current + bits @ subqubo.moves.steps
    return (
        np.array([trajectory.merit(x).merit for x in points])
        - trajectory.merit(trajectory.current).merit
    )


@pytest.mark.parametrize("seed", range(3))
def test_an_equality_with_a_multiplier_is_priced_exactly(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(1, 9, (2, 12))
    flat = with_equalities(rows, rows[:, :5].sum(axis=1), np.triu(random.normal(size=(12, 12))))
    trajectory, (subqubo,) = first_batch(flat.cqm(), seed).shares[0]
    bits = without_conflicts(subqubo, random)
    assert subqubo.energies(bits) == pytest.approx(change_in_merit(trajectory, subqubo, bits))


@pytest.mark.parametrize("seed", range(3))
def test_an_inequality_near_its_limit_is_priced_exactly_for_any_two_rises(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(5, 12, 12)
    problem = qc.QuadraticProgram(
        None, random.normal(size=12), bounds=(0, 1), integrality=1, constraints=(sizes, None, 15)
    )
    trajectory, (subqubo,) = first_batch(problem, seed).shares[0]
    bits = all_bit_strings(len(subqubo.moves))
    bits = bits[bits.sum(axis=1) <= 2]
    assert ((bits @ subqubo.moves.steps) @ sizes > 15).any()
    assert subqubo.energies(bits) == pytest.approx(change_in_merit(trajectory, subqubo, bits))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pairs", [0, 1])
def test_two_rounds_fill_an_empty_knapsack(pairs, seed):
    random = np.random.default_rng(seed)
    sizes, points = random.integers(1, 30, 14), all_bit_strings(14)
    profits = np.diag(sizes + random.integers(0, 15, 14)) + pairs * np.triu(symmetric(random, 14))
    model = qc.Model()
    x = model.binary("x", shape=14)
    model.maximize(x @ profits @ x)
    model.add(sizes @ x <= sizes.sum() // 2)
    best = (points @ profits * points).sum(axis=1)[points @ sizes <= sizes.sum() // 2].max()
    solution = qc.solve(model, Counting(), rounds=2, seed=seed)
    assert solution.feasible and solution.objective >= 0.9 * best


@pytest.mark.parametrize("make", KEPT)
def test_flat_rows_give_the_brute_force_optimum(make):
    flat = make(np.random.default_rng(7))
    if make in (assignment, tour):
        points = np.eye(SIZE)[list(itertools.permutations(range(SIZE)))].reshape(-1, SIZE**2)
    else:
        points = all_bit_strings(12)
        points = points[(points @ flat.rows.T == flat.upper).all(axis=1)]
    solution = qc.solve(flat.shuffled(1).cqm(), Counting(), rounds=8)
    assert solution.strategy == "moves" and all(entry.feasible for entry in solution.history)
    assert solution.objective == costs(flat, points).min()


@pytest.mark.parametrize("seed", range(4))
def test_integer_programs_match_highs(seed):
    cost, keywords = linear_program(seed, integers=7)
    solution = qc.solve(qc.QuadraticProgram(None, cost, **keywords), Counting(), rounds=30)
    assert solution.feasible and solution.objective == pytest.approx(milp(cost, **keywords).fun)


def with_rows_of_products(seed):
    """A model, the cost of every bit string, and which of them are feasible."""
    random, points, model = np.random.default_rng(seed), all_bit_strings(12), qc.Model()
    x, cost = model.binary("x", shape=12), random.integers(1, 20, 12)
    model.minimize(cost @ x)
    feasible = np.ones(len(points), bool)
    for degree in (2, 2, 3):
        factors = np.array([random.choice(12, degree, replace=False) for _ in range(8)])
        gains, terms = random.integers(1, 9, 8), x[factors[:, 0]]
        for column in factors.T[1:]:
            terms = terms * x[column]
        model.add(gains @ terms >= gains.sum() // 4)
        feasible &= points[:, factors].prod(axis=2) @ gains >= gains.sum() // 4
    return model, points @ cost, feasible


@pytest.mark.parametrize("seed", range(3))
def test_rows_of_products_give_the_brute_force_optimum(seed):
    model, costs, feasible = with_rows_of_products(seed)
    solution = qc.solve(model, Counting(), rounds=20)
    assert solution.feasible and solution.objective == costs[feasible].min()


def partitioning(random):
    columns = np.hstack([np.eye(12), random.random((12, 60)) < 0.25])
    cost = columns.sum(axis=0) ** 0.7 * random.uniform(1, 2, 72)
    return cost, {"bounds": (0, 1), "integrality": 1, "constraints": (columns, 1, 1)}


def fixed_charge_network(random, nodes=9):
    tails, heads = np.nonzero(1 - np.eye(nodes))
    arcs, demands = len(tails), random.integers(1, 6, nodes - 1)
    balances = (np.eye(nodes)[heads] - np.eye(nodes)[tails]).T[1:]
    rows = np.block([[balances, 0 * balances], [np.eye(arcs), -demands.sum() * np.eye(arcs)]])
    limits = np.r_[demands, [-np.inf] * arcs], np.r_[demands, [0] * arcs]
    return np.r_[random.uniform(1, 3, arcs), random.uniform(10, 60, arcs)], {
        "bounds": (0, np.repeat([np.inf, 1], arcs)),
        "integrality": np.repeat([0, 1], arcs),
        "constraints": (rows, *limits),
    }


@pytest.mark.parametrize("make", [partitioning, fixed_charge_network])
def test_any_compound_moves_that_do_not_conflict_keep_every_row(make):
    cost, keywords = make(random := np.random.default_rng(1))
    run = plan_run(
        qc.QuadraticProgram(None, cost, **keywords), Counting(), 5, None, 0, None, None, 1e-6, {}
    )
    trajectory, (subqubo,) = next(run._planner.course().search).shares[-1]
    program, bits = trajectory.around.program, without_conflicts(subqubo, random)
    points = trajectory.current + bits @ subqubo.moves.steps
    assert trajectory.around.compound and len(np.unique(points, axis=0)) > 3
    assert program.satisfied(points).all() and not (points[:, program.integer] % 1).any()
    assert subqubo.energies(bits) == pytest.approx(
        program.cost(points) - program.cost(trajectory.current)
    )


def test_closing_arcs_comes_near_the_optimum_of_a_network():
    cost, keywords = fixed_charge_network(np.random.default_rng(2))
    solution = qc.solve(qc.QuadraticProgram(None, cost, **keywords), Counting(), rounds=4)
    assert solution.feasible and solution.objective < 1.05 * milp(cost, **keywords).fun
    assert "compound moves (relaxation and rounding)" in solution.classical_steps


@pytest.mark.parametrize("form", ["ranks", "flow", "loads", "shared ranks"])
def test_any_tour_moves_on_arcs_that_do_not_conflict_leave_routes(form):
    legs, demands, capacity = routing_models.instance(8, 2, 0, slack=2)
    if form in routing_models.TOURS:
        model = routing_models.tour_model(form, legs)[0]
    else:
        model = routing_models.routing_model(form, legs, demands, capacity, 2)
    run = plan_run(model, Counting(), 5, None, 0, None, None, 1e-6, {})
    trajectory, (subqubo,) = next(run._planner.course().search).shares[0]
    bits, costs = without_conflicts(subqubo, np.random.default_rng(0), 20), trajectory.merit.model
    points = costs.stated(trajectory.current + bits @ subqubo.moves.steps)
    assert costs.routes and len(np.unique(points, axis=0)) > 5
    assert costs.given.satisfied(points).all()


def test_one_round_fills_a_large_packing_as_well_as_a_greedy_pass():
    random, size = np.random.default_rng(0), 600
    edges, values = random.integers(size, size=(2, 1500)), random.integers(1, 10, size)
    edges, model, greedy = edges[:, edges[0] != edges[1]], qc.Model(), np.zeros(size)
    x = model.binary("x", shape=size)
    model.maximize(values @ x)
    model.add(x[edges].sum(axis=0) <= 1)
    for at in np.argsort(-values):
        greedy[at] = 1
        greedy[at] = greedy[edges].sum(axis=0).max() <= 1
    solution = qc.solve(model, Counting(), rounds=1, start="random", strategy="moves")
    assert solution.feasible and solution.objective >= values @ greedy


def test_rows_that_no_point_meets_are_never_called_met():
    rows = [([1, 1, 0], 1, 1), ([0, 1, 1], 1, 1), ([1, 0, 1], 1, 1)]
    problem = qc.QuadraticProgram(None, [1, 2, 3], bounds=(0, 1), integrality=1, constraints=rows)
    solution = qc.solve(problem, Counting(), rounds=6)
    assert not solution.feasible and solution.stopped != "converged"


def test_start_times_follow_from_the_order_and_take_no_bits():
    model = structured.job_shop(3, 3)
    solution = qc.solve(model, Counting(), rounds=12)
    assert solution.feasible and solution.objective == structured.branch_and_bound(model, 60)[0]
    assert "propagation (numbers that the binaries determine)" in solution.classical_steps


def test_a_bqm_goes_in_parts_to_a_sampler_that_cannot_take_it_whole():
    bqm = dimod.generators.gnp_random_bqm(18, 0.5, "SPIN", random_state=3)
    solution = qc.solve(bqm, sampler := Counting(), rounds=30, max_variables=8)
    assert max(model.num_variables for model in sampler.models) == 8
    assert solution.objective == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


def test_the_refusal_of_compile_points_to_solve():
    model = assignment(np.random.default_rng(0), 15).cqm()
    with pytest.raises(qc.DeviceLimitError, match=r"solve\("):
        qc.compile(model, device="dwave")
    assert qc.check(model, "dwave", rounds=30).fits


@pytest.mark.parametrize("backend", ["dwave-emulator", "cmos-emulator"])
def test_a_chip_does_better_than_a_blind_sampler_on_the_same_subqubos(backend):
    model = assignment(np.random.default_rng(0), 20).cqm()
    annealed = qc.solve(model, backend, rounds=3, num_reads=10)
    control = qc.solve(model, BlindBackend(like=backend, num_reads=10), rounds=3)
    assert annealed.feasible and annealed.objective < control.objective
