"""Compile quadratic problems into small QUBOs, and solve them on any annealer."""

from qubo_backends.errors import (
    BackendError,
    DeviceLimitError,
    InputError,
    PrecisionWarning,
    QuboError,
    QuboWarning,
    RangeWarning,
    RoundsWarning,
)
from qubo_backends.registry import backend_names, get_backend
from qubo_compiler.compiled import Compiled, Submission
from qubo_compiler.compiler import compile
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.pilot.belief import Pilot
from qubo_compiler.pilot.metropolis import sample_pilot
from qubo_compiler.problems.portfolio import Portfolio
from qubo_compiler.problems.quadratic import QuadraticProgram
from qubo_compiler.problems.regression import Regression
from qubo_compiler.problems.svm import SVM
from qubo_compiler.sharing.plan import SharingPlan
from qubo_compiler.solution import Solution

__version__ = "0.1.0"

__all__ = [
    "SVM",
    "BackendError",
    "Compiled",
    "DeviceLimitError",
    "Encoding",
    "InputError",
    "Pilot",
    "Portfolio",
    "PrecisionWarning",
    "QuadraticProgram",
    "QuboError",
    "QuboWarning",
    "RangeWarning",
    "Regression",
    "RoundsWarning",
    "SharingPlan",
    "Solution",
    "Submission",
    "backend_names",
    "compile",
    "get_backend",
    "sample_pilot",
]
