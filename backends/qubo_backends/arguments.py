"""Checks on scalar arguments, with one shape of message."""

import math
from numbers import Integral, Real

from qubo_backends.errors import InputError, parameter


def whole_number(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    allowed = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise InputError(f"{parameter(name)} must be a whole number {allowed}; got {value!r}.")


def real_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> float:
    """`value` as a float, if it is a finite number from `least` to `most`."""
    if isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most:
        return float(value)
    allowed = f" of at least {least:g}" if least > -math.inf else ""
    if most < math.inf:
        allowed = f" from {least:g} to {most:g}"
    raise InputError(f"{parameter(name)} must be a finite number{allowed}; got {value!r}.")


def positive_number(name: str, value: object) -> float:
    """`value` as a float, if it is finite and above zero."""
    if isinstance(value, Real) and 0 < float(value) < math.inf:
        return float(value)
    raise InputError(f"{parameter(name)} must be a finite number above zero; got {value!r}.")


def true_or_false(name: str, value: object) -> bool:
    """`value` as a bool. Text is refused, since "false" would count as true."""
    if value in (True, False):
        return bool(value)
    raise InputError(f"{parameter(name)} must be True or False; got {value!r}.")
