"""From a table to a QUBO to weights in the table's own units. The houses are generated data."""

from pathlib import Path

import qubo_compiler as qc

problem = qc.read_regression(Path(__file__).with_name("houses.csv"), "price")
compiled = qc.compile(problem)

print(compiled.explain(), end="\n\n")
print(compiled.check("dwave"), end="\n\n")

solution = qc.solve(compiled, "neal")  # in rounds, until progress ends
print(solution, end="\n\n")
print(f"Least squares reaches {solution.lower_bound:.10g}.")
