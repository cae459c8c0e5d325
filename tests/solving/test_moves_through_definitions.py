"""Definitions, products and soft rows take no bits under "moves"."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from qubo_backends import get_backend
from qubo_backends.program import Definitions, Objective, Operator, Program, Rows
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.products import Products
from qubo_compiler.solving.moves import MOVES_THROUGH_DEFINITIONS
from qubo_compiler.solving.moves.merit import CostModel
from qubo_compiler.solving.pilot import LinearPilot
from qubo_compiler.solving.strategy import Task
from tests.oracles import all_bit_strings
from tests.solving.problems import Counting

BITS = 9


def nested_program(seed):
    """One definition of each operator, each of which reads the bits and the earlier ones."""
    random, size = np.random.default_rng(seed), BITS + Operator.ASSIGNMENT

    def form(known, constant=0.0):
        pairs = np.sort(random.integers(-1, known, (4, 2)), axis=1)[:, ::-1]
        pairs[1:, 1] = -1
        terms = Polynomials(np.array([0, 4]), pairs, random.integers(-2, 3, 4) * 1.0)
        return terms + Polynomials.of_constants(np.array([constant]))

    parts = []
    for target, operator in enumerate(
        random.permutation(list(Operator)[: Operator.ASSIGNMENT]), BITS
    ):
        arguments = {
            Operator.MAX: [form(target) for _ in range(3)],
            Operator.MIN: [form(target) for _ in range(2)],
            Operator.QUOTIENT: [form(target), form(BITS, 9.0)],
            Operator.LOOKUP: [form(BITS, 1.0) for _ in range(4)],
            Operator.INTERPOLATE: [
                form(target),
                Polynomials.of_constants(np.array([-3.0, 2, 0, -1, 4, 5])),
            ],
        }.get(operator, [form(target)])
        arguments, one = Polynomials.stacked(arguments).merged(), np.ones(1, int)
        parts.append(
            Definitions.of(operator, target * one, arguments, len(arguments) * one, one < 0)
        )
    definitions = Definitions.stacked(parts)
    lower, upper = definitions.bounded(np.zeros(size), np.ones(size))
    quadratic = random.normal(size=(size, size)) * (random.random((size, size)) < 0.05)
    cubic = Products(
        random.integers(BITS, size=(3, 3)), sparse.csr_array(random.normal(size=(1, 3)))
    )
    objective = replace(Objective.of_matrix(quadratic, random.normal(size=size)), higher=cubic)
    rows = Rows.of(
        random.integers(-2, 3, (5, size)),
        [-np.inf, 1, 0, 1, -np.inf],
        [0, 1, 2, 1, 0],
        weights=[0.5, 0.3, 0.2, 0.1, 0.1],
        squared=[False, False, False, True, True],
    )
    return Program(objective, lower, upper, np.arange(size) < BITS, rows, (), definitions)


def every_point(program):
    bits = all_bit_strings(BITS)
    return program.definitions.completed(np.pad(bits, [(0, 0), (0, program.size - BITS)]))


def search(program, seed):
    pilot, backend = LinearPilot(program, seed, 1e-6), get_backend(Counting())
    task = Task(program, backend, 10, seed, 1e-6, 3 * BITS, None, lambda: None, pilot)
    return MOVES_THROUGH_DEFINITIONS.search(task)


@pytest.mark.parametrize("seed", range(6))
def test_the_effects_of_steps_are_those_of_computing_afresh(seed):
    program = nested_program(seed)
    model, points = CostModel.of(program), every_point(program)[::7]
    searched = np.array([model.searched(point) for point in points])
    steps = sparse.csr_array((searched - searched[5]) * model.program.decisions)
    effects = model.layers.effects(searched[5], steps)
    assert searched[5] + effects.toarray() == pytest.approx(searched)
    costs = model.objective(searched[5] + effects.toarray()) + model.maxima(searched[5])
    assert costs + model.maxima.changes(searched[5], effects) == pytest.approx(program.cost(points))


@pytest.mark.parametrize("seed", range(4))
def test_the_energy_of_any_two_moves_is_their_cost_where_the_cost_has_no_corner(seed):
    program = nested_program(seed)
    squares = program.objective.quadratic + 0.01 * np.eye(program.size)
    objective = replace(program.objective, quadratic=squares)
    program = replace(program, objective=objective, constraints=Rows.none(program.size))
    batch = next(search(program, seed))
    (subqubo,) = batch.shares[0][1]
    moves = np.eye(len(subqubo.moves), dtype=int)
    bits = subqubo.moves.made((moves | moves[:, None]).reshape(-1, len(moves))).astype(int)
    points = program.definitions.completed(
        batch.centre + bits @ subqubo.moves.steps[:, : program.size]
    )
    assert subqubo.energies(bits) == pytest.approx(
        program.cost(points) - program.cost(batch.centre)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_quadratic_of_a_maximum_bounds_it_from_above(seed):
    program = nested_program(seed)
    model = CostModel.of(program)
    point = model.searched(every_point(program)[100 + seed])
    flips = sparse.csr_array(np.diag(1 - 2 * point)[:BITS])
    bound, bits = model.maxima.bound(point, flips, 1e-9), all_bit_strings(BITS)
    pairs = sparse.tril(bound.pairs, -1)
    energies = bits @ bound.singles + (bits @ pairs * bits).sum(axis=1)
    changes = model.maxima.changes(point, sparse.csr_array(bits @ flips))
    # With three arguments or more, the bound does not touch the maximum at the point itself.
    spreads = np.ptp(model.maxima.layer.arguments(point)) * model.maxima.weights.sum()
    assert (energies >= changes - spreads / 4).all() and np.corrcoef(energies, changes)[0, 1] > 0.5


@pytest.mark.parametrize("seed", range(4))
def test_nested_definitions_give_the_brute_force_optimum(seed):
    program, least = nested_program(seed), np.inf
    rounds = search(program, seed)
    batch = next(rounds)
    assert "approximating the cost by a quadratic" in batch.classical_steps
    optimum = pytest.approx(program.cost(every_point(program)).min())
    for at in range(25):
        samples = batch.decoded(Counting().sample(batch.model.bqm, at), program)
        least, batch = min(least, program.cost(samples.points).min()), rounds.send(samples)
        if least == optimum:
            break
    assert least == optimum
