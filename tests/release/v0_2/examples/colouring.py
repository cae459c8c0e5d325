"""Graph colouring: four colours for a planar map, and no two neighbours alike."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import Delaunay

import qubo_compiler as qc

places = np.random.default_rng(2).random((30, 2))
triangles = np.sort(Delaunay(places).simplices)
one, other = np.unique(triangles[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2), axis=0).T
paints = ["crimson", "gold", "teal", "navy"]

model = qc.Model()
colour = model.choice("colour", paints, shape=len(places))
model.minimize((colour[one] * colour[other]).sum())

solution = qc.solve(model, rounds=1)
print(f"{solution.objective:g} of {len(one)} edges join two nodes of one colour.")

figure, axes = plt.subplots(figsize=(6, 6))
axes.triplot(*places.T, triangles, color="lightgrey", zorder=0)
axes.scatter(*places.T, s=120, c=np.take(paints, solution[colour].argmax(axis=1)))
axes.set_title(f"{len(paints)} colours, {solution.objective:g} clashes")
axes.axis("off")
figure.savefig("colouring.png", bbox_inches="tight")
