"""How long to wait, and how often to ask again."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from qubo_backends.errors import BackendError

T = TypeVar("T")

_FIRST_PAUSE = 0.05
_ATTEMPTS = 10
# One request gets this many seconds, however little or much is left of the whole wait.
_REQUEST_TIME = (1.0, 120.0)


class TransientError(BackendError):
    """A failure after which the same request can be made again, at no cost."""


@dataclass(frozen=True)
class RetryPolicy:
    """Exponential backoff up to `longest_pause`, within `timeout`. Both are in seconds."""

    timeout: float
    longest_pause: float

    def turns(self) -> Iterator[float]:
        """Yield the seconds left: at once, then after ever longer pauses, until there are none."""
        deadline, pause = time.monotonic() + self.timeout, _FIRST_PAUSE
        yield self.timeout
        while (left := deadline - time.monotonic()) > 0:
            time.sleep(min(pause, self.longest_pause, left))
            pause = min(2 * pause, self.longest_pause)
            yield max(0.0, deadline - time.monotonic())

    def retry(self, attempt: Callable[[float], T]) -> T:
        """Call `attempt` with the seconds left, until it raises no `TransientError`."""
        failures = []
        for left in islice(self.turns(), _ATTEMPTS):
            try:
                return attempt(left)
            except TransientError as error:
                failures.append(str(error))
        raise TransientError(f"{failures[-1]} Gave up after attempt {len(failures)}.")


def request_time(left: float) -> float:
    return min(max(left, _REQUEST_TIME[0]), _REQUEST_TIME[1])
