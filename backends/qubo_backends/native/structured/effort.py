"""How long a structured kernel anneals, and how hot, when no option says."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from qubo_backends import clock
from qubo_backends.model import Floats
from qubo_backends.native.kernel import MAX_SWEEPS, Plan, Read
from qubo_backends.native.randomness import Random

DESCENT_SWEEPS = 12
_READS = 4
_SECONDS = 1.6
_FEW_SWEEPS = 2000


def plan_effort(freedom: float, seconds_per_sweep: float) -> Plan:
    """For a model whose points take `freedom` bits to name. Each read finds its temperatures."""
    affordable = _SECONDS / (_READS * seconds_per_sweep)
    sweeps = max(16, int(min(affordable, 40 + 2 * freedom**2)))
    return Plan(_READS, sweeps, 0.0, 0.0, seconds_per_sweep)


def stages(read: Read, count: int, seconds_per_sweep: float) -> Iterator[int]:
    """The sweeps of each of `count` stages. Where the clock decides, they take half of the time
    that is left, so that other reads can follow, or all of it if sweeps are slow.
    """
    began = clock.now()
    left = read.deadline - began
    end = began + (left if left < _FEW_SWEEPS * seconds_per_sweep else left / 2)
    # Until it is measured, the guess at the speed is a cautious one.
    seconds_per_sweep *= 4
    for to_come in range(count, 0, -1):
        if read.stop[0]:
            return
        sweeps = -(-read.num_sweeps // count)
        if read.num_sweeps == MAX_SWEEPS and left < math.inf:
            sweeps = 1 + int(max(end - began, 0.0) / (to_come + 0.2) / seconds_per_sweep)
        yield sweeps
        before, began = began, clock.now()
        seconds_per_sweep = max(began - before, 1e-6) / sweeps


def generator(random: Random) -> np.random.Generator:
    """For the draws that a read makes outside compiled code."""
    return np.random.default_rng(int(random[0]))


def typical_and_small(rises: Floats) -> tuple[float, float]:
    """Two sizes of uphill move, from the costs of moves at a local minimum."""
    rises = rises[rises > 1e-12 * np.abs(rises).max(initial=0.0)]
    typical, small = np.quantile(rises, [0.3, 0.02]) if len(rises) else (1.0, 1.0)
    return float(typical), float(small)


def temperatures(read: Read, hot: float, cold: float) -> tuple[float, float]:
    """The user's, or else a variation on the kernel's guess, since no one guess suits all models.

    Half of the reads that are given a start begin cooler, so as not to erase it.
    """
    if read.hot:
        return read.hot, read.cold
    shift, coin = generator(read.random).random(2)
    if coin < 0.5 and not np.isnan(read.bits).any():
        return math.sqrt(hot * cold), cold
    return hot * 2 ** (2 * shift - 0.7), cold * 2 ** (shift - 0.5)
