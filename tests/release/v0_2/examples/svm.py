"""A support vector machine that tells a disc from the ring round it."""

import numpy as np

import qubo_compiler as qc

points = np.random.default_rng(0).normal(size=(300, 2))
labels = np.where(np.linalg.norm(points, axis=1) < 1.2, "disc", "ring")

solution = qc.compile(qc.SVM(points[:100], labels[:100], C=10)).solve(rounds=5)
print(f"{np.count_nonzero(solution.values)} support vectors")
print(f"held-out accuracy {np.mean(solution.predict(points[100:]) == labels[100:]):.1%}")
