"""The clock, under the name by which the kernels know it."""

from qubo_backends.clock import now, paused

__all__ = ["now", "paused"]
