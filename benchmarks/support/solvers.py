"""Each solver's time to reach an instance's target on one thread, and the settings to tune."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

from benchmarks.support.instances import Instance
from benchmarks.support.timing import timed
from qubo_backends.native import NativeSampler


class Estimate(NamedTuple):
    """With no hits, `seconds` is the time that was spent in vain: a lower bound."""

    seconds: float
    hits: int


class Solver(NamedTuple):
    name: str
    # Called as measure(instance, budget in seconds, seed, **setting).
    measure: Callable[..., Estimate]
    # The values to try for each part of the setting. Tuning starts from the first of each.
    choices: Mapping[str, Sequence[Any]]


def _until_hit(
    call: Callable[..., dimod.SampleSet], target: float, budget: float, seed: int
) -> Estimate:
    """For a solver that stops at the target: the time of whole calls, for each that got there."""
    spent, hits, calls = 0.0, 0, 0
    while spent < budget:
        sampleset, seconds = timed(call, seed=1000 * seed + calls)
        spent, hits, calls = (
            spent + seconds,
            hits + (sampleset.record.energy.min() <= target),
            calls + 1,
        )
    return Estimate(spent / max(hits, 1), hits)


def _by_counting(
    call: Callable[..., dimod.SampleSet], target: float, budget: float, sweeps: int
) -> Estimate:
    """For one that cannot: one call's fixed cost, plus the annealing time for each hit.

    That is what it would take if it knew when to stop.
    """
    fixed = min(timed(call, num_reads=1, num_sweeps=2)[1] for _ in range(2))
    one_read = max(timed(call, num_reads=2, num_sweeps=sweeps)[1] - fixed, 1e-4) / 2
    sampleset, seconds = timed(call, num_reads=math.ceil(budget / one_read), num_sweeps=sweeps)
    hits = int(sampleset.record.num_occurrences[sampleset.record.energy <= target].sum())
    return Estimate(fixed + max(seconds - fixed, 0) / max(hits, 1), hits)


def beta_range(bqm: dimod.BinaryQuadraticModel, hot: float, cold: float) -> tuple[float, float]:
    """`hot` and `cold` are temperatures in units of the typical field on a spin."""
    couplings = bqm.change_vartype(dimod.SPIN, inplace=False).to_numpy_vectors().quadratic.biases
    field = np.sqrt(2 * np.square(couplings).sum() / bqm.num_variables)
    return 1 / (hot * field), 1 / (cold * field)


def _native(instance: Instance, budget: float, seed: int) -> Estimate:
    options = {"target_energy": instance.target, "time_limit": budget, "num_threads": 1}
    call = partial(NativeSampler().sample, instance.bqm, **options)
    return _until_hit(call, instance.target, budget, seed)


def _tabu(instance: Instance, budget: float, seed: int, length: int, tenure: int) -> Estimate:
    call = partial(
        TabuSampler().sample,
        instance.bqm,
        energy_threshold=instance.target,
        timeout=round(1000 * budget),
        tenure=tenure,
        coefficient_z_first=length,
        lower_bound_z=0,
    )
    return _until_hit(call, instance.target, budget, seed)


def _neal(
    instance: Instance, budget: float, seed: int, sweeps: int, hot: float, cold: float
) -> Estimate:
    betas = beta_range(instance.bqm, hot, cold)
    call = partial(SimulatedAnnealingSampler().sample, instance.bqm, beta_range=betas, seed=seed)
    return _by_counting(call, instance.target, budget, sweeps)


def _openjij(
    instance: Instance, budget: float, seed: int, sweeps: int, hot: float, cold: float
) -> Estimate:
    """Through `sample_hubo`, whose fixed cost is a tenth of that of `sample`."""
    import openjij

    bqm = instance.bqm
    terms = {(): bqm.offset, **{(label,): bias for label, bias in bqm.linear.items()}}
    first, last = beta_range(bqm, hot, cold)
    call = partial(
        openjij.SASampler().sample_hubo,
        {**terms, **bqm.quadratic},
        bqm.vartype.name,
        beta_min=first,
        beta_max=last,
        seed=seed,
    )
    return _by_counting(call, instance.target, budget, sweeps)


_SCHEDULES = {
    "sweeps": (300, 30, 100, 1000, 4000),
    "hot": (0.8, 0.45, 1.4),
    "cold": (0.12, 0.05, 0.22),
}

NATIVE = Solver("native", _native, {})
NEAL = Solver("neal", _neal, _SCHEDULES)
TABU = Solver("tabu", _tabu, {"length": (10_000, 2_000, 500), "tenure": (20, 10, 50)})
OPENJIJ = Solver("OpenJij", _openjij, _SCHEDULES)
