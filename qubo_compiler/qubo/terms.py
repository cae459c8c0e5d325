"""One row as a penalty, with the smallest slack that will do."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags
from qubo_compiler.qubo.lattice import GridRow, in_whole_numbers

_MAX_REAL_SLACK_BITS = 24
_STEPS_PER_UNIT = 16
_WALLS_PER_RANGE = 128


@dataclass(frozen=True, eq=False)
class Term:
    """A penalty in the residual `r = coefficients·u + slack_step·s − target`, for a whole `s`.

    It is `r²`; or `r(r + 1)/2` when `paired`, which is zero at two neighbouring values and so
    halves the slack; or, with a `switch`, `r` while that number has the value `switch_value`.
    """

    coefficients: Floats
    target: float
    # What one unit of the residual is in the user's row.
    unit: float
    slack_top: int = 0
    slack_step: float = 1.0
    paired: bool = False
    switch: int | None = None
    switch_value: int = 0
    # Whether the residual is always whole, so that any violation costs at least one.
    whole: bool = True


def hard_term(row: GridRow, integer: Flags) -> Term | None:
    """A penalty that is higher on every infeasible bit string than on any feasible one."""
    oriented = _oriented(row)
    if oriented is None:
        return None
    real = ~integer & (row.coefficients != 0)
    finest = 0.99 * np.abs(row.coefficients[real]).min() if real.any() else 0.0
    whole = in_whole_numbers(oriented, finest)
    if whole is None:
        return _with_real_slack(oriented, real, strict=True)
    whole = _oriented(whole)
    return _with_whole_slack(whole) if whole else None


def gate_term(row: GridRow, integer: Flags) -> Term | None:
    """A binary that either frees the rest of the row or holds it at its least needs no slack."""
    oriented = _oriented(row) if integer.any() else None
    return _gate(oriented, integer) if oriented else None


def lagrangian_term(row: GridRow) -> Term | None:
    """The squared distance to the row's limits, which its multiplier has shifted."""
    oriented = _oriented(row)
    return _with_real_slack(oriented, row.coefficients != 0, strict=False) if oriented else None


def _oriented(row: GridRow) -> GridRow | None:
    """The row turned so that its upper limit can be passed; None if it cannot be violated."""
    least, greatest = row.reach
    if least == greatest:
        return None
    if greatest > row.upper + row.slop:
        return row
    return row.negated() if least < row.lower - row.slop else None


def _gate(row: GridRow, integer: Flags) -> Term | None:
    is_binary = integer & ((row.weights != 0).sum(axis=1) == 1)
    switch = int(np.argmax(np.abs(row.coefficients) * is_binary))
    pull = row.coefficients[switch]
    rest = GridRow(row.coefficients * (np.arange(len(integer)) != switch), 0, 0, row.weights)
    sizes = np.abs(rest.on_bits[rest.on_bits != 0])
    if not (is_binary[switch] and pull and len(sizes)) or row.reach[0] < row.lower - row.slop:
        return None
    (least, greatest), unit, limit = rest.reach, float(sizes.min()), row.upper + row.slop
    if greatest + min(pull, 0) <= limit and limit - unit < least + max(pull, 0) <= limit:
        scaled = rest.coefficients / unit
        return Term(scaled, least / unit, unit, switch=switch, switch_value=int(pull > 0))
    return None


def _with_whole_slack(row: GridRow) -> Term:
    least = round(row.reach[0])
    span = max(0, int(row.upper - max(row.lower, least)))
    # A paired slack covers an even count of values: one too many only matters above a lower limit.
    if span and (span % 2 or row.lower <= least):
        return Term(row.coefficients, row.upper, row.unit, span // 2, 2.0, paired=True)
    return Term(row.coefficients, row.upper, row.unit, span)


def _with_real_slack(row: GridRow, real: Flags, strict: bool) -> Term:
    """A `strict` slack starts half a unit in, so that only feasible points come that close."""
    sizes = np.abs(row.coefficients)
    steps = sizes[real] if real.any() else sizes[sizes > 0]
    unit = max(steps.min(), steps.max() / 8) / 2
    if strict:
        # On a fine grid, a wall that is a few steps thick loses little and anneals far better.
        reaches = sizes * abs(row.weights).sum(axis=1)
        unit = max(unit, reaches[real].max(initial=0.0) / _WALLS_PER_RANGE)
    span = row.upper - max(row.lower, row.reach[0] - unit)
    if span <= 0:
        return Term(row.coefficients / unit, row.upper / unit, unit, whole=False)
    # Between two values of the slack the penalty ripples. Under a stiff weight the ripple would
    # drown the objective, unless the steps are a small part of a unit.
    count = span / unit * (_STEPS_PER_UNIT if strict else 1)
    top = 2 ** min(math.ceil(count).bit_length(), _MAX_REAL_SLACK_BITS) - 1
    unit = min(max(unit, span / top), span)
    margin = unit / 2 if strict else 0.0
    step = (span - 2 * margin) / top
    target = (row.upper - margin) / unit
    return Term(row.coefficients / unit, target, unit, top if step else 0, step / unit, whole=False)
