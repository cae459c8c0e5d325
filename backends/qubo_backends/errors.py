"""The exceptions and warnings of both packages."""

import inspect
import multiprocessing
import sys
import warnings
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from difflib import get_close_matches

_PACKAGES = ("qubo_backends", "qubo_compiler")
# While a command runs, the flag of each parameter that has one. None in Python.
FLAGS: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)


class QuboError(Exception):
    """The root of every error that this project raises."""

    def __str__(self) -> str:
        return printable(super().__str__(), keep="\n")


class InputError(QuboError, ValueError):
    """The data, a name or an option cannot be used as given."""


class UnboundedError(InputError):
    """The objective improves without limit."""


class DeviceLimitError(QuboError):
    """The model does not fit the backend. Nothing was sent."""


class BackendError(QuboError):
    """The backend, or the way to it, failed."""


class JobPendingError(BackendError):
    """The wait for a job ended before the job did. The service keeps it under `job_id`."""

    def __init__(self, message: str, job_id: str = "") -> None:
        super().__init__(message)
        self.job_id = job_id


class QuboWarning(UserWarning):
    """The root of every warning that this project gives."""


class RangeWarning(QuboWarning):
    """An answer sits on the edge of a range that the compiler chose."""


class PrecisionWarning(QuboWarning):
    """Floating-point or device precision is too coarse for the problem."""


class RoundsWarning(QuboWarning):
    """Refinement was cut short; the solution is the best of the rounds that finished."""


class BackendWarning(QuboWarning):
    """There is a result, but something went wrong on the way to it."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line, however deep in either package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_PACKAGES):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message, keep="\n"), category, stacklevel=level)


def printable(text: object, keep: str = "") -> str:
    """Without the control characters by which a name in a file could drive the terminal."""
    return "".join(sign if sign.isprintable() or sign in keep else " " for sign in str(text))


def someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook's cell, and this is no worker process."""
    is_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    return (is_notebook or is_terminal) and multiprocessing.parent_process() is None


def how_to_install(requirement: str) -> str:
    """Names the package itself: no index has this project, so none has its extras."""
    return f'Install it with: python -m pip install "{requirement}"'


def parameter(name: str, value: object = ...) -> str:
    """A parameter as the user types it, for a message. A value of "" stands for any value."""
    if (flags := FLAGS.get()) is None:
        typed = f'"{value}"' if value and isinstance(value, str) else value
        return name if value is ... else f"{name}={typed}"
    if value is ...:
        return flags.get(name, name)
    return f"{flags[name]} {value}".rstrip() if name in flags else f"-o {name}={value}"


def worded(in_python: str, on_the_command_line: str) -> str:
    """For advice that differs by more than a parameter's spelling."""
    return in_python if FLAGS.get() is None else on_the_command_line


def compile_call(name: str, value: object) -> str:
    return worded("compile(problem, {})", "{}").format(parameter(name, value))


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    choices = [str(choice) for choice in known]
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    if not choices:
        return InputError(f"unknown {kind} {name!r}; none is accepted here, so leave it out.")
    listed = ", ".join(choices[:30]) + (", …" if len(choices) > 30 else "")
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {listed}.")
