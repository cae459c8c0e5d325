"""What is uploaded to Stride has our objective and our feasible points."""

import base64
import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
from dwave.optimization import Model, symbols

import qubo_compiler as qc
from qubo_backends import get_backend
from qubo_backends.devices import PROFILES
from qubo_backends.program import Operator
from qubo_compiler.problems.conversion import as_problem
from tests.modelling.test_operators import POINTS, random_model


def uploaded(fake, program):
    """The model as the service has read it."""
    get_backend("leap-stride", **fake.quick).submit_constrained(program)
    return list(fake.jobs.values())[-1]["bqm"]


def cost_at(graph, states):
    graph.states.resize(1)
    with graph.lock():
        for node, state in zip(graph.iter_decisions(), states, strict=True):
            node.set_state(0, state)
        return float(graph.objective.state(0)) if graph.feasible(0) else np.inf


def from_payload(program):
    payload = get_backend("leap-stride").payload_constrained(program)
    return Model.from_file(io.BytesIO(base64.b64decode(payload["upload"])))


@pytest.mark.parametrize("seed", range(24))
def test_random_models_have_numpys_costs_and_feasible_points(seed, start_fake):
    model, costs = random_model(seed, 1 + seed % 3)
    program = (problem := as_problem(model)).program
    graph = uploaded(start_fake("leap-stride"), program) if seed < 3 else from_payload(program)
    chosen = np.random.default_rng(seed).choice(len(POINTS), 60)
    kinds = [program.discrete & program.binary, program.discrete & ~program.binary]
    points = problem.point_of(1.0 * POINTS[chosen])
    found = [cost_at(graph, [point[kind] for kind in kinds if kind.any()]) for point in points]
    assert found == pytest.approx(costs[chosen])


def seating(size, forbidden=False):
    flow, distance = np.random.default_rng(size).integers(1, 9, (2, size, size))
    x = (model := qc.Model()).permutation("x", size)
    model.minimize(((flow @ x) * (x @ distance)).sum())
    if forbidden:
        model.add(x[0, 1] == 0)

    def cost(order):
        seats = np.eye(size)[list(order)]
        return np.inf if forbidden and order[0] == 1 else (flow @ seats * (seats @ distance)).sum()

    return model, cost


@pytest.mark.parametrize("size", [5, 60])
def test_a_permutation_is_one_list_with_no_constraints(size):
    model, cost = seating(size)
    program = as_problem(model).program
    assert (Operator.ASSIGNMENT in program.definitions.operators) == (size == 60)
    graph = from_payload(program)
    assert [type(node) for node in graph.iter_decisions()] == [symbols.ListVariable]
    assert graph.num_constraints() == 0
    for order in (np.random.default_rng(seed).permutation(size) for seed in range(5)):
        assert cost_at(graph, [order]) == cost(order)


def test_a_solve_with_a_forbidden_cell_goes_whole_with_its_start(start_fake):
    (model, cost), fake = seating(5, forbidden=True), start_fake("leap-stride")
    start = np.eye(5).ravel()
    assert qc.check(model, "leap-stride", rounds=3).total_seconds == 15
    solution = qc.solve(model, "leap-stride", start=start, **fake.quick)
    assert (solution.strategy, solution.feasible, fake.submissions) == ("whole", True, 1)
    assert solution.objective == min(map(cost, itertools.permutations(range(5))))
    assert len(fake.stride.read(fake.bodies[0][0]).states) == 1


def test_squares_and_an_answer_that_comes_at_once(start_fake):
    x = (model := qc.Model()).integer("x", shape=3, lower=-4, upper=4)
    model.minimize(((x - np.array([2.2, -3.1, 0.4])) ** 2).sum())
    model.add(x.sum() >= 2, weight=0.1)
    solution = qc.solve(model, "leap-stride", **start_fake("leap-stride", instant=True).quick)
    assert solution[x].tolist() == [2, -3, 0] and solution.objective == pytest.approx(0.51)


def test_reals_are_refused_whole_and_solved_in_rounds(start_fake):
    problem = qc.QuadraticProgram(np.eye(2), [-2, 1], bounds=(-3, 3))
    report = get_backend("leap-stride").check_constrained(problem.lowering.program)
    assert "real variables" in report.reason
    solution = qc.solve(problem, "leap-stride", rounds=2, **start_fake("leap-stride").quick)
    assert len(solution.history) == 2 and -1.25 <= solution.objective < -1


def test_nothing_is_sent_past_our_limit_or_the_services(start_fake):
    program, fake = as_problem(seating(4)[0]).program, start_fake("leap-stride")
    fake.stride.properties["maximum_number_of_nodes"] = 5
    small = replace(PROFILES["leap-stride"]["nl"], max_nodes=6)
    for options, most in [({"profile": small}, 6), ({}, 5)]:
        with pytest.raises(qc.DeviceLimitError, match=f"nodes; .* at most {most}. Nothing"):
            get_backend("leap-stride", **options, **fake.quick).submit_constrained(program)
    assert not fake.uploads and not fake.submissions
