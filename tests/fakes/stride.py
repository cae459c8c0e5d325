"""The Stride solver inside the D-Wave fake. It knows a model only by evaluating the upload."""

import io

import numpy as np
from dwave.optimization import Model, symbols

from tests.fakes.hybrid import Hybrid


class Stride(Hybrid):
    name = "hybrid_nonlinear_program_fake"
    kind = "nl"

    def __init__(self, service):
        super().__init__(service.uploads)
        self.service, self.answers = service, []

    def limits(self):
        return {"maximum_number_of_nodes": 2_000_000, "maximum_number_of_states": 1}

    def load_model(self, file):
        model = Model.from_file(io.BytesIO(file))
        nodes, state = model.num_nodes(), model.state_size()
        if nodes > self.properties["maximum_number_of_nodes"] or len(model.states) > 1:
            raise ValueError("Too many nodes or states")
        return model, max(5, nodes * (8.3068e-5 + 2.1097e-12 * state) + 2.838e-10 * state + 0.01267)

    def answer(self, model, parameters, leave_one_out):
        with model.lock():
            _search(model)
            if leave_one_out:
                model.states.clear()
            with model.states.to_file() as file:
                self.answers.append(file.read())
        return {
            "format": "binary-ref",
            "auth_method": "sapi-token",
            "url": f"{self.service.endpoint}/answers/{len(self.answers) - 1}",
            "timing": {"qpu_access_time": 80_000, "run_time": 1e6 * parameters["time_limit"]},
        }


def _search(model, steps=1500):
    """A random walk that seldom goes uphill, from the uploaded state. It leaves the best state."""
    model.states.resize(1)
    random, decisions = np.random.default_rng(0), list(model.iter_decisions())
    rows = list(model.iter_constraints())

    def rank(states):
        for node, state in zip(decisions, states, strict=True):
            node.set_state(0, state)
        return sum(not row.state(0) for row in rows), float(model.objective.state(0))

    current = best = [node.state(0).copy() for node in decisions]
    height = lowest = rank(current)
    for _ in range(steps):
        trial = [state.copy() for state in current]
        for which in random.integers(len(decisions), size=random.integers(1, 4)):
            node, state = decisions[which], trial[which]
            one, other = random.integers(len(state), size=2)
            if isinstance(node, symbols.ListVariable):
                state[[one, other]] = state[[other, one]]
            else:
                ends = (node.lower_bound(), node.upper_bound())
                low, high = (int(np.broadcast_to(end, state.shape)[one]) for end in ends)
                state[one] = random.integers(low, high + 1)
        if (found := rank(trial)) <= height or random.random() < 0.02:
            current, height = trial, found
            if found < lowest:
                best, lowest = trial, found
    rank(best)
