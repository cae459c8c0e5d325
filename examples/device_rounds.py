"""Least squares from 30 binary variables and no pilot, on an emulated D-Wave machine."""

import qubo_compiler as qc
from qubo_compiler.experiment import published_data

problem = qc.Regression(*published_data())
compiled = qc.compile(problem, device="dwave", max_variables=30, pilot=None)
solution = compiled.solve(backend="dwave-emulator", rounds=20)

print(f"start     RSS {solution.start_objective:12.2f}")
for number, entry in enumerate(solution.history, start=1):
    print(f"round {number:2}  RSS {entry.objective:12.2f}")
print(f"least squares {solution.lower_bound:12.2f}")
