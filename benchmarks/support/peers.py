"""Peers that get a fixed time on a large plain model, and the settings to tune them by."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from scipy import sparse

from benchmarks.support.solvers import beta_range
from benchmarks.support.timing import timed


class Peer(NamedTuple):
    name: str
    # From a model to a function called as run(steps, seed, **setting), which returns the lowest
    # energy and the seconds of its search. Converting the model is not charged.
    prepare: Callable[[dimod.BinaryQuadraticModel], Callable[..., tuple[float, float]]]
    # The values to try for each part of the setting. Tuning starts from the first of each.
    choices: Mapping[str, Sequence[Any]]


def _neal(bqm: dimod.BinaryQuadraticModel) -> Callable[..., tuple[float, float]]:
    spins = bqm.change_vartype(dimod.SPIN, inplace=False)
    unit = beta_range(spins, 1, 1)[0]

    def run(steps: int, seed: int, hot: float, cold: float) -> tuple[float, float]:
        found = SimulatedAnnealingSampler().sample(
            spins, beta_range=(unit / hot, unit / cold), num_sweeps=steps, seed=seed
        )
        return found.first.energy, 1e-9 * found.info["timing"]["sampling_ns"]

    return run


def _bifurcation(bqm: dimod.BinaryQuadraticModel) -> Callable[..., tuple[float, float]]:
    """Through its optimiser's class, since the public functions would make a sparse model dense."""
    import simulated_bifurcation as sb
    import torch
    from simulated_bifurcation.optimizer import (
        SimulatedBifurcationEngine,
        SimulatedBifurcationOptimizer,
    )

    torch.set_num_threads(1)
    spins = bqm.change_vartype(dimod.SPIN, inplace=False)
    fields, (rows, columns, biases), _ = spins.to_numpy_vectors()
    size = len(fields)
    # The fields are couplings to a last spin.
    ends = np.append(rows, np.arange(size)), np.append(columns, np.full(size, size))
    half = sparse.csr_array((np.append(biases, fields), ends), shape=(size + 1, size + 1))
    matrix = -(half + half.T).astype(np.float32)
    if matrix.nnz > 0.1 * size**2:
        tensor = torch.from_numpy(matrix.toarray())
    else:
        arrays = map(torch.from_numpy, (matrix.indptr, matrix.indices, matrix.data))
        tensor = torch.sparse_csr_tensor(*arrays, matrix.shape, check_invariants=True)

    class Optimizer(SimulatedBifurcationOptimizer):
        def _SimulatedBifurcationOptimizer__init_quadratic_scale_parameter(self, _: Any) -> None:
            """Its own formula, which torch cannot evaluate on a sparse tensor."""
            self.quadratic_scale_parameter = 0.5 * size**0.5 / float(np.linalg.norm(matrix.data))

    def run(steps: int, seed: int, mode: str, time_step: float, agents: int) -> tuple[float, float]:
        torch.manual_seed(seed)
        # The pressure reaches its end on the last step.
        sb.set_env(time_step=time_step, pressure_slope=1 / (time_step * steps))
        engine = SimulatedBifurcationEngine.get_engine(mode)
        search = Optimizer(agents, steps, None, engine, False, False, 50, 50)
        found, seconds = timed(partial(search.run_integrator, tensor, False))
        signs = np.where(found.numpy() > 0, 1, -1).astype(np.int8)
        return spins.energies((signs[:-1] * signs[-1]).T).min(), seconds

    return run


NEAL = Peer("neal", _neal, {"hot": (0.8, 0.55, 1.2), "cold": (0.12, 0.07, 0.2)})
BIFURCATION = Peer(
    "simulated-bifurcation",
    _bifurcation,
    {"time_step": (0.5, 0.25, 1.0), "mode": ("ballistic", "discrete"), "agents": (16, 1)},
)
