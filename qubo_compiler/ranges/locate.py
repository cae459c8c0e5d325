"""Three ways to place a ball round the minimum, in axes where the cost is `‖u − u*‖²`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Objective

# Takes the objective, a start and the axes; gives a centre and the deviation along each axis.
Locator = Callable[[Objective, Floats, Floats], tuple[Floats, float]]

_CHAINS = 4
_MOVES_PER_TEMPERATURE = 10
# The chains stop cooling once their heat is this share of the cost. The annealer does the rest.
_HEAT_LEFT = 0.08
# Ranges are widened by this much, so that answers seldom reach their edges.
_MARGIN = 1.5


def stay(objective: Objective, start: Floats, axes: Floats) -> tuple[Floats, float]:
    """No search: the ball round the start that is sure to hold the minimum."""
    radius = float(np.linalg.norm(objective.gradient(start) @ axes)) / 2
    # A grid reaches at least two deviations, from three bits up.
    return start, 0.6 * radius or 1.0


def solve(objective: Objective, start: Floats, axes: Floats) -> tuple[Floats, float]:
    """The minimum in closed form, with the spread at which the chains would stop."""
    centre = start - axes @ (objective.gradient(start) @ axes) / 2
    centre -= axes @ (objective.gradient(centre) @ axes) / 2
    temperature = _final_temperature(objective, start, centre, axes.shape[1])
    return centre, _deviation(temperature) or 1.0


def metropolis(seed: int) -> Locator:
    """Metropolis chains that adapt their steps as they cool."""

    def run(objective: Objective, start: Floats, axes: Floats) -> tuple[Floats, float]:
        random = np.random.default_rng(seed)
        shape = (_CHAINS, axes.shape[1])
        slope = objective.gradient(start) @ axes
        temperature = float(slope @ slope) / 4
        if temperature == 0:
            return start, 1.0
        centre, places, steps = start, np.zeros(shape), np.full(shape, np.sqrt(temperature))
        while True:
            cold = temperature <= _final_temperature(objective, start, centre, shape[1])
            # The axes are independent, so one array operation moves every axis of every chain.
            count = (_MOVES_PER_TEMPERATURE * (3 if cold else 1), *shape)
            allowances = random.exponential(temperature, count)
            for noise, allowance in zip(random.standard_normal(count), allowances, strict=True):
                moves = noise * steps
                accepted = moves * (2 * places + moves + slope) < allowance
                places += moves * accepted
                steps *= np.where(accepted, 1.25, 0.8)
            # Re-centring keeps the numbers small, so that a far start costs no digits.
            middle = places.mean(axis=0)
            centre, places = centre + axes @ middle, places - middle
            if cold:
                return centre, _deviation(temperature)
            slope = objective.gradient(centre) @ axes
            temperature /= 3

    return run


def _final_temperature(objective: Objective, start: Floats, point: Floats, size: int) -> float:
    cost = float(objective(point))
    drop = abs(float(objective(start)) - cost)
    # An exact fit has no cost left to compare with: stop well above the round-off instead.
    floor = drop * (1e-20 if objective.quadratic is None else 1e-10)
    return 2 * max(_HEAT_LEFT * min(abs(cost), drop), floor, objective.round_off(point)) / size


def _deviation(temperature: float) -> float:
    return _MARGIN * float(np.sqrt(temperature / (2 * _CHAINS)))
