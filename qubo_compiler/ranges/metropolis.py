"""The published pilot: a short Metropolis chain on the continuous cost."""

from __future__ import annotations

import numpy as np

from qubo_backends.arguments import positive_number, whole_number
from qubo_backends.errors import InputError
from qubo_backends.program import Program
from qubo_backends.program.arrays import require_dense_side
from qubo_backends.program.matrices import dense
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.ranges.belief import Pilot

PUBLISHED_STEP = 0.5
_MAX_STEPS = 20_000_000


def sample_pilot(
    problem: Problem,
    *,
    seed: int = 0,
    temperature: float = 0.1,
    step: float = PUBLISHED_STEP,
    num_samples: int = 100,
    interval: int | None = None,
) -> Pilot:
    """Run the published Metropolis chain, whose settings are the defaults.

    Each move gives one random variable a normal step of deviation `step`, within its bounds. A
    sample is kept every `interval` moves, by default twice the number of variables. The chain
    starts at zero and has no burn-in: the correlations come from variables that travel to the
    optimum together. Constraint rows and integrality are ignored.
    """
    if not isinstance(problem, Problem) or isinstance(problem, BinaryProblem):
        raise InputError(
            "problem must be a Regression, a QuadraticProgram or the like; got "
            f"{type(problem).__name__}."
        )
    lowering = problem.lowering
    pilot = run_chain(
        lowering.program,
        whole_number("seed", seed, least=0),
        positive_number("temperature", temperature),
        positive_number("step", step),
        whole_number("num_samples", num_samples, least=2, most=100_000),
        None if interval is None else whole_number("interval", interval),
    )
    return Pilot.from_root(lowering.readout(pilot.mean), lowering.readout.moves(pilot.root))


def run_chain(
    program: Program,
    seed: int,
    temperature: float = 0.1,
    step: float = PUBLISHED_STEP,
    num_samples: int = 100,
    interval: int | None = None,
) -> Pilot:
    interval = interval or 2 * program.size
    if num_samples * interval > _MAX_STEPS:
        raise InputError(
            f"the pilot would take {num_samples * interval:,} steps; the limit is "
            f"{_MAX_STEPS:,}. Lower num_samples or interval."
        )
    require_dense_side(program.size)
    random = np.random.default_rng(seed)
    matrix, lower, upper = dense(program.objective.matrix), program.lower, program.upper
    point = program.clip(np.zeros(program.size))
    gradient = program.objective.gradient(point)
    samples = np.empty((num_samples, program.size))
    for sample in samples:
        chosen = random.integers(program.size, size=interval).tolist()
        moves = random.normal(0.0, step, interval).tolist()
        allowances = random.exponential(temperature, interval).tolist()
        for at, move, allowance in zip(chosen, moves, allowances, strict=True):
            rise = move * (gradient[at] + move * matrix[at, at])
            if rise < allowance and lower[at] <= point[at] + move <= upper[at]:
                point[at] += move
                gradient += 2 * move * matrix[at]
        sample[:] = point
    mean = samples.mean(axis=0)
    spread = np.where(np.ptp(samples, axis=0) > 0, samples - mean, 0.0)
    return Pilot.from_root(mean, spread.T / np.sqrt(num_samples - 1))
