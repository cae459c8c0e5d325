"""Factored models built by hand, and their ground states by brute force."""

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel, Factors, get_backend

BASES = {
    "binary": [1, 2, 4, 8],
    "truncated": [1, 2, 4, 3],
    "published": [0.5, -0.5, 1, -1],
    "twos-complement": [0.1, 0.2, 0.4, -0.8],
    "irregular": [0.3, -1.1, 1.7, 4.3],
    "gapped": [1, 10, 100, 1000],
    "one-bit": [1],
}


def paired_weights(count, basis, shared=0):
    """Numbers 0 and 1, 2 and 3, … share the last `shared` entries of the basis."""
    weights, width, dropped = np.kron(np.eye(count), basis), len(basis), []
    for first in range(0, count - 1, 2):
        for place in range(width - shared, width):
            weights[first + 1, first * width + place] = basis[place]
            dropped.append((first + 1) * width + place)
    return np.delete(weights, dropped, axis=1)


def random_factors(weights, kind="convex", seed=0):
    rng, count = np.random.default_rng(seed), len(weights)
    rows = rng.normal(size=(count + 2, count))
    if kind == "scaled":
        rows *= 10.0 ** rng.uniform(-2, 2, count)
    quadratic = rows.T @ rows if kind in ("convex", "scaled") else rows[2:] + rows[2:].T
    if kind == "hollow":
        np.fill_diagonal(quadratic, 0)
    stationary = weights @ rng.uniform(size=weights.shape[1])
    return Factors(quadratic, -2 * quadratic @ stationary, 1.5, sparse.csr_array(weights))


def all_states(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.int8)


def energies(factors, states):
    numbers = states @ factors.weights.toarray().T
    quadratic = np.einsum("ri,ij,rj->r", numbers, factors.quadratic, numbers)
    return quadratic + numbers @ factors.linear + factors.constant


def ground_energy(factors):
    return energies(factors, all_states(factors.weights.shape[1])).min()


def anneal(source, seed=0, **options):
    return get_backend("native", **options).submit(BinaryModel(source), seed).result()


def spin_glass(size, couplings, seed=0):
    rng = np.random.default_rng(seed)
    rows, columns = np.triu_indices(size, 1)
    kept = rng.choice(len(rows), couplings, replace=False)
    quadratic = rows[kept], columns[kept], rng.normal(size=couplings)
    return dimod.BQM.from_numpy_vectors(rng.normal(size=size), quadratic, 2.5, "SPIN")
