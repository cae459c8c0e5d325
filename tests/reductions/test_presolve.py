"""Each pass of presolve, and all of them together, against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from qubo_backends.program import Objective, Program, Rows
from qubo_backends.program.definitions import Operator
from qubo_backends.program.products import Products
from qubo_compiler.reductions.chain import reduce
from qubo_compiler.reductions.presolve.bounds import QUADRATIC_BOUNDS
from qubo_compiler.reductions.presolve.canonical_rows import CANONICAL_ROWS
from qubo_compiler.reductions.presolve.complements import COMPLEMENTS
from qubo_compiler.reductions.presolve.dominance import DOMINATED_COLUMNS
from qubo_compiler.reductions.presolve.invariants import DEFINITIONS
from qubo_compiler.reductions.presolve.linearised import LINEARISED_PRODUCTS
from qubo_compiler.reductions.presolve.parallel_rows import PARALLEL_ROWS
from qubo_compiler.reductions.presolve.propagation import PROPAGATION
from qubo_compiler.reductions.presolve.substitution import substitution

PASSES = [
    PARALLEL_ROWS,
    LINEARISED_PRODUCTS,
    substitution(affine=False, keeps_solutions=False),
    COMPLEMENTS,
    PROPAGATION,
    DOMINATED_COLUMNS,
    CANONICAL_ROWS,
    DEFINITIONS,
]


def random_program(seed):
    """Four binaries and two integers, with short rows of the kinds that the passes look for."""
    rng = np.random.default_rng(seed)
    lower, upper = np.array([0, 0, 0, 0, -2, 0.0]), np.array([1, 1, 1, 1, 3.0, rng.integers(1, 7)])
    point, matrix, limits = rng.integers(lower, upper + 1), [], []
    for _ in range(rng.integers(1, 5)):
        row = rng.choice([-3, -1, -1, 1, 1, 2, 20], 6) * (rng.random(6) < 0.5)
        kind, slack = rng.integers(7), rng.integers(0, 3, 2)
        if kind == 0:
            row = rng.choice([-1, 1], 6) * (np.arange(6) < 3)
        if kind == 1:
            matrix += [[1, 0, 0, -1, 0, 0], [0, 1, 0, -1, 0, 0], [-1, -1, 0, 1, 0, 0]]
            limits += [(0, np.inf), (0, np.inf), (-1, np.inf)]
            continue
        value = row @ point
        sides = [(value, value), (-np.inf, value + slack[0]), (value - slack[1], np.inf)]
        for side in [sides[0]] if kind < 3 else sides[1:] if kind == 3 else [sides[1 + kind % 2]]:
            scale = rng.choice([1, 1, -2, 0.37, 1000])
            matrix.append(scale * row), limits.append(sorted(scale * np.array(side)))
    products = None
    if seed % 4 == 0:
        weights = rng.integers(-2, 3, (len(matrix), 2)) * (rng.random((len(matrix), 1)) < 0.4)
        products = Products(np.array([[1, 0], [4, 2]]), sparse.csr_array(1.0 * weights))
    quadratic = rng.integers(-2, 3, (6, 6)) * (rng.random((6, 6)) < 0.05 * (seed % 3 == 0))
    cost = Objective.of_matrix(
        1.0 * quadratic, rng.integers(-4, 5, 6) * (rng.random(6) < 0.7) * 1.0
    )
    rows = Rows.of(np.array(matrix, float), *np.array(limits).T, products=products)
    return Program(cost, lower, upper, np.ones(6, bool), rows)


def optima(program):
    """Every optimal point, with the definitions evaluated."""
    values = [
        np.arange(low, high + 1) if free else [low]
        for low, high, free in zip(program.lower, program.upper, program.decisions, strict=True)
    ]
    points = program.definitions.completed(np.array(list(itertools.product(*values)), float))
    points = points[program.satisfied(points)]
    costs = program.cost(points)
    return points[costs <= costs.min(initial=np.inf) + 1e-9]


@pytest.mark.parametrize("passes", [*([each] for each in PASSES), PASSES], ids=lambda p: p[-1].name)
def test_an_optimum_of_the_reduced_program_is_one_of_the_original(passes):
    changed = 0
    for seed in range(90):
        program = random_program(seed)
        reduced = reduce(program, passes)
        if reduced.program is program:
            continue
        changed += 1
        best, found = optima(program), optima(reduced.program)
        points = reduced.postsolve.completed(reduced.inverse(found))
        assert len(points) > 0 if len(best) else len(points) == 0, seed
        assert {tuple(p) for p in np.round(points, 9)} <= {tuple(p) for p in best}, seed
        assert np.allclose(reduced.program.cost(found), program.cost(points)), seed
    assert changed >= 3


def linear(cost, matrix, lower, upper, bounds, integer):
    cost = Objective.of_matrix(np.zeros((len(cost),) * 2), np.array(cost, float))
    rows = Rows.of(np.array(matrix, float), lower, upper)
    return Program(cost, *np.array(bounds, float).T, np.array(integer, bool), rows)


@pytest.mark.parametrize("scale", [1, 0.37, 1e-7, -3e5, np.pi])
def test_a_scaled_row_comes_back_to_whole_numbers(scale):
    weights = np.array([46, 94, 1222, 58, 1400, 870])
    limits = sorted([-np.inf * scale, 2001 * scale])
    program = linear(-np.ones(6), [scale * weights], *limits, [(0, 1)] * 6, [1] * 6)
    rows = reduce(program, [CANONICAL_ROWS]).program.constraints
    assert rows.matrix.toarray().tolist() == [(weights / 2).tolist()]
    assert (rows.lower[0], rows.upper[0]) == (-np.inf, 1000)


def test_a_big_m_shrinks_to_the_bound():
    program = linear([-1, 5], [[1, -1e6]], -np.inf, 0, [(0, 7.5), (0, 1)], [0, 1])
    assert reduce(program, [CANONICAL_ROWS]).program.rows.toarray().tolist() == [[1, -7.5]]


def test_a_real_makespan_with_no_bound_is_the_greatest_load():
    loads, bounds = [[3, 4, 0, -1], [-2, -5, 1, -1]], [(0, 1)] * 3 + [(0, np.inf)]
    program = linear([0, 0, 0, 1], loads, -np.inf, [0, -7], bounds, [1, 1, 1, 0])
    found = reduce(program, [DEFINITIONS]).program
    assert found.definitions.operators.tolist() == [Operator.MAX]
    points = np.array([[0, 0, 1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0.0]])
    assert found.definitions.completed(points)[:, 3].tolist() == [8, 4, 5, 7]


def test_a_tied_ratio_is_a_quotient():
    # t·(2 + 3a + b) = 4a + 5b
    program = linear([0, 0, -1], [[-4, -5, 2]], 0, 0, [(0, 1), (0, 1), (0, 9)], [1, 1, 0])
    products = Products(np.array([[2, 0], [2, 1]]), sparse.csr_array([[3.0, 1.0]]))
    program = replace(program, constraints=replace(program.constraints, products=products))
    reduced = reduce(program, [DEFINITIONS])
    assert np.allclose(reduced.inverse(optima(reduced.program)), [[0, 1, 5 / 3]])


def test_a_convex_quadratic_row_closes_open_integers():
    # (x − 10)² + (x − y)² ≤ 30
    program = linear([1, 1], [[-20, 0]], -np.inf, -70, [(-np.inf, np.inf)] * 2, [1, 1])
    products = Products(np.array([[0, 0], [1, 0], [1, 1]]), sparse.csr_array([[2.0, -2.0, 1.0]]))
    program = replace(program, constraints=replace(program.constraints, products=products))
    grid = np.array(list(itertools.product(range(-30, 40), repeat=2)), float)
    inside, closed = grid[program.satisfied(grid)], reduce(program, [QUADRATIC_BOUNDS]).program
    assert closed.lower.tolist() == inside.min(axis=0).tolist()
    assert closed.upper.tolist() == inside.max(axis=0).tolist()
