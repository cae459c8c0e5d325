"""A small problem for each strategy, and samplers that see only the BQM."""

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import qubo_compiler as qc
from tests.oracles import parabola, random_data


class Counting(dimod.Sampler):
    """A short anneal, which counts its calls and can be interrupted at one of them."""

    parameters, properties = {"seed": []}, {}

    def __init__(self, stops_at=None):
        self.calls, self.stops_at, self.models = 0, stops_at, []

    def sample(self, bqm, seed=0):
        self.calls += 1
        self.models.append(bqm)
        if self.calls == self.stops_at:
            raise KeyboardInterrupt
        return SimulatedAnnealingSampler().sample(bqm, num_reads=8, num_sweeps=200, seed=seed)


def linear_program(seed, integers=0):
    """The keywords of `scipy.optimize.milp`, with an equality and inequalities that bind."""
    random = np.random.default_rng(seed)
    matrix, inside = random.uniform(-1, 2, (4, 7)).round(2), random.uniform(0, 3, 7)
    inside[:integers] = inside[:integers].round()
    activity = matrix @ inside
    return random.normal(size=7), {
        "bounds": (0, 3),
        "integrality": np.arange(7) < integers,
        "constraints": (matrix, [activity[0], *[-np.inf] * 3], activity + np.array([0, 1, 1, 1])),
    }


def _linear(integers):
    cost, keywords = linear_program(0, integers)
    return qc.QuadraticProgram(None, cost, **keywords), {}


# Each gives a problem, and keywords of `solve`.
BY_STRATEGY = {
    "direct": lambda: (dimod.generators.gnp_random_bqm(12, 0.5, "SPIN", random_state=0), {}),
    "interior": lambda: _linear(0),
    "subsets": lambda: (qc.Regression(*random_data(0, features=6), max_features=3), {}),
    "moves": lambda: _linear(7),
    "refine": lambda: (parabola([0.3, -1.7]), {"bits": 3, "pilot": None}),
}
