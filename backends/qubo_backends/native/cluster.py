"""Sends a kernel's reads to the workers of a Dask cluster. The driver sees just another kernel."""

from __future__ import annotations

import math
import pickle
import threading
import uuid
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Any

from numpy.typing import NDArray

from qubo_backends import clock
from qubo_backends.errors import InputError
from qubo_backends.native.kernel import Kernel, Read, ReadLost

_POLL_SECONDS = 0.02
# How long a stopped read has to come back, once there is an answer without it.
_GRACE_SECONDS = 0.15
# How long a read waits in a cluster that has no worker left.
_NO_WORKER_SECONDS = 10.0
_ATTEMPTS = 3


def check_client(client: Any) -> None:
    if not all(hasattr(client, method) for method in ("submit", "scatter", "nthreads")):
        raise InputError(f"client must be a dask.distributed.Client; got {client!r}.")
    if client.asynchronous or client.status != "running":
        raise InputError("client must be running, and not asynchronous; make a new Client.")


def count_threads(client: Any) -> int:
    count = sum(client.nthreads().values())
    if not count:
        raise InputError("client has no workers; call client.wait_for_workers(1) first.")
    return int(count)


class ClusterKernel:
    """If a worker is lost, Dask runs its reads again on another, where they give the same."""

    def __init__(self, kernel: Kernel, client: Any) -> None:
        self.client, self.answered = client, False
        # No read is short enough for the calling thread to wait on.
        self.plan = kernel.plan._replace(seconds_per_sweep=math.inf)
        # Dask would hand over read-only arrays, for which numba compiles everything again.
        self.pickled = pickle.dumps(kernel)
        self.lock = threading.Lock()
        self.sent: Any = None

    def anneal(self, read: Read) -> float:
        from distributed import KilledWorker

        # A lost worker may have held the kernel's only copy, and Dask then cancels every read.
        kernel = None
        for _ in range(_ATTEMPTS):
            try:
                kernel = self._kernel(lost=kernel)
                read.bits[:], energy = self._attempt(kernel, read)
            except (KilledWorker, CancelledError) as error:
                cause = error
                if isinstance(error, KilledWorker) or (read.stop[0] and self.answered):
                    break
            else:
                self.answered = True
                return float(energy)
        raise _lost(repr(cause)) from cause

    def _kernel(self, lost: Any) -> Any:
        """The kernel's bytes on the workers. They are sent again if every copy is lost."""
        with self.lock:
            if self.sent is lost or self.sent.status != "finished":
                self.sent = self.client.scatter(self.pickled, broadcast=True, hash=False)
            return self.sent

    def _attempt(self, kernel: Any, read: Read) -> Any:
        from distributed import Event

        stop = Event(f"qubo-stop-{uuid.uuid4().hex}", self.client)
        arguments = pickle.dumps(read), read.deadline - clock.now(), stop.name
        future = self.client.submit(_anneal_on_worker, kernel, *arguments, pure=False)
        try:
            return self._result(future, read, stop)
        finally:
            if future.done() and read.stop[0]:
                stop.clear()

    def _result(self, future: Any, read: Read, stop: Any) -> Any:
        stopped, checked, had_workers = math.inf, clock.now(), True
        # Not `future.result(timeout)`, which can fail when the result comes just as time is up.
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(_POLL_SECONDS):
            if read.stop[0] and stopped == math.inf:
                stop.set()
                stopped = clock.now()
            if self.answered and clock.now() > stopped + _GRACE_SECONDS:
                raise _lost("it came too late")
            if clock.now() > checked + _NO_WORKER_SECONDS:
                has_workers = bool(self.client.nthreads())
                if not (has_workers or had_workers):
                    raise _lost("no worker is left")
                checked, had_workers = clock.now(), has_workers
        return future.result()


def _lost(reason: str) -> ReadLost:
    return ReadLost(f"the cluster lost every read. Of the last: {reason}.")


def _anneal_on_worker(
    kernel: bytes, pickled_read: bytes, seconds: float, stop_name: str
) -> tuple[NDArray[Any], float]:
    from distributed import Event, get_client

    read = pickle.loads(pickled_read)._replace(deadline=clock.now() + seconds)
    stop = Event(stop_name, get_client())
    with ThreadPoolExecutor(1, "annealer") as pool:
        energy = pool.submit(pickle.loads(kernel).anneal, read)
        try:
            while not wait([energy], _POLL_SECONDS).done:
                if clock.now() > read.deadline or stop.is_set():
                    break
        finally:
            # Also if the scheduler has gone, when no one is left to say so.
            read.stop[0] = 1
    return read.bits, energy.result()
