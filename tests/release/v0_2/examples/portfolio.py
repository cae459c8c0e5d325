"""The least variance for a target return, with at most four of twelve generated assets."""

import numpy as np

import qubo_compiler as qc

random = np.random.default_rng(0)
market = random.normal(0, 0.02, size=(250, 1))
returns = market + random.normal(np.linspace(0, 0.01, 12), 0.03, size=(250, 12))

problem = qc.Portfolio.from_returns(returns, target_return=0.006, max_assets=4, min_holding=0.05)
solution = qc.compile(problem).solve(rounds=12)

print(solution, end="\n\n")
print(f"With any number of assets the variance could be {solution.lower_bound:.6g}.")
