"""Substitute out the variables that one row determines: slacks, totals and a named objective.

The row then holds the variable's bounds, and a definition gives its value back (Achterberg et al.,
2020, sections 4.5 and 6.3).
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program, RowKind, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions, Operator
from qubo_backends.program.matrices import scaled, without_cancelled
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import emptied, plus_terms
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import (
    ROUND_OFF,
    Lifted,
    near_whole,
    snapped,
)

# One elimination can expose the next, as with a total of subtotals.
_MAX_PASSES = 10
# A variable in several rows goes only if either its row or its column is this short.
_MAX_FILL = 4


def substitute(
    program: Program, affine: bool = False, keeps_solutions: bool = False
) -> tuple[Program, Definitions]:
    """`affine` leaves the variables whose value no affine map could give back."""
    postsolve = NO_DEFINITIONS
    for _ in range(_MAX_PASSES):
        lifted = Lifted.of(program)
        entries, limits = _pivots(lifted, affine, keeps_solutions)
        if len(entries):
            program, found = _eliminated(lifted, entries, limits)
        elif affine or not len(entries := _unpriced(lifted, keeps_solutions)):
            break
        else:
            program, found = _projected(lifted, entries)
        postsolve = found + postsolve
    return program, postsolve


def _candidates(lifted: Lifted) -> tuple[Flags, Flags]:
    """The non-zeros whose variable is linear everywhere, and those that are its only one."""
    program, (row, column, _) = lifted.program, lifted.entries
    linear = lifted.padded(lifted.plain & ~program.nonlinear_in_cost)[column]
    # A row on one variable is a bound, and a declared group is a structure worth keeping.
    usable = (np.diff(lifted.rows.matrix.indptr) > 1) & (lifted.rows.kinds == RowKind.LINEAR)
    return linear & usable[row], np.bincount(column, minlength=len(lifted.lower))[column] == 1


def _pivots(lifted: Lifted, affine: bool, keeps_solutions: bool) -> tuple[Ints, Floats]:
    """The non-zeros to pivot on, and the limit at which each one's row holds."""
    program, rows, (row, column, coefficient) = lifted.program, lifted.rows, lifted.entries
    linear, alone = _candidates(lifted)
    cost, binary = lifted.padded(program.objective.linear)[column], lifted.padded(program.binary)
    equal, wide = (rows.lower == rows.upper)[row], ~binary[column]
    # A binary is a slack only if it is the row's one singleton; several form a one-hot choice.
    slack = equal & alone & (wide | ((cost == 0) & (lifted.count(alone)[row] == 1)))

    # A total of discrete choices can also go into the inequalities that limit it.
    is_number = wide & lifted.padded(program.movable)[column]
    in_column = np.bincount(column, minlength=len(binary))[column]
    total = equal & is_number & (lifted.count(is_number)[row] == 1)
    total &= np.bincount(column, equal, len(binary))[column] == 1
    total &= np.minimum(np.diff(rows.matrix.indptr)[row], in_column) <= _MAX_FILL + 1

    # A singleton with a cost makes its inequality tight, unless its own bound can bind first.
    limits = np.where(cost > 0, *lifted.locks)
    is_whole = lifted.integer[column]
    pressed = wide & alone & ~equal & (cost != 0) & np.isfinite(limits)
    if keeps_solutions:
        pressed &= ~is_whole
    rest = np.where(cost * coefficient > 0, *lifted.others[::-1])
    with np.errstate(invalid="ignore"):
        furthest = (limits - rest) / coefficient
    pressed &= np.where(
        cost > 0, furthest >= lifted.lower[column], furthest <= lifted.upper[column]
    )

    usable = linear & lifted.divides & (slack | total | pressed)
    usable &= ~is_whole | near_whole(limits / coefficient)
    if affine:
        usable &= ~program.constraints.has_products[row]
    entries = np.flatnonzero(usable)
    spans = (lifted.upper - lifted.lower)[column[entries]]
    entries = entries[np.lexsort((-spans, cost[entries] != 0, ~alone[entries]))]
    entries = entries[np.unique(row[entries], return_index=True)[1]]
    # A pivot's row must hold no other pivot's variable. That one goes first.
    is_pivot = np.isin(column, column[entries])
    entries = entries[lifted.count(is_pivot)[row[entries]] == 1]
    return entries, limits[entries]


def _eliminated(lifted: Lifted, entries: Ints, limits: Floats) -> tuple[Program, Definitions]:
    rows, (row, column, coefficient) = lifted.rows, lifted.at(entries)
    # Subtract from every other row the multiple of the pivot's row that cancels its variable.
    is_other = ~np.isin(np.arange(len(rows)), row)
    multiples = scaled(rows.matrix[:, column], is_other, 1 / coefficient)
    mixing = sparse.hstack([sparse.eye_array(len(rows)), -multiples], format="csr")
    both = sparse.vstack([rows.matrix, rows.matrix[row]], format="csr")
    matrix = without_cancelled(mixing, both, ROUND_OFF)
    lower, upper = np.array([rows.lower, rows.upper]) - multiples @ limits
    ends = coefficient * np.array([lifted.lower[column], lifted.upper[column]])
    lower[row], upper[row] = np.sort(limits - ends, axis=0)

    values = lifted.solved_for(entries, limits)
    program = without(lifted, column, replace(rows, matrix=matrix, lower=lower, upper=upper))
    program = priced(program, values, lifted.program.objective.linear[column])
    ones = np.ones(len(column), np.int64)
    return program, Definitions.of(
        Operator.POLYNOMIAL, column, values, ones, lifted.integer[column]
    )


def _unpriced(lifted: Lifted, keeps_solutions: bool) -> Ints:
    """The singleton columns with no cost in an inequality, as `total` is in `total ≥ sum`."""
    (row, column, _), (linear, alone) = lifted.entries, _candidates(lifted)
    program = lifted.program
    free = (program.objective.linear == 0) & ~(
        program.integer if keeps_solutions else program.binary
    )
    one_sided = np.isinf(lifted.rows.lower) != np.isinf(lifted.rows.upper)
    entries = np.flatnonzero(linear & alone & lifted.padded(free)[column] & one_sided[row])
    return entries[np.unique(row[entries], return_index=True)[1]]


def _projected(lifted: Lifted, entries: Ints) -> tuple[Program, Definitions]:
    """Relax each row by its variable's range. Postsolve moves the variable just far enough."""
    rows, (row, column, coefficient) = lifted.rows, lifted.at(entries)
    lower, upper = rows.lower.copy(), rows.upper.copy()
    ends = np.sort(coefficient * np.array([lifted.lower[column], lifted.upper[column]]), axis=0)
    lower[row], upper[row] = lower[row] - ends[1], upper[row] - ends[0]
    found = pushed_to_rows(lifted, entries, np.isfinite(lifted.locks[0][entries]))
    return without(lifted, column, replace(rows, lower=lower, upper=upper)), found


def pushed_to_rows(lifted: Lifted, entries: Ints, falls: Flags) -> Definitions:
    """Each variable of these non-zeros, as far down (or up) as their rows and its bound allow."""
    found = NO_DEFINITIONS
    sides = zip((falls, ~falls), lifted.locks, (lifted.lower, lifted.upper), strict=True)
    for operator, (side, limits, bounds) in zip((Operator.MAX, Operator.MIN), sides, strict=True):
        columns = lifted.entries[1][entries[side]]
        if not len(columns):
            continue
        needs = lifted.solved_for(entries[side], limits[entries[side]])
        # The variable's own bound is one more argument, unless some row always stops it first.
        least, greatest = needs.reach(lifted.program.lower, lifted.program.upper)
        covers = (
            least >= bounds[columns] if operator == Operator.MAX else greatest <= bounds[columns]
        )
        bounded = np.setdiff1d(columns, columns[covers])
        arguments = Polynomials.stacked([needs, Polynomials.of_constants(snapped(bounds[bounded]))])
        owners = np.append(columns, bounded)
        targets, counts = np.unique(owners, return_counts=True)
        arguments = arguments.take(np.argsort(owners, kind="stable"))
        found += Definitions.of(
            operator, targets.astype(np.int64), arguments, counts, lifted.integer[targets]
        )
    return found


def priced(program: Program, values: Polynomials, prices: Floats) -> Program:
    """With what the eliminated variables cost added to the objective."""
    terms = values.scaled(prices).where(prices[values.owners] != 0)
    return (
        replace(program, objective=plus_terms(program.objective, terms))
        if prices.any()
        else program
    )


def without(lifted: Lifted, gone: Ints, rows: Rows) -> Program:
    """The program with these lifted rows, and with these variables at zero and in nothing."""
    stays = ~np.isin(np.arange(len(lifted.lower)), gone)
    rows = replace(rows, matrix=scaled(rows.matrix, columns=stays))
    program = lifted.with_rows(emptied(rows, np.isinf(rows.lower) & np.isinf(rows.upper)))
    stays = stays[: program.size]
    return replace(
        program,
        objective=replace(program.objective, linear=program.objective.linear * stays),
        lower=np.where(stays, program.lower, 0.0),
        upper=np.where(stays, program.upper, 0.0),
        # A variable that is fixed at zero is whole, and must not make the program a mixed one.
        integer=program.integer | ~stays,
    )


def substitution(affine: bool, keeps_solutions: bool) -> Reduction:
    apply = partial(substitute, affine=affine, keeps_solutions=keeps_solutions)
    return Reduction("slacks and totals", apply)
