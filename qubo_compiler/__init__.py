"""Compile quadratic problems into small QUBOs, and solve them on any annealer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# Each name is imported on first use, so that the command line starts without NumPy or dimod.
_NAMES_BY_MODULE = {
    "qubo_backends.errors": (
        "BackendError",
        "BackendWarning",
        "DeviceLimitError",
        "InputError",
        "JobPendingError",
        "PrecisionWarning",
        "QuboError",
        "QuboWarning",
        "RangeWarning",
        "RoundsWarning",
    ),
    "qubo_backends.registry": ("backend_names", "get_backend"),
    "qubo_compiler.comparison": ("compare",),
    "qubo_compiler.compiled": ("Compiled", "Submission"),
    "qubo_compiler.compiler": ("compile",),
    "qubo_compiler.encoding.encoding": ("Encoding",),
    "qubo_compiler.io.exchange": ("export", "ising_operator", "read_model", "read_samples"),
    "qubo_compiler.io.saved": ("load", "save"),
    "qubo_compiler.io.tables": ("read_regression", "read_table", "summarise_table"),
    "qubo_compiler.modelling": ("Expression", "Model", "all_different", "lookup"),
    "qubo_compiler.ranges.belief": ("Pilot",),
    "qubo_compiler.ranges.metropolis": ("sample_pilot",),
    "qubo_compiler.precompiling": ("precompile",),
    "qubo_compiler.problems.portfolio": ("Portfolio",),
    "qubo_compiler.problems.quadratic": ("QuadraticProgram",),
    "qubo_compiler.problems.regression": ("Regression",),
    "qubo_compiler.problems.svm": ("SVM",),
    "qubo_compiler.report": ("write_report",),
    "qubo_compiler.ranges.pairs": ("SharingPlan",),
    "qubo_compiler.run": ("Run",),
    "qubo_compiler.solution": ("Solution",),
    "qubo_compiler.solver": ("check", "solve"),
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from qubo_backends.errors import BackendError as BackendError
    from qubo_backends.errors import BackendWarning as BackendWarning
    from qubo_backends.errors import DeviceLimitError as DeviceLimitError
    from qubo_backends.errors import InputError as InputError
    from qubo_backends.errors import JobPendingError as JobPendingError
    from qubo_backends.errors import PrecisionWarning as PrecisionWarning
    from qubo_backends.errors import QuboError as QuboError
    from qubo_backends.errors import QuboWarning as QuboWarning
    from qubo_backends.errors import RangeWarning as RangeWarning
    from qubo_backends.errors import RoundsWarning as RoundsWarning
    from qubo_backends.registry import backend_names as backend_names
    from qubo_backends.registry import get_backend as get_backend
    from qubo_compiler.comparison import compare as compare
    from qubo_compiler.compiled import Compiled as Compiled
    from qubo_compiler.compiled import Submission as Submission
    from qubo_compiler.compiler import compile as compile
    from qubo_compiler.encoding.encoding import Encoding as Encoding
    from qubo_compiler.io.exchange import export as export
    from qubo_compiler.io.exchange import ising_operator as ising_operator
    from qubo_compiler.io.exchange import read_model as read_model
    from qubo_compiler.io.exchange import read_samples as read_samples
    from qubo_compiler.io.saved import load as load
    from qubo_compiler.io.saved import save as save
    from qubo_compiler.io.tables import read_regression as read_regression
    from qubo_compiler.io.tables import read_table as read_table
    from qubo_compiler.io.tables import summarise_table as summarise_table
    from qubo_compiler.modelling import Expression as Expression
    from qubo_compiler.modelling import Model as Model
    from qubo_compiler.modelling import all_different as all_different
    from qubo_compiler.modelling import lookup as lookup
    from qubo_compiler.precompiling import precompile as precompile
    from qubo_compiler.problems.portfolio import Portfolio as Portfolio
    from qubo_compiler.problems.quadratic import QuadraticProgram as QuadraticProgram
    from qubo_compiler.problems.regression import Regression as Regression
    from qubo_compiler.problems.svm import SVM as SVM
    from qubo_compiler.ranges.belief import Pilot as Pilot
    from qubo_compiler.ranges.metropolis import sample_pilot as sample_pilot
    from qubo_compiler.ranges.pairs import SharingPlan as SharingPlan
    from qubo_compiler.report import write_report as write_report
    from qubo_compiler.run import Run as Run
    from qubo_compiler.solution import Solution as Solution
    from qubo_compiler.solver import check as check
    from qubo_compiler.solver import solve as solve
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(_MODULES[name]), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
