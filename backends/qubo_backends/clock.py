"""The clock that time limits go by. It stands still while a kernel is compiled."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The seconds that were not counted, and the reading at which the clock stands, if it does.
_state: tuple[float, float | None] = 0.0, None
_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


def now() -> float:
    skipped, standing = _state
    return time.perf_counter() - skipped if standing is None else standing


@contextmanager
def paused() -> Iterator[None]:
    """For one thread at a time, which numba's lock around its compiler ensures."""
    global _state
    before, standing = _state, now()
    _state = before[0], standing
    try:
        yield
    finally:
        _state = time.perf_counter() - standing, before[1]


@contextmanager
def deadline(at: float) -> Iterator[None]:
    """Whatever in this block can stop early, on this thread, ends by this reading of `now`."""
    token = _DEADLINE.set(min(at, _DEADLINE.get()))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def seconds_left() -> float:
    return _DEADLINE.get() - now()
