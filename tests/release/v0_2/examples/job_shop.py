"""A job shop: each job visits the machines in its own order. Finish them all soonest."""

import itertools

import matplotlib.pyplot as plt
import numpy as np

import qubo_compiler as qc

random = np.random.default_rng(0)
machine = random.permuted(np.tile(np.arange(4), (5, 1)), axis=1)  # of each job's steps
hours = random.integers(1, 9, machine.shape)
horizon = hours.sum()

model = qc.Model()
start = model.integer("start", 0, horizon, shape=machine.shape)
end, makespan = start + hours, model.integer("makespan", 0, horizon)
model.add(end[:, :-1] <= start[:, 1:], name="order")
model.add(end[:, -1] <= makespan, name="finish")
steps = itertools.combinations(range(machine.size), 2)
a, b = np.transpose([(a, b) for a, b in steps if machine.flat[a] == machine.flat[b]])
a_first = model.binary("a_first", shape=len(a))
model.add(end.ravel()[a] <= start.ravel()[b] + horizon * (1 - a_first), name="a, then b")
model.add(end.ravel()[b] <= start.ravel()[a] + horizon * a_first, name="b, then a")
model.minimize(makespan)

solution = qc.solve(model, rounds=1)
print(f"feasible: {solution.feasible}; makespan {solution.objective:g}")

figure, axes = plt.subplots(figsize=(8, 3))
for job, starts in enumerate(solution[start]):
    axes.barh(machine[job], hours[job], left=starts, edgecolor="white", label=f"job {job}")
axes.set(xlabel="hour", ylabel="machine", yticks=range(4), title=f"makespan {solution.objective:g}")
axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
figure.savefig("job_shop.png", bbox_inches="tight")
