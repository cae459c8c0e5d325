"""The travelling salesman: the shortest tour of 30 cities."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import distance_matrix

import qubo_compiler as qc

n = 30
cities = np.random.default_rng(0).uniform(0, 100, (n, 2))
distance = distance_matrix(cities, cities)

model = qc.Model()
x = model.permutation("x", n)  # x[t, c]: city c is visited at step t
model.minimize((x @ distance * np.roll(x, -1, axis=0)).sum())

solution = qc.solve(model, rounds=1)
order = solution[x].argmax(axis=1)
print(f"length {solution.objective:.1f}:", *order)

figure, axes = plt.subplots(figsize=(6, 6))
axes.plot(*cities[[*order, order[0]]].T, "o-")
axes.set(title=f"{n} cities, length {solution.objective:.1f}", aspect="equal")
figure.savefig("tour.png", bbox_inches="tight")
