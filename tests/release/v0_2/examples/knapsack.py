"""A knapsack: the most valuable items that fit, beside SciPy's exact solver."""

import numpy as np
from scipy.optimize import milp

import qubo_compiler as qc

random = np.random.default_rng(0)
weights = random.integers(5, 60, 40)
values, capacity = weights + random.integers(0, 30, 40), 400

model = qc.Model()
take = model.binary("take", shape=40)
model.add(weights @ take <= capacity, name="capacity")
model.maximize(values @ take)

solution = qc.solve(model, rounds=1)
print("items", np.flatnonzero(solution[take]))
print(f"value {solution.objective:g}, weight {solution[weights @ take]:g} of {capacity}")
exact = milp(-values, constraints=(weights, 0, capacity), bounds=(0, 1), integrality=1)
print(f"milp reaches {-exact.fun:g}.")
