"""The former names of `qubo_backends.remote.retry`, for backends that were written with them."""

from qubo_backends.remote.retry import RetryPolicy as Patience
from qubo_backends.remote.retry import TransientError, request_time

__all__ = ["Patience", "TransientError", "request_time"]
