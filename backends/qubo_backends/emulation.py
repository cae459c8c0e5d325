"""The annealing inside the emulators, which stands in for the machine and for nothing else."""

from __future__ import annotations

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
) -> States:
    """Anneal exactly what the device would be given, into a (reads, variables) array."""
    from qubo_backends.local.interruptible import InterruptibleAnnealer

    if not terms.coefficients.any():
        values = np.array(sorted(vartype.value), dtype=np.int8)
        return np.random.default_rng(seed).choice(values, (reads, len(terms)))
    bqm = terms.to_bqm(vartype)
    reply = InterruptibleAnnealer().sample(
        bqm,
        num_reads=int(reads),
        num_sweeps=int(min(sweeps, max(_MIN_SWEEPS, _MAX_UPDATES // (reads * len(terms))))),
        beta_range=betas or beta_range(bqm),
        seed=small_seed(seed),
    )
    return reply.record.sample[:, np.argsort(list(reply.variables))]
