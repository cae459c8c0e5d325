"""The published method, step by step, on one fold of the published data."""

import numpy as np

import qubo_compiler as qc
from qubo_compiler.experiment import BASIS, published_data

X, y = published_data()
problem = qc.Regression(X[:100], y[:100])
correlation = qc.sample_pilot(problem).correlation

for shared_bits in (0, 2, 6):
    plan = qc.SharingPlan.from_correlation(correlation, threshold=0.8, shared_bits=shared_bits)
    solution = qc.compile(problem, basis=BASIS, sharing=plan).solve(backend="neal")
    error = np.abs(solution.predict(X[100:]) - y[100:]).mean()
    print(f"{shared_bits} shared bits: {solution.num_variables} variables, test error {error:.2f}")
