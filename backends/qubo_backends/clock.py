"""The clock that time limits go by. It stands still while a kernel is compiled."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

# The seconds that were not counted, and the reading at which the clock stands, if it does.
_state: tuple[float, float | None] = 0.0, None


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
