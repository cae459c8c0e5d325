"""Each lowering pass keeps the optimum, and carries a point forwards at the same cost."""

from dataclasses import replace

import numpy as np
import pytest

from qubo_backends.errors import InputError
from qubo_backends.program import Feature, Operator
from qubo_backends.program.rewriting import plus_terms
from qubo_compiler.reductions.chain import Reduced
from qubo_compiler.reductions.lowering.passes import Consumer, lowered
from tests.reductions.random_programs import (
    all_points,
    least_cost,
    nested_program,
    polynomial,
    program_of,
    solved,
)

LINEAR = frozenset({Feature.INEQUALITIES, Feature.EQUALITIES, Feature.INTEGERS, Feature.REALS})
CONSUMERS = {"bits": Consumer(LINEAR), "reals": Consumer(LINEAR, in_bits=False)}


def restored(program, reduced, point):
    point = reduced.inverse(reduced.program.definitions.completed(point))
    return program.definitions.completed(point)


@pytest.mark.parametrize("consumer", CONSUMERS)
@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_of_nested_operators_survives(seed, consumer):
    program = nested_program(seed)
    reduced = lowered(
        Reduced(program), replace(CONSUMERS[consumer], takes=LINEAR | {Feature.SOFT_ROWS})
    )
    best = solved(reduced.program)
    point = restored(program, reduced, best)
    assert program.satisfied(point)
    assert program.cost(point) == pytest.approx(least_cost(program), abs=1e-5)
    assert reduced.program.cost(best) == pytest.approx(least_cost(program), abs=1e-4)


@pytest.mark.parametrize("consumer", CONSUMERS)
@pytest.mark.parametrize("seed", range(16))
def test_a_feasible_point_is_lifted_to_one_of_the_same_cost(seed, consumer):
    program = nested_program(seed)
    reduced, points = lowered(Reduced(program), CONSUMERS[consumer]), all_points(program)
    for point in points[program.satisfied(points)][::7]:
        lifted = reduced.inverse.preimage(point)
        assert reduced.program.clip(lifted) == pytest.approx(lifted)
        assert reduced.program.satisfied(lifted)
        assert reduced.program.cost(lifted) == pytest.approx(program.cost(point))
        assert restored(program, reduced, lifted) == pytest.approx(point)


def new_variables(program):
    reduced = lowered(Reduced(program), CONSUMERS["reals"]).program
    return int(reduced.movable.sum() - program.decisions.sum())


LOADS = [polynomial((3, 0), (1, 1)), polynomial((2, 1), (1, 2)), polynomial((1, 0), (2, 2))]


@pytest.mark.parametrize(
    ("price", "limits", "count"),
    [(1, None, 1), (0, (-np.inf, 9), 0), (0, (9, np.inf), 2), (-1, None, 3), (0, None, 0)],
)
def test_a_maximum_takes_only_the_variables_that_its_direction_needs(price, limits, count):
    rows = [(polynomial((1, 3)), *limits)] if limits else []
    defined = [(Operator.MAX, LOADS, True)]
    assert (
        new_variables(program_of([0] * 3, [5] * 3, True, [1, 1, 1, price], defined, rows)) == count
    )


def test_an_indicator_constraint_takes_one_bit_and_two_rows():
    defined = [(Operator.NON_NEGATIVE, [polynomial((1, 0), (-3,))], True)]
    row = (polynomial((1, 3, 1), (1, 3, 2), (-4, 3)), -np.inf, 0)
    program = program_of([0] * 3, [5] * 3, True, [-1, -1, -1], defined, [row])
    assert new_variables(program) == 1
    assert len(lowered(Reduced(program), CONSUMERS["bits"]).program.constraints) == 2


def test_only_definitions_on_reals_go_for_a_consumer_that_evaluates_the_rest():
    defined = [
        (Operator.MAX, [polynomial((1, 0)), polynomial((1, 1), (-1,))], True),
        (Operator.MAX, [polynomial((1, 3), (-1, 2)), polynomial((1, 2), (-2.5,))], False),
    ]
    program = program_of([0, 2, 0], [3, 4, 9], [True, True, False], [0, -0.4, 0, 0, 1], defined)
    kept = lowered(Reduced(program), Consumer(frozenset(Feature), in_bits=False))
    assert kept.program.definitions.targets.tolist() == [3]
    rest = lowered(kept, CONSUMERS["reals"])
    assert program.cost(restored(program, rest, solved(rest.program))) == pytest.approx(-1.55)


def test_a_big_m_without_a_range_names_the_variable():
    defined = [(Operator.MAX, [polynomial((1, 0)), polynomial((1, 1))], False)]
    program = program_of([0, 0], [4, np.inf], False, [0, 2, -1], defined)
    with pytest.raises(InputError, match=r"'stock' is in a max.*bounds on both sides"):
        lowered(Reduced(program), replace(CONSUMERS["reals"], names=["orders", "stock"]))


@pytest.mark.parametrize("seed", range(8))
def test_integers_times_reals_are_exact(seed):
    """For each choice of the integers, the original is a linear program."""
    random = np.random.default_rng(seed)
    lower = np.array([0, 0, -1, *random.integers(-3, 2, 3)], float)
    upper = np.array([1, 1, 2, *(lower[3:] + random.uniform(1, 4, 3))])

    def terms():
        factors = [random.choice(3, random.integers(3), replace=False) for _ in range(3)]
        return [(random.normal(), 3 + at, *each) for at, each in enumerate(factors)]

    cost, row, inside = terms(), terms(), np.array([1, 0, 2, *(lower + upper)[3:] / 2])
    row += [(1.0, 3, 0, 1), (0.5, 4, 2)]
    limit = polynomial(*row)(inside)[0]
    integer = np.arange(6) < 3
    program = program_of(lower, upper, integer, [0], rows=[(polynomial(*row), limit, limit)])
    program = replace(program, objective=plus_terms(program.objective, polynomial(*cost)))
    costs = []
    for choice in all_points(program_of(lower[:3], upper[:3], True, [0])):
        prices, slopes = (
            [sum(t[0] * choice[list(t[2:])].prod() for t in each if t[1] == at) for at in (3, 4, 5)]
            for each in (cost, row)
        )
        rows = [(polynomial(*zip(slopes, range(3), strict=True)), limit, limit)]
        if (
            found := solved(program_of(lower[3:], upper[3:], False, prices, rows=rows))
        ) is not None:
            costs.append(found @ prices)
    reduced = lowered(Reduced(program), CONSUMERS["reals"])
    point = reduced.inverse(solved(reduced.program))
    assert not reduced.classical_steps and program.satisfied(point, 1e-5)
    assert program.cost(point) == pytest.approx(min(costs), abs=1e-4)
    assert reduced.program.satisfied(reduced.inverse.preimage(inside))


@pytest.mark.parametrize("seed", range(6))
def test_an_ellipsoid_is_solved_from_the_inside(seed):
    random = np.random.default_rng(seed)
    root, centre, cost = (
        random.normal(size=(3, 3)),
        random.normal(size=3) * 50,
        random.normal(size=3),
    )
    matrix, sign = root @ root.T + 0.1 * np.eye(3), random.choice([-1.0, 1.0])
    offsets = [polynomial((1, at), (-centre[at],)) for at in range(3)]
    form = polynomial((-1.0,))
    for i, j in np.ndindex(3, 3):
        form += (offsets[i] * offsets[j]).scaled(matrix[i, j])
    row = (form.merged().scaled(sign), *sorted([0, -sign * np.inf]))
    program = program_of([-np.inf] * 3, [np.inf] * 3, False, cost, rows=[row])
    reduced = lowered(Reduced(program), CONSUMERS["reals"])
    point = reduced.inverse(solved(reduced.program))
    assert program.satisfied(point) and "linear pieces" in reduced.classical_steps[0]
    reach = np.sqrt(cost @ np.linalg.solve(matrix, cost))
    assert cost @ (centre - point) == pytest.approx(reach, rel=1e-4)
    assert reduced.program.satisfied(reduced.inverse.preimage(centre))
