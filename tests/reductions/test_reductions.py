"""For each reduction, an optimum of what is left, inverted, is an optimum of the original."""

import dimod
import numpy as np
import pytest
from scipy.optimize import milp

import qubo_compiler as qc
from qubo_backends import RowKind
from qubo_compiler.reductions.presolve.bounds import IMPLIED_BOUNDS, ROWS_AS_BOUNDS
from qubo_compiler.reductions.presolve.equalities import FREE_EQUALITIES
from qubo_compiler.reductions.presolve.propagation import PROPAGATION
from qubo_compiler.reductions.presolve.roof_duality import ROOF_DUALITY
from qubo_compiler.reductions.presolve.structure import STRUCTURE, find_structure
from tests.oracles import all_bit_strings, parabola


def mixed_program(seed):
    """Binaries, wide integers, half-open and free reals, under rows that each pass can use."""
    random = np.random.default_rng(seed)
    point = np.concatenate([random.integers(0, 2, 4), random.integers(0, 4, 2), random.random(4)])
    matrix = random.integers(-3, 4, (4, 10)) * (random.random((4, 10)) < 0.4)
    single, count = np.eye(10)[random.integers(10)], -2.0 * (np.arange(10) < 4)
    matrix = np.vstack([matrix, 2 * single, count, np.eye(10)[4:] + np.eye(10)[:6]])
    below, above = random.choice([0, 0.5, 2], (2, len(matrix)))
    below[-1] = above[-1] = 0
    limits = matrix @ point - below, matrix @ point + above
    bounds = np.repeat([[0, 0, 0, -np.inf], [1, 50, np.inf, np.inf]], [4, 2, 2, 2], axis=1)
    keywords = {"bounds": tuple(bounds), "integrality": np.arange(10) < 6}
    problem = qc.QuadraticProgram(
        None, random.normal(size=10), constraints=(matrix, *limits), **keywords
    )
    return problem.lowering.program


def optimum(program):
    rows = program.constraints
    return milp(
        program.objective.linear,
        integrality=program.integer,
        bounds=(program.lower, program.upper),
        constraints=(rows.matrix, rows.lower, rows.upper),
        options={"mip_rel_gap": 0},
    ).x


@pytest.mark.parametrize(
    "reduction",
    [ROWS_AS_BOUNDS, IMPLIED_BOUNDS, PROPAGATION, FREE_EQUALITIES, STRUCTURE],
    ids=lambda reduction: reduction.name,
)
def test_an_optimum_survives(reduction):
    changed = 0
    for program in map(mixed_program, range(25)):
        reduced, inverse = reduction.apply(program)
        changed += reduced is not program
        point = inverse(optimum(reduced))
        assert not program.constraints.violations(point, 1e-5).any()
        assert program.clip(point) == pytest.approx(point, abs=1e-5)
        assert program.objective(point) == pytest.approx(
            program.objective(optimum(program)), abs=1e-4
        )
    assert changed >= 15


def test_an_optimum_survives_roof_duality():
    fixed, points = 0, all_bit_strings(9)
    for random in map(np.random.default_rng, range(25)):
        couplings = random.normal(size=(9, 9)) * (random.random((9, 9)) < 0.5)
        problem = qc.QuadraticProgram(
            couplings, random.normal(size=9), bounds=(0, 1), integrality=1
        )
        reduced, _ = ROOF_DUALITY.apply(problem.lowering.program)
        fixed += (~reduced.movable).sum()
        assert problem.objective(reduced.clip(points)).min() == problem.objective(points).min()
    assert fixed > 50


def test_roof_duality_fits_a_program_to_a_budget_but_leaves_a_bqm_as_it_is():
    keywords = {"bounds": (0, 1), "integrality": 1}
    problem = qc.QuadraticProgram(np.ones((6, 6)), [9, 9, 9, -20, -3, -4], **keywords)
    compiled = qc.compile(problem, max_variables=4)
    assert compiled.solve().objective == problem.objective(all_bit_strings(6)).min()
    assert "roof duality" in compiled.explain()
    bqm = dimod.BQM({"a": 1, "b": -1}, {}, 0, "SPIN")
    assert qc.compile(bqm).bqm == bqm


def test_explain_lists_the_size_after_each_reduction():
    rows = [([1, 0, 0, 0], 1, None), ([3, 2, 0, 0], None, 4), ([0, 0, 1, 1], 1, 1)]
    compiled = qc.compile(parabola([0] * 4, bounds=(0, 1), integrality=1, constraints=rows))
    sizes = {step.name: (step.variables, step.rows) for step in compiled.plan.reductions}
    assert [sizes[name] for name in ("as given", "rows as bounds", "bound propagation")] == [
        (4, 3),
        (3, 2),
        (2, 1),
    ]
    assert all(name in compiled.explain() for name in sizes)


@pytest.mark.parametrize("seed", range(6))
def test_structure_is_found_in_shuffled_scaled_and_negated_rows(seed):
    random, side = np.random.default_rng(seed), 2 + seed
    order = random.permutation(side * side + 4)
    cells, (a, b, c, flow) = order[:-4].reshape(side, side), order[-4:]
    unit = np.eye(len(order))
    rows = {f"line {at}": (unit[line].sum(0), 1, 1) for at, line in enumerate([*cells, *cells.T])}
    rows |= {
        "one": (-2 * (unit[a] + unit[b]), -2, -2),
        "two": (unit[a] + unit[b] + unit[c], None, 2),
        "open": (9 * unit[c] - unit[flow], 0, None),
        "load": (unit[a] + 2 * unit[b], None, 2),
    }
    rows = {str(name): rows[name] for name in random.permutation(list(rows))}
    problem = parabola(0 * order, bounds=(0, 1), integrality=unit[flow] == 0, constraints=rows)
    typed = find_structure(problem.lowering.program)[0]
    kinds = dict(zip(typed.constraints.names, map(RowKind, typed.constraints.kinds), strict=True))
    assert [kinds.pop(name).name for name in ("one", "two", "open", "load")] == [
        "ONE_HOT",
        "CARDINALITY",
        "SWITCH",
        "LINEAR",
    ]
    assert set(kinds.values()) == {RowKind.PERMUTATION}
    (found,) = typed.permutations
    assert {*map(frozenset, [*found, *found.T])} == {*map(frozenset, [*cells, *cells.T])}


def test_groups_that_cross_without_making_a_grid_are_no_permutation():
    # The edges of a prism: six groups of three, with each edge in two.
    edges = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)]
    matrix = [[vertex in edge for edge in edges] for vertex in range(6)]
    problem = parabola([0] * 9, bounds=(0, 1), integrality=1, constraints=(matrix, 1, 1))
    assert find_structure(problem.lowering.program)[0].permutations == ()


def test_a_weight_keeps_its_units_on_a_rescaled_row():
    problem = parabola([0, 0], bounds=(0, 1), integrality=1, constraints={"one": ([3, 3], 3, 3)})
    compiled = qc.compile(problem, penalty=5)
    assert (compiled.plan.penalty_weights, compiled.solution_from([0, 0]).penalty) == (
        {"one": 5},
        45,
    )
