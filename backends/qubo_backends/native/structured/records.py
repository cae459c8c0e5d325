"""The arrays that the general kernel works on. Each `first` and `end` delimits a list."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats

Records = NDArray[Any]

# How a row is charged: by an adaptive weight on its excess, by a fixed weight on its excess or
# on the square of that, or, for a part of the objective, by its activity.
HARD, SOFT, SQUARED, COST = range(4)


def record(floats: str, integers: str = "", indices: str = "") -> np.dtype[Any]:
    """Indices are unsigned, which spares compiled code the test for a negative one."""
    kinds = ((floats, "f8"), (integers, "i4"), (indices, "u4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def filled(dtype: np.dtype[Any], size: int, **fields: Any) -> Records:
    records = np.zeros(size, dtype)
    for name, values in fields.items():
        records[name] = values
    return records


# Its entries in conflicts, the rows that forbid one combination of two bits, come last.
VARIABLE = record(
    "lower upper curvature", "first first_conflict end first_coupling end_coupling group label"
)
# A variable's place in a row. Its terms are the products that it is part of there.
ENTRY = record("coefficient", "first_term end_term", "row opponent")
TERM = record("coefficient", "power")
# A row's variable, or a variable's neighbour in the objective.
MEMBER = record("coefficient", indices="variable")
ROW = record("activity lower upper weight unit jump", "first end kind conflict listed")
CHANGE = record("value", indices="variable")
NOTE = record("activity", indices="row")
# `times[head] ≥ times[tail] + gap + Σ coefficient·value`, over its members.
ARC = record("gap", "tail head first end")
EVENT = record("earliest cost time", "first end queued parent arc marked")
TALLY = record(
    # `pressure` multiplies every hard row's weight. `relief` is what hard rows other than
    # conflicts now charge, before that.
    "cost row_cost lowest pressure relief cost_rise penalty_rise threshold work",
    "violated fewest listed changes notes planned strayed climbs",
)


class Precedences(NamedTuple):
    """Difference constraints. The last event is the origin, which stays at time zero."""

    arcs: Records
    members: Records
    whole: bool


class Closers(NamedTuple):
    """Moves, sorted by what they add to a weighted sum of some equalities."""

    mixture: Records  # whose members are rows
    keys: Floats
    steps: NDArray[np.int32]  # (moves, 3): ±(variable + 1) for a step up or down, or zero


class Terrain(NamedTuple):
    """What all reads of a model share."""

    variables: Records
    entries: Records
    terms: Records
    cofactors: NDArray[np.uint32]  # (terms, degree − 1): a term's other variables
    members: Records
    linear: Floats
    constant: float
    couplings: Records
    dense: Floats  # the couplings again, as a matrix if that is small
    # Each group's variables, in the order of their labels.
    group_starts: NDArray[np.int64]
    group_members: NDArray[np.int64]
    closers: Closers
    row_constants: Floats  # from products whose variables are all fixed
    # With recourse, the last two rows hold the cost and the violation of the dependent variables.
    has_recourse: bool
    precedences: Precedences
    # No move can lower the rows that are part of the objective below this.
    least_row_cost: float


class State(NamedTuple):
    """One read's point, and the move that it is trying."""

    values: Floats  # with a last entry of one, which pads short products
    best: Floats
    # The gradients of the quadratic objective and of the weighted conflicts, before the trial.
    slopes: Floats
    strains: Floats
    rows: Records
    chosen: NDArray[np.int64]  # by group
    tally: Records  # of length one
    # The next changes, with their new values; the trial's, with their old; the rows' old activity.
    plan: Records
    changes: Records
    notes: Records
    touched: NDArray[np.bool_]
    # Lists of every violated row, and of every variable that differs from `best`, and some more.
    violated: NDArray[np.int64]
    strayed: NDArray[np.int64]
    has_strayed: NDArray[np.bool_]
    events: Records
    gaps: Floats
    # The variables of the arcs that hold up a costly event, or that are violated.
    critical: NDArray[np.bool_]
    # The address of a C function from a budget to the recourse's cost and violation, or zero.
    callback: int
    outcome: Floats
    # How many feasible uphill moves of each binary order of size were tried, when that is asked.
    survey: NDArray[np.int64]
