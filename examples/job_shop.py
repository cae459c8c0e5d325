"""A job shop: each job visits the machines in its own order. Finish them all soonest."""

import itertools

import matplotlib.pyplot as plt
import numpy as np

import qubo_compiler as qc

jobs, machines = ["gear", "axle", "cam", "hub", "rod"], ["saw", "lathe", "mill", "drill"]
random = np.random.default_rng(0)
machine = random.permuted(np.tile(machines, (5, 1)), axis=1)  # of each job's steps
hours = random.integers(1, 9, machine.shape)

model = qc.Model()
start = model.integer("start", 0, hours.sum(), shape=(jobs, 4))
end = start + hours
model.add(end[:, :-1] <= start[:, 1:], name="order")
for name in machines:
    for a, b in itertools.combinations(zip(*np.nonzero(machine == name), strict=True), 2):
        model.add((end[a] <= start[b]) | (end[b] <= start[a]))
model.minimize(end[:, -1].max())

solution = qc.solve(model, rounds=1)
print(f"feasible: {solution.feasible}; makespan {solution.objective:g}")

figure, axes = plt.subplots(figsize=(8, 3))
for at, job in enumerate(jobs):
    axes.barh(machine[at], hours[at], left=solution[start[job]], edgecolor="white", label=job)
axes.set(xlabel="hour", title=f"makespan {solution.objective:g}")
axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
figure.savefig("job_shop.png", bbox_inches="tight")
