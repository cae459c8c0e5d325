"""Sparse least squares as a program: the lasso, and a limit on the number of weights."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.errors import InputError, parameter
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Objective, Program, Rows
from qubo_backends.program.arrays import inverse_or_one, require_dense_side
from qubo_backends.program.axes import principal_axes
from qubo_compiler.problems.problem import Lowering

# Collinear features have no safe bound: allow this many times the weight of a feature used alone.
_COLLINEAR_REACH = 8.0


def lower_with_selection(
    program: Program, names: tuple[Hashable, ...], first: int, l1: float, most: int | None
) -> Lowering:
    """Write each weight from position `first` on as `reach·(plus − minus)`, parts in [0, 1].

    Zero is then a corner of every grid, so an unused weight is exactly zero, and `‖w‖₁` is
    linear. With `most`, each weight also gets a binary switch that its parts may not exceed.
    """
    lower, upper = program.lower[first:], program.upper[first:]
    count, forced = len(lower), _forced(lower, upper, most)
    switches = 0 if most is None else count
    size = first + 2 * count + switches
    require_dense_side(size)
    parts = np.arange(first, first + 2 * count)

    reach = np.tile(_safe_reach(program, first, l1), 2)
    least = np.maximum(np.concatenate([lower, -upper]), 0.0)
    greatest = np.maximum(np.concatenate([upper, -lower]), 0.0)
    scale = np.minimum(greatest, least + reach)
    matrix = np.zeros((program.size, size))
    matrix[:first, :first] = np.eye(first)
    matrix[np.tile(np.arange(first, program.size), 2), parts] = scale * np.repeat([1, -1], count)

    origin = np.zeros(program.size)
    linear = np.zeros(size)
    linear[parts] = l1 * scale
    convex = Program(
        replace(program.objective.substituted(origin, matrix), linear=linear),
        np.concatenate([program.lower[:first], least * inverse_or_one(scale), forced[:switches]]),
        np.concatenate([program.upper[:first], scale > 0, np.ones(switches)]),
        np.arange(size) >= size - switches,
        Rows.none(size) if most is None else switch_rows(names[first:], parts, size, most),
    )
    guessed = np.zeros(size, bool)
    guessed[parts] = (scale < greatest) & (scale > 0)
    apart = _with_parts_apart(convex.objective, first, parts[:count], parts[count:])
    return Lowering(replace(convex, objective=apart), AffineMap(origin, matrix), convex, guessed)


def lower_with_switches(
    program: Program, names: tuple[Hashable, ...], first: int, most: int
) -> Lowering:
    """Keep each weight whole, between `low·switch` and `high·switch`."""
    lower, upper = program.lower[first:], program.upper[first:]
    count, forced = len(lower), _forced(lower, upper, most)
    reach = _safe_reach(program, first, 0.0)
    low = np.maximum(lower, np.minimum(upper, 0.0) - reach)
    high = np.minimum(upper, np.maximum(lower, 0.0) + reach)
    weights, size = sparse.eye_array(count, program.size, k=first), program.size + count
    matrix = sparse.block_array(
        [
            [weights, sparse.diags_array(-high)],
            [-weights, sparse.diags_array(low)],
            [None, np.ones((1, count))],
        ]
    )
    labels = [f"{name} is selected{side}" for side in ("", " (negative)") for name in names[first:]]
    kinds = [*[RowKind.LINEAR] * 2 * count, RowKind.CARDINALITY]
    limits = np.append(np.zeros(2 * count), most)
    readout = AffineMap(np.zeros(program.size), sparse.eye_array(program.size, size, format="csr"))
    switched = Program(
        program.objective.substituted(readout.origin, readout.matrix),
        np.concatenate([program.lower[:first], low, forced]),
        np.concatenate([program.upper[:first], high, np.ones(count)]),
        np.arange(size) >= program.size,
        Rows.of(matrix, -np.inf, limits, (*labels, "number selected"), kinds=kinds),
    )
    return Lowering(switched, readout, convex_form=program)


def switch_rows(names: tuple[Hashable, ...], gated: np.ndarray, size: int, most: int) -> Rows:
    """Rows that keep each gated variable below its switch, and at most `most` switches on.

    The switches are the last variables, one for each name; `gated` cycles through the names.
    """
    owners = np.arange(len(gated)) % len(names)
    matrix = sparse.lil_array((len(gated) + 1, size))
    matrix[np.arange(len(gated)), gated] = 1.0
    matrix[np.arange(len(gated)), size - len(names) + owners] = -1.0
    matrix[-1, size - len(names) :] = 1.0
    labels = [
        f"{names[owner]} is selected" + (" (negative)" if row >= len(names) else "")
        for row, owner in enumerate(owners)
    ]
    upper = np.append(np.zeros(len(gated)), most)
    kinds = [*[RowKind.SWITCH] * len(gated), RowKind.CARDINALITY]
    return Rows.of(matrix, -np.inf, upper, (*labels, "number selected"), kinds=kinds)


def _forced(lower: Floats, upper: Floats, most: int | None) -> np.ndarray:
    forced = (lower > 0) | (upper < 0)
    if most is not None and forced.sum() > most:
        raise InputError(
            f"the bounds keep {forced.sum()} weights away from zero, but "
            f"{parameter('max_features')} is {most}. Raise it, or let the bounds include zero."
        )
    return forced


def _safe_reach(program: Program, first: int, l1: float) -> Floats:
    """No subset's fit explains more than the full fit, and that bounds every weight."""
    centred = Objective.of_squares(
        program.objective.factor[first:, first:], program.objective.target[first:]
    )
    axes = principal_axes(centred)
    start = program.clip(np.zeros(program.size))[first:]
    radius = axes.distance(centred.gradient(start))
    reach = 1.1 * radius * np.linalg.norm(axes.curved, axis=1)
    lengths = np.sqrt(centred.curvatures)
    collinear = (np.abs(axes.flat) * lengths[:, None] > 1e-6).any(axis=1)
    guess = _COLLINEAR_REACH * radius * inverse_or_one(lengths)
    reach = np.where(collinear, np.maximum(reach, guess), reach)
    return np.minimum(reach, 1.1 * radius**2 / l1 + np.abs(start).sum()) if l1 else reach


def _with_parts_apart(
    objective: Objective, first: int, plus: np.ndarray, minus: np.ndarray
) -> Objective:
    """Charge for using both parts of a weight, which would otherwise cancel almost for free."""
    centred = objective.factor[first:]
    overlap = -(centred[:, plus] * centred[:, minus]).sum(axis=0)
    quadratic = np.zeros((len(objective.linear),) * 2)
    quadratic[plus, minus] = quadratic[minus, plus] = overlap
    return replace(objective, quadratic=quadratic)
