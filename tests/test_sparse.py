"""A sparse program stays sparse, and means what its dense twin does."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

import qubo_compiler as qc


def chain(size, block=None):
    """Tridiagonal and convex, with no link across each `block` of variables."""
    links = -1.0 * (np.arange(1, size) % (block or size) > 0)
    quadratic = sparse.diags_array([links, np.full(size, 2.5), links], offsets=[-1, 0, 1])
    return quadratic.tocsr(), np.random.default_rng(0).normal(size=size)


def least(quadratic, linear, bounds):
    def cost(x):
        return x @ (quadratic @ x + linear), 2 * quadratic @ x + linear

    return minimize(cost, 0 * linear, jac=True, bounds=[bounds] * len(linear), tol=1e-14).fun


@pytest.mark.parametrize(
    ("block", "bounds"), [(None, (-0.3, 0.3)), (3, (None, None)), (40, (0, None)), (1, (-9e5, 9e5))]
)
def test_rounds_reach_the_optimum_block_by_block(block, bounds):
    quadratic, linear = chain(700, block)
    compiled = qc.compile(qc.QuadraticProgram(quadratic, linear, bounds=bounds))
    assert sparse.issparse(compiled.encoding.directions)
    assert compiled.solve(rounds=5).objective == pytest.approx(
        least(quadratic, linear, bounds), rel=1e-4
    )


def test_a_large_program_with_rows_has_the_energies_of_its_objective_and_penalties():
    (quadratic, linear), size = chain(3000), 3000
    pairs = sparse.kron(sparse.eye_array(size // 2), [[1, 1]])
    keywords = {"bounds": (0, 1), "integrality": 1, "constraints": (pairs, 1, 1)}
    compiled = qc.compile(qc.QuadraticProgram(quadratic, linear, **keywords), penalty=7)
    x = np.random.default_rng(0).integers(0, 2, size)
    wanted = x @ quadratic @ x + linear @ x + 7 * np.square(pairs @ x - 1).sum()
    assert compiled.bqm.energy(dict(enumerate(x))) == pytest.approx(wanted)


def test_rounds_under_rows_go_as_for_the_dense_twin():
    (quadratic, linear), size = chain(300), 300
    keywords = {"bounds": (0, 1), "constraints": (np.kron(np.eye(3), np.ones(size // 3)), 7, 7)}
    sampled = []
    for matrix in (quadratic, quadratic.toarray()):
        compiled = qc.compile(qc.QuadraticProgram(matrix, linear, **keywords), bits=2)
        history = compiled.solve("neal", rounds=3, num_reads=1, num_sweeps=10).history
        sampled.append([entry.sampled_objective for entry in history])
    assert sampled[0] == pytest.approx(sampled[1])


def test_memory_and_files_follow_the_non_zeros(tmp_path):
    problem = qc.QuadraticProgram(*chain(20_000), bounds=(-1, 1))
    tracemalloc.start()
    compiled = qc.compile(problem)
    qc.save(tmp_path / "chain.qcz", compiled)
    loaded = qc.load(tmp_path / "chain.qcz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One dense matrix would take 3,200 MB.
    assert peak < 200e6 and sparse.issparse(loaded.problem.quadratic)
    bits = np.random.default_rng(0).integers(0, 2, compiled.num_variables)
    assert loaded.solution_from(bits).energy == compiled.solution_from(bits).energy


def test_a_row_whose_square_is_too_dense_is_refused_with_the_numbers():
    size = 20_000
    keywords = {"bounds": (0, 1), "integrality": 1, "constraints": (np.ones(size), 9, 9)}
    with pytest.raises(qc.InputError, match="199,990,000 couplings; the limit is 50,000,000"):
        qc.compile(qc.QuadraticProgram(None, np.ones(size), **keywords))
