"""Cuts an anneal into stretches, and hurries them where it would not end in time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from qubo_backends import clock
from qubo_backends.native.kernel import Read

_STRETCH_SECONDS = 4e-3


class Stretch(NamedTuple):
    """Some sweeps, over which an anneal's progress goes from `start` to `end`, within [0, 1]."""

    num_sweeps: int
    start: float
    end: float


def stretches(read: Read, seconds_per_sweep: float) -> Iterator[Stretch]:
    """Progress is the share of the sweeps or of the time that is spent, whichever is larger.

    They end early if the read is stopped.
    """
    began, done, progress = clock.now(), 0, 0.0
    longest = 1 + int(_STRETCH_SECONDS / seconds_per_sweep)
    while progress < 1 and done < read.num_sweeps and not read.stop[0]:
        count = min(longest, read.num_sweeps - done)
        expected = (clock.now() - began) * (1 + count / done) if done else count * seconds_per_sweep
        done += count
        end = min(
            1.0, max(progress, done / read.num_sweeps, expected / max(read.deadline - began, 1e-9))
        )
        yield Stretch(count, progress, end)
        progress = end


def with_share(read: Read, share: float) -> Read:
    """The read, with only a share of the time that it has left."""
    now = clock.now()
    return read._replace(deadline=now + share * (read.deadline - now))
