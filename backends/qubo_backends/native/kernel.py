"""What passes between the driver and a kernel.

The driver owns threads, seeds, limits and Ctrl-C. A kernel prepares one model in its constructor,
proposes a `Plan`, and anneals one `Read` at a time.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from qubo_backends.errors import BackendError

MAX_SWEEPS = 10**12
# Rises this far below the largest are round-off.
_ROUND_OFF = 1e-12


class Plan(NamedTuple):
    """The effort and temperatures that a kernel would choose. Options override them."""

    num_reads: int
    num_sweeps: int
    hot: float
    cold: float
    # Right to a factor of a few. It decides only which threads run the reads.
    seconds_per_sweep: float
    # Whether the kernel cools faster where it must, to end by `Read.deadline`. One long read can
    # then have most of a time limit.
    paced: bool = False
    # Where reads hold the GIL for part of their time, more threads than this only slow them down.
    useful_threads: float = math.inf


def reads_within(budget: float, seconds_per_read: float) -> int:
    """As many reads as fit a budget of seconds: 2 to 32, and even, to keep two cores busy."""
    return 2 * max(1, round(min(16, budget / (2 * seconds_per_read))))


def small_rise(rises: NDArray[Any]) -> float:
    """What the cheapest tenth of the flips out of a local minimum cost. It sets the cold end."""
    rises = np.abs(rises)
    rises.sort()
    rises = rises[rises > _ROUND_OFF * rises[-1]]
    return float(rises[len(rises) // 10]) if len(rises) else math.inf


class Read(NamedTuple):
    """One anneal. It can be passed whole into compiled code."""

    # Zeros and ones, whatever the vartype: the start, to be overwritten with the answer.
    # A structured kernel has values here.
    bits: NDArray[Any]
    # The state of this read's generator, for the functions in `randomness`.
    random: NDArray[np.uint64]
    # May be zero, which asks for the descent alone.
    num_sweeps: int
    hot: float
    cold: float
    # An energy, offset included, at or below which the read may end. Unset, it is -inf.
    target: float
    # Set by another thread. Poll `jit.should_stop(read)` every sweep, and then finish promptly.
    stop: NDArray[np.uint8]
    # When `stop` will be set at the latest, by `clock.now`.
    deadline: float = math.inf


class ReadLost(BackendError):
    """A read that will never come back. The run goes on without it."""


class Kernel(Protocol):
    plan: Plan

    def anneal(self, read: Read) -> float:
        """Leave in `read.bits` a state no worse than the start, and return its energy.

        Several threads call this at once, so it keeps its scratch arrays local and does its work
        under `@jit.compiled`, which releases the GIL. The answer depends on `read` alone.
        A kernel can be pickled, to anneal on another machine.
        """
