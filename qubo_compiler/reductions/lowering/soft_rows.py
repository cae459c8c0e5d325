"""Soft rows become terms of the objective, exactly wherever their variables are integers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each, scaled
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import (
    emptied,
    plus_squares,
    plus_terms,
    resized,
    widened,
)
from qubo_compiler.reductions.lowering.divisors import common_divisors
from qubo_compiler.reductions.lowering.extension import Formula, dropping
from qubo_compiler.reductions.lowering.hinges import plus_hinges

# A table over three bits has one cubic term at most, whose auxiliary other rows may share.
_BITS_TO_TABULATE = 3
# Where no lattice is found, a table is the only exact form.
_BITS_TO_TABULATE_OFF_LATTICE = 6
_MAX_LATTICE_POINTS = 2**24


def price_soft_rows(program: Program, exact_reals: bool) -> tuple[Program, AffineMap]:
    """The rows must be linear by now. With `exact_reals`, every miss is a real variable."""
    if not program.constraints.soft.any():
        return program, IDENTITY
    given, soft = program, np.flatnonzero(program.constraints.soft)
    rows = program.constraints.selected(soft)
    held = np.where(program.movable, 0.0, program.lower)
    rows = rows.shifted(held, scaled(rows.matrix, columns=program.movable))
    least, greatest = rows.reach(program.lower, program.upper)
    units = _lattice_units(rows, program.integer & (not exact_reals), least, greatest)
    most = np.where(units > 0, _BITS_TO_TABULATE, _BITS_TO_TABULATE_OFF_LATTICE)
    lengths = np.diff(rows.matrix.indptr)

    left = (rows.weights > 0) & ((least < rows.lower) | (greatest > rows.upper))
    small = left & (lengths <= most) & (abs(rows.matrix) @ ~program.binary == 0) & (not exact_reals)
    for length in np.unique(lengths[small]):
        table = _tabulated(rows.selected(np.flatnonzero(small & (lengths == length))), length)
        program = replace(program, objective=plus_terms(program.objective, table))
    left &= ~small
    formulas: list[Formula] = []
    at = np.flatnonzero(left & rows.squared)
    program = _plus_distances(
        program, rows.selected(at), least[at], greatest[at], units[at], formulas
    )
    left &= ~rows.squared
    at = np.flatnonzero(left & (units > 0))
    program = _plus_whole_misses(
        program, rows.selected(at), least[at], greatest[at], units[at], formulas
    )
    at = np.flatnonzero(left & (units == 0))
    with np.errstate(invalid="ignore"):  # An open side of an unbounded row has no miss.
        misses = np.array([greatest - rows.upper, rows.lower - least])
    program = _with_real_misses(program, soft[at], misses[:, at], formulas)
    program = replace(program, constraints=emptied(program.constraints, program.constraints.soft))
    return program, dropping(given, program, formulas)


def _lattice_units(rows: Rows, integer: Flags, least: Floats, greatest: Floats) -> Floats:
    """The greatest number that divides a row's coefficients and passable limits, or zero."""
    above, below = np.flatnonzero(greatest > rows.upper), np.flatnonzero(least < rows.lower)
    numbers = np.concatenate([rows.matrix.data, rows.upper[above], rows.lower[below]])
    row = np.concatenate([row_of_each(rows.matrix), above, below])
    units = np.nan_to_num(common_divisors(numbers, row, len(rows)))
    units *= abs(rows.matrix) @ ~integer == 0
    return units * (greatest - least <= _MAX_LATTICE_POINTS * units)


def _tabulated(rows: Rows, length: int) -> Polynomials:
    """Each row's price as a polynomial in its bits: the Möbius transform of its table."""
    strings = (np.arange(2**length)[:, None] >> np.arange(length)) & 1
    pulls = rows.matrix.data.reshape(len(rows), length)
    activity = pulls @ strings.T
    misses = np.abs(activity - activity.clip(rows.lower[:, None], rows.upper[:, None]))
    misses[misses < 1e-14 * np.abs(pulls).sum(axis=1, keepdims=True)] = 0.0
    table = misses ** (1 + rows.squared[:, None]) * rows.weights[:, None]
    round_off = 1e-13 * table.max(axis=1, keepdims=True)
    for bit, is_on in enumerate(strings.T == 1):
        table[:, is_on] -= table[:, np.flatnonzero(is_on) - 2**bit]
    row, string = np.nonzero(np.abs(table) > round_off)
    bits = rows.matrix.indices.reshape(len(rows), length)[row].astype(np.int64)
    variables = falling(np.where(strings[string], bits, -1))
    return Polynomials.of_terms(row, variables, table[row, string], len(rows))


def _plus_distances(
    program: Program,
    rows: Rows,
    least: Floats,
    greatest: Floats,
    units: Floats,
    formulas: list[Formula],
) -> Program:
    """A squared miss is the least `(activity − s)²` over the `s` within the row's limits."""
    if not len(rows):
        return program
    low, high = least.clip(rows.lower, rows.upper), greatest.clip(rows.lower, rows.upper)
    free, whole = np.flatnonzero(low < high), units > 0
    steps, targets = np.where(whole, units, 1.0), np.where(whole | (low == high), low, 0.0)
    tops = np.where(whole, np.round((high - targets) / steps), high)
    places = (free, program.size + np.arange(len(free)))
    program = widened(program, tops[free], whole[free], (low - targets)[free])
    activities = Polynomials.of_linear(rows.matrix)
    formulas.append(lambda x: ((activities(x).clip(low, high) - targets) / steps)[free])
    shape = (len(rows), program.size)
    forms = resized(rows.matrix, *shape) - sparse.csr_array((steps[free], places), shape)
    return replace(program, objective=plus_squares(program.objective, forms, targets, rows.weights))


def _plus_whole_misses(
    program: Program,
    rows: Rows,
    least: Floats,
    greatest: Floats,
    units: Floats,
    formulas: list[Formula],
) -> Program:
    """One hinge for each passable limit. An equality needs just one, as `|t| = 2·max(0, t) − t`."""
    equal = (rows.lower == rows.upper) & (least < rows.lower) & (greatest > rows.upper)
    for sign, limits in ((1.0, rows.upper), (-1.0, rows.lower)):
        low, high = np.round(np.sort(sign * (np.array([least, greatest]) - limits) / units, axis=0))
        at = np.flatnonzero((high > 0) & ~(equal & (sign < 0)))
        forms = Polynomials.of_linear(rows.matrix[at]) + Polynomials.of_constants(-limits[at])
        forms = forms.scaled(sign / units[at])
        forms = replace(forms, coefficients=np.round(forms.coefficients))
        weights, bent = (rows.weights * units)[at], low[at] < 0
        straight = forms.scaled(weights * (1.0 * ~bent - equal[at]))
        program = replace(program, objective=plus_terms(program.objective, straight))
        weights, ends = weights * (1 + equal[at]), (low[at][bent], high[at][bent])
        program = plus_hinges(
            program, forms.take(np.flatnonzero(bent)), *ends, weights[bent], formulas
        )
    return program


def _with_real_misses(
    program: Program, at: Ints, misses: Floats, formulas: list[Formula]
) -> Program:
    """Each row turns hard, with a priced real variable that takes up its miss on either side."""
    side, which = np.nonzero(misses > 0)
    places = (at[which], program.size + np.arange(len(which)))
    missed = program.constraints.selected(at[which])
    formulas.append(lambda x: (missed.excess(x) * (1 - 2 * side)).clip(min=0))
    program = widened(program, misses[side, which], integer=False)
    rows, linear = program.constraints, program.objective.linear.copy()
    linear[places[1]] = rows.weights[at[which]]
    matrix = rows.matrix + sparse.csr_array((2.0 * side - 1, places), rows.matrix.shape)
    weights = np.where(np.isin(np.arange(len(rows)), at), np.inf, rows.weights)
    rows = replace(rows, matrix=matrix, weights=weights)
    return replace(program, objective=replace(program.objective, linear=linear), constraints=rows)
