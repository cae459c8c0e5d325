"""Proven weights keep the ground state optimal, and are small. Tuned ones are smaller."""

import numpy as np
import pytest
from scipy import sparse

import qubo_compiler as qc
from tests.oracles import enumerate_model, integer_points

GRID = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])


def structured_rows(kind, random):
    """A matrix over nine variables, with its limits."""
    some = random.integers(1, 5, (2, 9)) * (random.random((2, 9)) < 0.6)
    return {
        "permutation": [(GRID, 1, 1)],
        "permutation with a side row": [(GRID, 1, 1), (some[0], None, some[0, ::4].sum())],
        "groups": [(GRID[:3], 1, 1)],
        "groups and a count": [(GRID[:2], 1, 1), (GRID[2], 1, 2)],
        "cardinality": [(np.ones(9), 4, 4)],
        "packing": [(some, None, some.sum(axis=1) // 2), (GRID[3:], None, 1)],
        "covering": [(some, some.sum(axis=1) // 2, None)],
        "both signs": [(some * [1, -1, 1, 1, -1, 1, 1, -1, 1], None, 1)],
    }[kind]


@pytest.mark.parametrize("signs", ["positive", "negative", "mixed"])
@pytest.mark.parametrize(
    "kind",
    [
        "permutation",
        "permutation with a side row",
        "groups",
        "groups and a count",
        "cardinality",
        "packing",
        "covering",
        "both signs",
    ],
)
def test_the_ground_state_is_the_optimum(kind, signs):
    for seed, random in enumerate(map(np.random.default_rng, range(5))):
        sizes = random.exponential(size=(10, 9)) ** 2 * (random.random((10, 9)) < 0.2 + seed / 6)
        terms = sizes * {"positive": 1, "negative": -1}.get(signs, random.choice([-1, 1], (10, 9)))
        upper = np.where(np.arange(9) < (kind in ("packing", "covering") and seed % 2), 3, 1)
        keywords = {
            "bounds": (0, upper),
            "integrality": 1,
            "constraints": structured_rows(kind, random),
        }
        problem = qc.QuadraticProgram(terms[:9], terms[9], **keywords)
        points = integer_points(*problem.bounds)
        best = problem.objective(points[~problem.rows.excess(points).any(axis=1)]).min()
        values, energies = enumerate_model(qc.compile(problem))
        assert energies.min() == pytest.approx(best)
        assert not problem.rows.excess(values[energies <= energies.min() + 1e-9]).any()


def tour(cities, seed=0):
    legs = np.random.default_rng(seed).integers(1, 101, (cities, cities)) * (1 - np.eye(cities))
    ones, each = np.ones((1, cities)), np.eye(cities)
    rows = np.vstack([np.kron(each, ones), np.kron(ones, each)]), 1, 1
    quadratic = sparse.kron(np.roll(each, 1, axis=1), legs)
    return qc.QuadraticProgram(
        quadratic, np.zeros(cities**2), bounds=(0, 1), integrality=1, constraints=rows
    )


def test_a_tour_needs_about_its_longest_leg():
    assert max(qc.compile(tour(14)).plan.penalty_weights.values()) <= 110 + 1e-9


def test_an_independent_set_takes_a_coupler_a_row_and_no_slack():
    pairs = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(200, 1)))[:10_000]
    edges = sparse.csr_array((np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)))
    keywords = {"bounds": (0, 1), "integrality": 1, "constraints": (edges, None, 1)}
    plan = qc.compile(qc.QuadraticProgram(None, -np.ones(200), **keywords)).plan
    assert (plan.num_variables, plan.num_couplings) == (200, 10_000)
    assert max(plan.penalty_weights.values()) < 2


def test_tuned_weights_are_lighter_and_anneal_better():
    random = np.random.default_rng(0)
    sizes, profits = random.integers(20, 200, (2, 30))
    keywords = {"bounds": (0, 1), "integrality": 1, "constraints": (sizes, None, sizes.sum() // 3)}
    problem = qc.QuadraticProgram(None, profits, maximise=True, **keywords)
    proven, tuned = (qc.compile(problem, penalty=kind) for kind in (None, "tuned"))
    assert tuned.plan.penalty_weights["row 0"] < proven.plan.penalty_weights["row 0"] / 10
    solution = tuned.solve("neal")
    assert solution.feasible and solution.objective > proven.solve("neal").objective
    assert "rehearsal for the penalty weights" in solution.classical_steps
    assert qc.compile(problem, penalty="tuned").bqm == tuned.bqm


def test_a_misspelt_kind_of_penalty_is_refused():
    with pytest.raises(qc.InputError, match="Did you mean 'tuned'"):
        qc.compile(tour(3), penalty="tune")
