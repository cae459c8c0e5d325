"""Annealers behind one contract. This package knows binary models, and nothing of their origin."""

from qubo_backends.backend import Backend
from qubo_backends.devices import PROFILES, device_profiles
from qubo_backends.errors import (
    BackendError,
    DeviceLimitError,
    InputError,
    JobPendingError,
    QuboError,
)
from qubo_backends.jobs import FinishedJob, Job, Status
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel, Factors
from qubo_backends.program import Feature, Program, RowKind
from qubo_backends.program.products import Products
from qubo_backends.registry import backend_names, get_backend

# The public name of the one program type.
ConstrainedModel = Program

__all__ = [
    "PROFILES",
    "Backend",
    "BackendError",
    "BinaryModel",
    "ConstrainedModel",
    "DeviceLimitError",
    "Factors",
    "Feature",
    "FinishedJob",
    "FitReport",
    "InputError",
    "Job",
    "JobPendingError",
    "Limits",
    "Products",
    "QuboError",
    "RowKind",
    "Status",
    "backend_names",
    "device_profiles",
    "get_backend",
]
