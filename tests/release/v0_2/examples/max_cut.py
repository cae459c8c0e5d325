"""Max-cut: part a graph's nodes in two, so that the most edges cross."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import qubo_compiler as qc

graph = nx.random_geometric_graph(40, 0.25, seed=1)
one, other = np.array(graph.edges).T

model = qc.Model()
side = model.spin("side", shape=len(graph))
crosses = (1 - side[one] * side[other]) / 2
model.maximize(crosses.sum())

solution = qc.solve(model, rounds=1)
print(f"{solution.objective:g} of {len(one)} edges are cut.")

places, (figure, axes) = dict(graph.nodes(data="pos")), plt.subplots(figsize=(6, 6))
colours = np.where(solution[side] > 0, "tab:blue", "tab:orange")
shades = np.where(solution[crosses] > 0, "black", "lightgrey")
nx.draw(graph, places, axes, node_color=colours, edge_color=shades, node_size=120)
axes.set_title(f"{solution.objective:g} of {len(one)} edges cross")
figure.savefig("max_cut.png", bbox_inches="tight")
