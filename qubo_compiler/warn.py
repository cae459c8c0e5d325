"""Warnings that point at the user's line, however deep they are raised."""

import inspect
import warnings


def warn(message: str, category: type[Warning]) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qubo_compiler"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
