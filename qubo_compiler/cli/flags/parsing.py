"""Values that are more than one number or word."""

import math
from collections.abc import Sequence

import qubo_compiler as qc


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise qc.InputError(f"{flag} needs a number; got {text!r}.") from None


def named(entry: str) -> tuple[str | None, str]:
    """The parts of `NAME=VALUE`, or None and the whole. A dummy's name holds "=" itself."""
    name, equals, value = entry.rpartition("=")
    return name if equals else None, value


def bounds(
    entries: list[str],
    names: Sequence[str],
    kind: str,
    usual: tuple[float, float] = (-math.inf, math.inf),
) -> tuple[list[float], list[float]]:
    """The lower and the upper ends for `names`. An end that is left empty is the `usual` one."""
    ranges = {_known(name, names, kind): _range(text, usual) for name, text in map(named, entries)}
    ends = [ranges.get(name) or ranges.get(None, usual) for name in names]
    return [low for low, _ in ends], [high for _, high in ends]


def _known(key: str | None, names: Sequence[str], kind: str) -> str | None:
    """By name only: a position could be a column's or, after dummies, a weight's."""
    from qubo_backends.errors import unknown_name
    from qubo_compiler.io.tables.lookup import positions_named

    if key is None:
        return None
    if len(matches := positions_named(key, names)) != 1:
        raise unknown_name(f"{kind} in --bounds", key, names)
    return names[matches[0]]


def _range(text: str, usual: tuple[float, float]) -> tuple[float, float]:
    ends = text.replace(",", ":").split(":")
    if len(ends) != 2:
        raise qc.InputError(f"--bounds needs LOW:HIGH, such as -1:1 or area=0:; got {text!r}.")
    low = number("--bounds", ends[0]) if ends[0] else usual[0]
    high = number("--bounds", ends[1]) if ends[1] else usual[1]
    if not low <= high:
        raise qc.InputError(f"--bounds needs the lower end first; got {text!r}.")
    return low, high
