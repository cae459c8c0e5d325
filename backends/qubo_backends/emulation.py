"""The annealing inside the emulators, which stands in for the machine and for nothing else."""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np

from qubo_backends.backend import small_seed
from qubo_backends.local.temperatures import beta_range
from qubo_backends.terms import States, Terms

# Spin updates in one emulated run. A full chip gets fewer sweeps, and so ends in seconds.
_MAX_UPDATES = 300_000_000
_MIN_SWEEPS = 10


def anneal(
    terms: Terms,
    vartype: dimod.Vartype,
    *,
    reads: int,
    sweeps: int,
    seed: int,
    betas: tuple[float, float] | None = None,
    temperature: float = 0.0,
    start: States | None = None,
    turn: float = 0.45,
) -> States:
    """Anneal exactly what the device would be given, into a (reads, variables) array.

    The cooling ends at `temperature`, if that is above zero.
    From a `start`, each read goes back from cold to `turn` of the way through the cooling, waits
    there for half of its sweeps, and cools again.
    """
    from qubo_backends.local.interruptible import InterruptibleAnnealer

    if not terms.coefficients.any():
        values = np.array(sorted(vartype.value), dtype=np.int8)
        return np.random.default_rng(seed).choice(values, (reads, len(terms)))
    bqm = terms.to_bqm(vartype)
    sweeps = int(min(sweeps, max(_MIN_SWEEPS, _MAX_UPDATES // (reads * len(terms)))))
    hot, cold = betas or beta_range(bqm)
    if temperature:
        hot, cold = min(hot, 1 / temperature), 1 / temperature
    schedule: dict[str, Any] = {"num_sweeps": sweeps, "beta_range": (hot, cold)}
    if start is not None:
        progress = np.interp(np.linspace(0, 4, sweeps), [0, 1, 3, 4], [1, turn, turn, 1])
        schedule = {
            "beta_schedule_type": "custom",
            "beta_schedule": hot * (cold / hot) ** progress,
            "initial_states": (np.tile(start, (reads, 1)), list(range(len(terms)))),
        }
    reply = InterruptibleAnnealer().sample(
        bqm, num_reads=int(reads), seed=small_seed(seed), **schedule
    )
    return reply.record.sample[:, np.argsort(list(reply.variables))]
