"""Optimise an expensive function: fit a quadratic surrogate, and measure its best unseen points."""

import itertools

import numpy as np

import qubo_compiler as qc

SITES, SENSORS, BATCH = 14, 5, 6
random = np.random.default_rng(0)
sites, homes = random.random((SITES, 2)), random.random((200, 2))
distances = np.linalg.norm(homes[:, None] - sites, axis=2)


def measure(chosen):
    """Stands for a simulation or an experiment: the mean distance to the nearest sensor."""
    return distances[:, np.flatnonzero(chosen)].min(axis=1).mean()


first = [tuple(1.0 * (random.permutation(SITES) < SENSORS)) for _ in range(20)]
seen = {chosen: measure(chosen) for chosen in first}
for _ in range(6):
    # Ridge regression on every product of two bits. A bit's square is its linear term.
    products = np.array([np.outer(chosen, chosen).ravel() for chosen in seen])
    costs = np.array(list(seen.values()))
    duals = np.linalg.solve(products @ products.T + 0.1 * np.eye(len(seen)), costs - costs.mean())
    model = qc.Model()
    x = model.binary("x", shape=SITES)
    model.minimize(x @ (duals @ products).reshape(SITES, SITES) @ x)
    model.add(x.sum() == SENSORS)
    pool = [tuple(member[x]) for member in qc.solve(model, pool=3 * BATCH).pool]
    seen |= {chosen: measure(chosen) for chosen in [c for c in pool if c not in seen][:BATCH]}
    print(f"{len(seen)} measurements: {min(seen.values()):.4f}")

every = [np.isin(range(SITES), on) for on in itertools.combinations(range(SITES), SENSORS)]
print(f"all {len(every):,} measurements: {min(map(measure, every)):.4f}")
