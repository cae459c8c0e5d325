"""Quadratic assignment: place 12 departments on a floor, so that busy pairs are close."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import distance_matrix

import qubo_compiler as qc

random = np.random.default_rng(0)
flow = np.triu(random.integers(1, 10, (12, 12)) * (random.random((12, 12)) < 0.3), 1)
rooms = np.argwhere(np.ones((4, 3)))
distance = distance_matrix(rooms, rooms, p=1)

model = qc.Model()
x = model.permutation("x", 12)  # x[d, r]: department d is in room r
model.minimize((flow @ x * (x @ distance)).sum())

solution = qc.solve(model, rounds=1)
before = (flow * distance).sum()
print(f"flow times distance: {before:g} in alphabetical order, {solution.objective:g} as solved")

figure, panels = plt.subplots(1, 2, figsize=(10, 4))
layouts = {
    f"alphabetical: {before:g}": rooms,
    f"solved: {solution.objective:g}": solution[x] @ rooms,
}
for axes, (title, places) in zip(panels, layouts.items(), strict=True):
    for pair in np.argwhere(flow):
        axes.plot(*places[pair].T, color="tab:blue", alpha=0.4, linewidth=flow[*pair])
    for letter, place in zip("ABCDEFGHIJKL", places, strict=True):
        axes.text(*place, letter, ha="center", va="center", bbox={"facecolor": "white"})
    axes.set_title(title)
    axes.axis("off")
figure.savefig("quadratic_assignment.png", bbox_inches="tight")
