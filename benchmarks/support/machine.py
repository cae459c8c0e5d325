"""The machine and the versions that a run's figures belong to."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from qubo_backends.native.backend import available_cores

_PACKAGES = ("numpy", "numba", "dimod", "dwave-samplers", "openjij", "pyqubo")


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).split(":")[1].strip()
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    return f"{processor}, {available_cores()} cores; {', '.join(versions)}."
