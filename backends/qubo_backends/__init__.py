"""Annealers behind one contract. This package knows binary models, and nothing of their origin."""

from qubo_backends.backend import Backend
from qubo_backends.errors import BackendError, DeviceLimitError, InputError, QuboError
from qubo_backends.jobs import FinishedJob, Job, Status
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel, Factors
from qubo_backends.registry import backend_names, get_backend

__all__ = [
    "Backend",
    "BackendError",
    "BinaryModel",
    "DeviceLimitError",
    "Factors",
    "FinishedJob",
    "FitReport",
    "InputError",
    "Job",
    "Limits",
    "QuboError",
    "Status",
    "backend_names",
    "get_backend",
]
