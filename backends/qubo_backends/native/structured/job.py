"""From a constrained model to its samples."""

from __future__ import annotations

from collections.abc import Callable

import dimod
import numpy as np

from qubo_backends import clock
from qubo_backends.native.driver import Outcome
from qubo_backends.native.structured.choice import choose_kernel, movable_part
from qubo_backends.native.structured.general.kernel import GeneralKernel
from qubo_backends.program import Program


def sample_constrained(model: Program, seed: int, run: Callable[..., Outcome]) -> dimod.SampleSet:
    """A sample for each read that ends feasible, or if none does, for every read."""
    started, part = clock.now(), movable_part(model)
    kernel, size = choose_kernel(part), part.num_variables
    start = np.full(size, np.nan) if part.start is None else np.array(part.start, float)
    terms = model.quadratic.nnz + 2 * model.rows.nnz + 10 * len(model.kinds)
    terms += sum(10 * len(found) for found in (model.higher, model.row_products) if found)
    terms += model.squares[0].nnz if model.squares else 0
    outcome = run(kernel, size, seed, start, started, terms)
    points = np.tile(model.lower.astype(float), (len(outcome.samples), 1))
    points[:, model.lower < model.upper] = outcome.samples
    points = model.definitions.completed(points)
    feasible = model.satisfied(points)
    info = {**outcome.info, "kernel": kernel.name, "classical_steps": list(kernel.classical_steps)}
    if isinstance(kernel, GeneralKernel):
        moves, seconds = np.sum([(0, 1e-9), *kernel.speeds], axis=0)
        info["moves_per_second"] = float(moves / seconds)
    return model.sampleset(points[feasible] if feasible.any() else points, info)
