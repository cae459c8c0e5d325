"""What holds for every problem, plan and bit string."""

import subprocess
import sys

import numpy as np
import pytest

import qubo_compiler as qc
from tests.oracles import random_data, rss

KINDS = ["auto", None, "pairs", "tree", "blocks", "eigenvectors"]


def random_keywords(random, size):
    """Any pilot, sharing and budget."""
    root = random.normal(size=(size, size)) + 2 * random.normal(size=(size, 1))
    pilots = [
        "auto",
        "analytic",
        "metropolis",
        None,
        qc.Pilot(random.normal(size=size), root @ root.T / 20),
    ]
    return {
        "pilot": pilots[random.integers(5)],
        "sharing": KINDS[random.integers(6)],
        "max_variables": int(random.integers(1, 8 * size)),
    }


def random_bits(compiled, random):
    return random.integers(0, 2, (20, compiled.num_variables))


def energies(compiled, bits):
    return compiled.bqm.energies((bits, list(compiled.bqm.variables)))


@pytest.mark.parametrize("seed", range(60))
def test_energy_is_the_decoded_rss(seed):
    random, (X, y) = np.random.default_rng(seed), random_data(seed)
    keywords = random_keywords(random, 5)
    if seed % 3 == 0:
        pairs = random.permutation(5)[:4].reshape(2, 2)
        keywords = {
            "sharing": qc.SharingPlan.from_pairs(pairs, shared_bits=int(random.integers(4)))
        }
        keywords |= {"basis": random.normal(size=3)} if seed % 2 else {"bits": 3}
    compiled = qc.compile(qc.Regression(X, y), seed=seed, **keywords)
    bits, encoding = random_bits(compiled, random), compiled.encoding
    values = encoding.offset + bits @ encoding.matrix.T
    assert compiled.num_variables <= keywords.get("max_variables", 15)
    np.testing.assert_allclose(compiled.decode(bits), values, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(energies(compiled, bits), rss(X, y, values), rtol=1e-8)


def random_box_program(random, size):
    factor = random.normal(size=(size, size))
    convex = random.random() < 0.7
    lower = random.uniform(-6, 0, size)
    upper = lower + random.uniform(1, 12, size)
    if convex:
        lower[random.random(size) < 0.3], upper[random.random(size) < 0.3] = -np.inf, np.inf
    quadratic = factor.T @ factor + 0.1 * np.eye(size) if convex else factor
    return qc.QuadraticProgram(quadratic, 3 * random.normal(size=size), 2, bounds=(lower, upper))


@pytest.mark.parametrize("seed", range(80))
def test_no_bit_string_leaves_the_bounds_or_the_budget(seed):
    random = np.random.default_rng(seed)
    problem, keywords = random_box_program(random, 5), random_keywords(random, 5)
    compiled = qc.compile(problem, **keywords)
    solution = compiled.solve(rounds=6)
    for encoding in (compiled.encoding, solution.encoding):
        matrix = encoding.matrix.toarray()
        assert matrix.shape[1] <= keywords["max_variables"]
        assert (encoding.offset + matrix.clip(max=0).sum(axis=1) >= problem.bounds[0] - 1e-9).all()
        assert (encoding.offset + matrix.clip(min=0).sum(axis=1) <= problem.bounds[1] + 1e-9).all()
    bits = random_bits(compiled, random)
    values = compiled.decode(bits)
    costs = (values @ problem.quadratic * values).sum(axis=1) + values @ problem.linear + 2
    np.testing.assert_allclose(energies(compiled, bits), costs, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_no_round_of_an_exact_solver_loses_ground(seed):
    random = np.random.default_rng(seed)
    keywords = random_keywords(random, 3) | {"max_variables": int(random.integers(2, 13))}
    solution = qc.compile(qc.Regression(*random_data(seed, features=2)), **keywords).solve(
        "exact", rounds=8
    )
    costs = [solution.start_objective, *(entry.sampled_objective for entry in solution.history)]
    assert (np.diff(costs) <= 1e-9 * np.array(costs[1:])).all()
    assert solution.objective == min(costs[1:])


def test_own_bits_move_one_variable_each():
    matrix = qc.compile(qc.Regression(*random_data(0)), sharing=None, bits=4).encoding.matrix
    assert (matrix != 0).sum(axis=0).tolist() == [1] * 20
    assert (matrix != 0).sum(axis=1).tolist() == [4] * 5


SCRIPT = """
import qubo_compiler as qc
from tests.oracles import random_data
compiled = qc.compile(qc.Regression(*random_data(0), bounds=(-1, 1)), seed=3)
print(compiled.bqm.to_serializable(), compiled.solve("neal", seed=2**40, rounds=3).values.tolist())
"""


def test_a_seed_gives_the_same_model_and_result_in_another_process(capsys, pytestconfig):
    exec(SCRIPT, {})
    command = [sys.executable, "-c", SCRIPT]
    other = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert other.stdout == capsys.readouterr().out
