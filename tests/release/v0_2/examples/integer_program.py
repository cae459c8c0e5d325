"""A production plan with whole and continuous amounts, beside SciPy's exact solver."""

import numpy as np
from scipy.optimize import LinearConstraint, milp

import qubo_compiler as qc

profit = np.array([30.0, 50.0, 7.0])
rows = {
    "timber": LinearConstraint([2.0, 4.5, 0.8], ub=31),
    "hours": LinearConstraint([3.0, 2.5, 0.1], ub=26),
}
shape = {"bounds": (0, [8, 8, 5]), "integrality": [1, 1, 0]}

names = ["chairs", "tables", "planks, m"]
problem = qc.QuadraticProgram(None, profit, constraints=rows, names=names, maximise=True, **shape)
print(qc.compile(problem).solve(rounds=12), end="\n\n")
print(f"milp reaches {-milp(-profit, constraints=list(rows.values()), **shape).fun:.10g}.")
