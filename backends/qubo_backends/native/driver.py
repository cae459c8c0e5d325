"""Runs a kernel's reads on threads, until they are done, time is up or the target is met."""

from __future__ import annotations

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends import clock
from qubo_backends.native.kernel import Kernel, ReadLost
from qubo_backends.native.request import Request

# Less work than this, in seconds, does not repay starting a thread.
_WORTH_A_THREAD = 1e-3
# Shorter reads spend their time handing the GIL to one another.
_WORTH_SHARING = 3e-5
# The calling thread is deaf to the clock and to Ctrl-C during a read, so it takes only short ones.
_SHORT_READ = 5e-3
_DESCENT_SWEEPS = 10
_POLL_SECONDS = 0.05


class Outcome(NamedTuple):
    # (reads, bits). If any read meets the target, the first that does, alone.
    samples: NDArray[Any]
    # For the sample set.
    info: dict[str, Any]


def run_reads(kernel: Kernel, request: Request) -> Outcome:
    return _Run(kernel, request).finish()


class _Run:
    def __init__(self, kernel: Kernel, request: Request) -> None:
        self.kernel, self.request = kernel, request
        self.lock = threading.Lock()
        self.begun, self.wanted = 0, request.plan.num_reads
        # By index: the stop flags of the reads under way, and the answers of those that ended.
        self.running: dict[int, NDArray[np.uint8]] = {}
        self.answers: dict[int, NDArray[Any]] = {}
        self.hits: list[int] = []
        self.lowest = self.reported = math.inf
        self.failure: BaseException | None = None
        self.loss: ReadLost | None = None
        # Each with an event for its end: Ctrl-C during `join` can mark a live thread as ended.
        self.threads: dict[threading.Thread, threading.Event] = {}

    def finish(self) -> Outcome:
        info = {}
        try:
            self._work_while_reads_are_short()
            self._start_threads(self.request.num_threads)
            self._wait()
        except BaseException as error:
            self._stop_from(0)
            if not (self.request.interruptible and isinstance(error, KeyboardInterrupt)):
                raise
            info["interrupted"] = True
            self._wait()
            if not self.answers:
                raise
        if self.failure:
            raise self.failure
        if self.loss and not self.answers:
            raise self.loss
        kept = [min(self.hits)] if self.hits else sorted(self.answers)
        return Outcome(np.array([self.answers[index] for index in kept]), info)

    def _work_while_reads_are_short(self) -> None:
        request, spent = self.request, 0.0
        while True:
            sweeps = request.sweeps(self.begun) + _DESCENT_SWEEPS
            seconds = sweeps * request.plan.seconds_per_sweep
            if seconds > _SHORT_READ:
                return
            # With a target, the very next read may be the last.
            reads_ahead = 1 if request.target > -math.inf else self.wanted - self.begun
            if seconds > _WORTH_SHARING and spent + seconds * reads_ahead > _WORTH_A_THREAD:
                self._start_threads(request.num_threads - 1)
            if not self._anneal_next(most_sweeps=2 * sweeps):
                return
            self._report()
            spent += seconds

    def _start_threads(self, count: int) -> None:
        for _ in range(min(count - len(self.threads), self.wanted - self.begun)):
            ended = threading.Event()
            thread = threading.Thread(target=self._work, args=[ended], name="annealer", daemon=True)
            thread.start()
            self.threads[thread] = ended

    def _work(self, ended: threading.Event) -> None:
        try:
            while self._anneal_next():
                pass
        except BaseException as error:
            self.failure = error
            self._stop_from(0)
        ended.set()

    def _anneal_next(self, most_sweeps: float = math.inf) -> bool:
        with self.lock:
            index = self.begun
            if index and clock.now() >= self.request.deadline(index + 1):
                self.wanted = min(self.wanted, index)
            if index >= self.wanted or (read := self.request.read(index)).num_sweeps > most_sweeps:
                return False
            self.begun, self.running[index] = index + 1, read.stop
        try:
            energy = self.kernel.anneal(read)
        except ReadLost as loss:
            # This thread ends with its read, so that a cluster that loses them all ends the run.
            self.loss = loss
            return False
        with self.lock:
            del self.running[index]
            self.answers[index], self.lowest = read.bits, min(self.lowest, energy)
        if energy <= read.target:
            self.hits.append(index)
            # Earlier reads run on, as they would have on one thread.
            self._stop_from(index + 1)
        return True

    def _stop_from(self, index: int) -> None:
        with self.lock:
            self.wanted = min(self.wanted, index)
            for running, stop in self.running.items():
                stop[0] |= running >= index

    def _report(self) -> None:
        if self.request.on_best and self.lowest < self.reported:
            self.reported = self.lowest
            self.request.on_best(float(self.reported))

    def _wait(self) -> None:
        for thread, ended in self.threads.items():
            while not ended.is_set():
                left = self.request.deadline(self.begun) - clock.now()
                if left <= 0:
                    # There must be one answer, however short the time.
                    self._stop_from(0 if self.begun else 1)
                ended.wait(min(left, _POLL_SECONDS) if left > 0 else _POLL_SECONDS / 10)
                self._report()
            thread.join()
        self._report()
