"""Structured arrays for the kernels. Each `first` and `end` delimits a list."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(floats: str, integers: str = "") -> np.dtype[Any]:
    kinds = ((floats, "f8"), (integers, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def filled(dtype: np.dtype[Any], size: int, **fields: Any) -> Records:
    records = np.zeros(size, dtype)
    for name, values in fields.items():
        records[name] = values
    return records


# A variable with its coefficient: in a row, in an arc, or as a neighbour in the objective.
MEMBER = record("coefficient", "variable")
# `times[head] ≥ times[tail] + gap + Σ coefficient·value`, over its members.
ARC = record("gap", "tail head first end")
EVENT = record("earliest cost time", "first end queued parent arc marked")


class Precedences(NamedTuple):
    """Difference constraints. The last event is the origin, which stays at time zero."""

    arcs: Records
    members: Records
    whole: bool
