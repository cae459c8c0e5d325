"""Runs a kernel's reads on threads, until they are done, time is up or the target is met."""

from __future__ import annotations

import hashlib
import math
import threading
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qubo_backends.native.kernel import Kernel, Plan, Read

Bits = NDArray[np.int8]

# Less work than this, in seconds, does not repay starting a thread.
_WORTH_A_THREAD = 1e-3
# Shorter reads spend their time handing the GIL to one another.
_WORTH_SHARING = 3e-5
# The calling thread is deaf to the clock and to Ctrl-C during a read, so it takes only short ones.
_SHORT_READ = 5e-3
_DESCENT_SWEEPS = 10
_POLL_SECONDS = 0.05
# Of the planned sweeps, when reads lengthen.
_FIRST_SHARE = 1 / 16
_GROWTH = 1.15


@dataclass(frozen=True, kw_only=True)
class Request:
    plan: Plan
    num_bits: int
    seed: int
    num_threads: int
    time_limit: float = math.inf
    target: float = -math.inf
    start: Bits | None = None
    # Whether later reads get more sweeps, for a search whose right length is not known.
    lengthen: bool = False

    def sweeps(self, index: int) -> int:
        """With `lengthen`, reads start short, and each is longer than the last by a fixed share."""
        if not self.lengthen:
            return self.plan.num_sweeps
        return math.ceil(self.plan.num_sweeps * _FIRST_SHARE * _GROWTH ** min(index, 100))

    def read(self, index: int) -> Read:
        """A read's randomness comes from the seed and its index, never from its thread."""
        stream = hashlib.shake_128(b"%x %x" % (self.seed, index))
        noise = np.frombuffer(stream.digest(9 + self.num_bits // 8), np.uint8)
        if self.start is None:
            bits = np.unpackbits(noise[8:], count=self.num_bits).view(np.int8)
        else:
            bits = self.start.copy()
        random, stop = noise[:8].view(np.uint64).copy(), np.zeros(1, np.uint8)
        plan = self.plan
        return Read(
            bits, random, self.sweeps(index), float(plan.hot), float(plan.cold), self.target, stop
        )


def run_reads(kernel: Kernel, request: Request) -> Bits:
    """The answers, as (reads, bits). If any read meets the target, the first that does, alone."""
    if request.time_limit < math.inf:
        _compile(kernel, request)
    return _Run(kernel, request).finish()


_warm: set[object] = set()


def _compile(kernel: Kernel, request: Request) -> None:
    """Pay for compilation before the clock starts."""
    if type(kernel) not in _warm:
        read = request.read(0)._replace(num_sweeps=0)
        read.stop[0] = 1
        kernel.anneal(read)
        _warm.add(type(kernel))


class _Run:
    def __init__(self, kernel: Kernel, request: Request) -> None:
        self.kernel, self.request = kernel, request
        self.deadline = time.perf_counter() + request.time_limit
        self.lock = threading.Lock()
        self.answers: list[Bits] = []
        # The stop flags of the reads under way, by index.
        self.running: dict[int, NDArray[np.uint8]] = {}
        self.hits: list[int] = []
        self.wanted = request.plan.num_reads
        self.failure: BaseException | None = None
        # Each with an event for its end: Ctrl-C during `join` can mark a live thread as ended.
        self.threads: dict[threading.Thread, threading.Event] = {}

    def finish(self) -> Bits:
        try:
            self._work_while_reads_are_short()
            self._start_threads(self.request.num_threads)
            self._wait()
        except BaseException:
            self._stop_from(0)
            raise
        if self.failure:
            raise self.failure
        return np.array([self.answers[min(self.hits)]] if self.hits else self.answers)

    def _work_while_reads_are_short(self) -> None:
        request, spent = self.request, 0.0
        while True:
            seconds = (
                request.sweeps(len(self.answers)) + _DESCENT_SWEEPS
            ) * request.plan.seconds_per_sweep
            if seconds > _SHORT_READ:
                return
            # With a target, the very next read may be the last.
            reads_ahead = 1 if request.target > -math.inf else self.wanted - len(self.answers)
            if seconds > _WORTH_SHARING and spent + seconds * reads_ahead > _WORTH_A_THREAD:
                self._start_threads(request.num_threads - 1)
            if not self._anneal_next():
                return
            spent += seconds

    def _start_threads(self, count: int) -> None:
        for _ in range(min(count - len(self.threads), self.wanted - len(self.answers))):
            ended = threading.Event()
            thread = threading.Thread(target=self._work, args=[ended], name="annealer", daemon=True)
            self.threads[thread] = ended
            thread.start()

    def _work(self, ended: threading.Event) -> None:
        try:
            while self._anneal_next():
                pass
        except BaseException as error:
            self.failure = error
            self._stop_from(0)
        ended.set()

    def _anneal_next(self) -> bool:
        with self.lock:
            index = len(self.answers)
            if index and time.perf_counter() >= self.deadline:
                self.wanted = min(self.wanted, index)
            if index >= self.wanted:
                return False
            read = self.request.read(index)
            self.answers.append(read.bits)
            self.running[index] = read.stop
        energy = self.kernel.anneal(read)
        with self.lock:
            del self.running[index]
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

    def _wait(self) -> None:
        for thread, ended in self.threads.items():
            while not ended.is_set():
                left = self.deadline - time.perf_counter()
                if left <= 0:
                    # There must be one answer, however short the time.
                    self._stop_from(0 if self.answers else 1)
                ended.wait(min(left, _POLL_SECONDS) if left > 0 else _POLL_SECONDS)
            thread.join()
