"""Vehicle routing: vans leave the depot, place 0, and each serves customers up to its capacity."""

import matplotlib.pyplot as plt
import numpy as np

import qubo_compiler as qc

random, capacity, vans = np.random.default_rng(1), 18, 3
places = np.vstack([[50, 50], random.integers(0, 100, (10, 2))])
demand = random.integers(2, 8, 10)
distance = np.linalg.norm(places[:, None] - places, axis=-1).round()

model = qc.Model()
drive = model.binary("drive", shape=distance.shape)  # from one place straight to another
load = model.integer("load", demand, capacity)  # delivered so far, on leaving each customer
model.add(drive.diagonal() == 0, name="no loop")
model.add(drive[1:].sum(axis=1) == 1, name="leave")
model.add(drive[:, 1:].sum(axis=0) == 1, name="arrive")
model.add(drive[0].sum() <= vans, name="vans")
model.add(load >= load[:, None] + demand, when=drive[1:, 1:], name="load")
model.minimize((drive * distance).sum())

solution = qc.solve(model, rounds=1)
print(f"feasible: {solution.feasible}; length {solution.objective:g}")

figure, axes = plt.subplots(figsize=(6, 5))
for first in np.flatnonzero(solution[drive[0]]):
    route = [0, first]
    while route[-1]:
        route.append(solution[drive[route[-1]]].argmax())
    axes.plot(*places[route].T, "o-", label=f"load {demand[np.array(route[1:-1]) - 1].sum()}")
axes.plot(*places[0], "ks", markersize=10, label="depot")
axes.set(title=f"length {solution.objective:g}", aspect="equal")
axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
figure.savefig("vehicle_routing.png", bbox_inches="tight")
