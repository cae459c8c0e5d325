"""The hybrid solvers inside the D-Wave fake."""

import dimod
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.fakes.solving import lowest_states


class Hybrid:
    name = "hybrid_binary_quadratic_model_fake"
    kind = "bqm"
    load = 0.0

    def __init__(self, uploads):
        self.uploads = uploads
        self.identity = {"name": self.name}
        self.properties = {
            "category": "hybrid",
            "version": "2.2",
            "supported_problem_types": [self.kind],
            "parameters": {"time_limit": ""},
            **self.limits(),
        }

    def limits(self):
        return {
            "maximum_number_of_variables": 1_000_000,
            "minimum_time_limit": [[1, 3.0], [1024, 3.0], [4096, 10.0]],
        }

    def read(self, problem):
        if (problem["type"], problem["data"]["format"]) != (self.kind, "ref"):
            raise ValueError("Unsupported problem")
        parts = self.uploads[problem["data"]["data"]]
        model, least = self.load_model(b"".join(part for _, part in sorted(parts.items())))
        if problem["params"]["time_limit"] < least:
            raise ValueError("The time limit is too short")
        return model

    def load_model(self, file):
        """The model, and the least time for it."""
        return dimod.BQM.from_file(file), 3

    def solve(self, model):
        return lowest_states(model, 1)

    def answer(self, model, parameters, leave_one_out):
        found = dimod.keep_variables(self.solve(model), list(model.variables)[leave_one_out:][::-1])
        found.info.update(qpu_access_time=80_000, run_time=1e6 * parameters["time_limit"])
        return {"format": "bq", "data": found.to_serializable(pack_samples=self.kind == "bqm")}


class HybridCqm(Hybrid):
    name = "hybrid_constrained_quadratic_model_fake"
    kind = "cqm"

    def limits(self):
        return {
            "minimum_time_limit_s": 5,
            "maximum_number_of_variables": 5_000_000,
            "maximum_number_of_constraints": 100_000,
            "maximum_number_of_biases": 750_000_000,
            "maximum_number_of_quadratic_variables": 15_000_000,
            "maximum_number_of_quadratic_variables_real": 0,
            "num_biases_multiplier": 4.65e-6,
        }

    def load_model(self, file):
        cqm, stated = dimod.CQM.from_file(file), self.properties
        counts = {
            "variables": len(cqm.variables),
            "constraints": len(cqm.constraints),
            "biases": cqm.num_biases(),
            "quadratic_variables": cqm.num_quadratic_variables(include_objective=False),
            "quadratic_variables_real": cqm.num_quadratic_variables("REAL", include_objective=True),
        }
        for name, count in counts.items():
            if count > stated[f"maximum_number_of_{name}"]:
                raise ValueError(f"Too many {name}")
        least = counts["variables"] * (1.57e-4 + 6.44e-9 * counts["constraints"])
        least += stated["num_biases_multiplier"] * counts["biases"]
        return cqm, max(least, stated["minimum_time_limit_s"])

    def solve(self, cqm):
        """The best feasible rows and, as on Leap, some infeasible ones."""
        kinds = {cqm.vartype(variable) for variable in cqm.variables}
        if dimod.REAL in kinds:
            return dimod.SampleSet.from_samples_cqm(_linear_optimum(cqm), cqm)
        if kinds == {dimod.BINARY} and not cqm.constraints:
            bqm = dimod.BQM(cqm.objective.linear, cqm.objective.quadratic, 0, "BINARY")
            return dimod.SampleSet.from_samples_cqm(lowest_states(bqm, 1), cqm)
        every = dimod.ExactCQMSolver().sample_cqm(cqm)
        order = np.argsort(every.record.energy)
        rows = [*order[:2], *order[every.record.is_feasible[order]][:3]]
        return dimod.SampleSet.from_samples_cqm((every.record.sample[rows], every.variables), cqm)


def _linear_optimum(cqm):
    labels, rows = list(cqm.variables), []
    for row in cqm.constraints.values():
        limit, sense = row.rhs - row.lhs.offset, row.sense.value
        limits = (-np.inf if sense == "<=" else limit, np.inf if sense == ">=" else limit)
        rows.append(LinearConstraint([row.lhs.linear.get(v, 0) for v in labels], *limits))
    found = milp(
        [cqm.objective.linear.get(v, 0) for v in labels],
        constraints=rows,
        integrality=[cqm.vartype(v) is not dimod.REAL for v in labels],
        bounds=Bounds(list(map(cqm.lower_bound, labels)), list(map(cqm.upper_bound, labels))),
    )
    return found.x[None], labels
