"""What a run is asked for, and each read that follows from it."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends import clock
from qubo_backends.native.kernel import MAX_SWEEPS, Plan, Read

# Of the planned sweeps, when reads lengthen.
_FIRST_SHARE, _GROWTH = 1 / 16, 1.15
_PACED_FIRST_SHARE, _PACED_GROWTH = 1 / 50, 1.5
_LONGEST = 1e6
# A paced kernel's short reads get this share of the time, and then one read gets the rest. With a
# target they get more, since any of them may end the run.
_SHORT_SHARE, _SHORT_SHARE_WITH_TARGET = 0.08, 0.3


@dataclass(frozen=True, kw_only=True)
class Request:
    plan: Plan
    num_bits: int
    seed: int
    num_threads: int
    # The limit runs from `started`, by `clock.now`, and covers scoring the samples afterwards.
    started: float = 0.0
    time_limit: float = math.inf
    seconds_per_sample: float = 0.0
    target: float = -math.inf
    # Of any type that the kernel takes. By default each read starts at random bits.
    start: NDArray[Any] | None = None
    # Whether later reads get more sweeps, for a search whose right length is not known.
    lengthen: bool = False
    interruptible: bool = False
    on_best: Callable[[float], object] | None = None

    def deadline(self, num_samples: int) -> float:
        return self.started + self.time_limit - num_samples * self.seconds_per_sample

    def sweeps(self, index: int) -> int:
        """With `lengthen`, reads start short, and each is longer than the last by a fixed share."""
        plan = self.plan
        if not (self.lengthen and plan.num_sweeps):
            return plan.num_sweeps
        share = _SHORT_SHARE if self.target == -math.inf else _SHORT_SHARE_WITH_TARGET
        if plan.paced and index and clock.now() > self.started + share * self.time_limit:
            return MAX_SWEEPS
        first, growth = (
            (_PACED_FIRST_SHARE, _PACED_GROWTH) if plan.paced else (_FIRST_SHARE, _GROWTH)
        )
        return math.ceil(plan.num_sweeps * first * min(growth ** min(index, 100), _LONGEST))

    def read(self, index: int) -> Read:
        """A read's randomness comes from the seed and its index, never from its thread."""
        stream = hashlib.shake_128(b"%x %x" % (self.seed, index))
        noise = np.frombuffer(stream.digest(9 + self.num_bits // 8), np.uint8)
        if self.start is None:
            bits = np.unpackbits(noise[8:], count=self.num_bits).view(np.int8)
        else:
            bits = self.start.copy()
        return Read(
            bits,
            random=noise[:8].view(np.uint64).copy(),
            num_sweeps=self.sweeps(index),
            hot=float(self.plan.hot),
            cold=float(self.plan.cold),
            target=self.target,
            stop=np.zeros(1, np.uint8),
            deadline=self.deadline(index + 1),
        )
