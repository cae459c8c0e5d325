"""Our own annealer. Importing it is cheap: numba is loaded when a model is first annealed."""

from qubo_backends.native.backend import NativeBackend
from qubo_backends.native.sampler import NativeSampler

__all__ = ["NativeBackend", "NativeSampler"]
