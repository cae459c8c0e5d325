"""Wall-clock time and peak memory."""

import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

Result = TypeVar("Result")


def timed(work: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    result = work(*arguments, **options)
    return result, time.perf_counter() - started


def median_seconds(work: Callable[[int], object], repeats: int) -> float:
    """Of `work(seed)` for several seeds, after one warm-up."""
    work(repeats)
    return statistics.median(timed(work, seed)[1] for seed in range(repeats))


def in_fresh_process(function: Callable[..., Result], *arguments: Any) -> Result:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "linux":
        from pathlib import Path

        # Unlike `getrusage`, this does not inherit the parent's peak.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024e-6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1e-6
