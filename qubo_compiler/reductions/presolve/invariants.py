"""Find definitions in flat rows, for a consumer that evaluates them instead of searching them.

An equality defines a sum, and `t·g = f` a quotient. An epigraph variable, such as a makespan
minimised subject to `t ≥ load`, equals the greatest of its lower limits (or the least of its upper
ones). That covers `max`, `min`, `abs`, and a comparison written with a big M.
"""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import Flags
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions, Operator
from qubo_backends.program.matrices import scaled, unit_columns, with_entries
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import dropping_new, emptied, widened
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import Lifted, cost_slopes, near_whole
from qubo_compiler.reductions.presolve.linearised import linearised_products
from qubo_compiler.reductions.presolve.substitution import pushed_to_rows

log = logging.getLogger(__name__)

# Each level of the graph takes one pass over the non-zeros.
_MAX_DEPTH = 100


def find_definitions(program: Program) -> tuple[Program, AffineMap]:
    if not (len(program.constraints) and program.discrete.any()):
        return program, IDENTITY
    wide = _with_quotients(program)
    lifted = Lifted.of(wide)
    lifted = Lifted.of(_defining(lifted, *linearised_products(lifted, elsewhere=True)))
    found = _defining(lifted, *_by_level(lifted))
    if found.real.any():
        # The reals that are left need a linear program, which settles the others as well.
        log.debug("no definitions: the discrete choices do not give each real by a formula")
        return program, IDENTITY
    return found, dropping_new(program, wide)


def _defining(lifted: Lifted, found: Definitions, used: Flags) -> Program:
    """With definitions in place of these rows. A bound that a target could pass becomes a row."""
    if not found:
        return lifted.program
    program = lifted.with_rows(emptied(lifted.rows, used))
    lower, upper = found.bounded(program.lower, program.upper)
    slop = 1e-12 * np.nan_to_num(np.abs([lower, upper]), posinf=0.0)
    below, above = lower + slop[0] < program.lower, upper - slop[1] > program.upper
    at = np.flatnonzero(below | above)
    limits = Rows.of(
        unit_columns(program.size, at).T,
        np.where(below, program.lower, -np.inf)[at],
        np.where(above, program.upper, np.inf)[at],
        [("bounds", variable) for variable in at.tolist()],
    )
    rows, definitions = program.constraints + limits, program.definitions + found
    return replace(program, lower=lower, upper=upper, constraints=rows, definitions=definitions)


def _by_level(lifted: Lifted) -> tuple[Definitions, Flags]:
    """Define a variable once all else in its defining rows is known, so that no circle forms."""
    program, rows, (row, column, coefficient) = lifted.program, lifted.rows, lifted.entries
    width, binary = len(lifted.lower), lifted.padded(program.binary)
    free = lifted.padded(program.decisions)
    free[program.definitions.inputs[1]] = False
    equal = (rows.lower == rows.upper)[row]
    factors = _factors(lifted)
    sums = equal & (free & ~binary)[column] & lifted.divides & ~rows.soft[row]
    sums &= ~lifted.integer[column] | near_whole(rows.upper[row] / coefficient)
    if factors.nnz and sums.any():
        sums[sums] = factors[row[sums], column[sums]] == 0
    falls, rises = _pressed(lifted)
    stops = np.where(falls[column], *np.isfinite(lifted.locks)) & (falls | rises)[column]

    unknown = falls | rises | (np.bincount(column[sums], minlength=width) > 0)
    holds = (factors + with_entries(rows.matrix, np.ones(len(row)))) != 0
    found, used = NO_DEFINITIONS, np.zeros(len(rows), bool)
    # When no variable can be defined, these integers are taken as decisions, a set at a time.
    fallbacks = [binary, lifted.integer & ~(falls | rises), lifted.integer]
    for _ in range(_MAX_DEPTH):
        is_last = (holds @ (1 * unknown) == 1)[row] & unknown[column]
        solved = np.flatnonzero(sums & is_last)
        solved = solved[np.unique(column[solved], return_index=True)[1]]
        is_waiting = np.bincount(column, stops & ~is_last, width) > 0
        pushed = np.flatnonzero(stops & ~is_waiting[column])
        if not (len(solved) or len(pushed)):
            if not (fallbacks and unknown.any()):
                break
            unknown &= ~fallbacks.pop(0)
            continue
        values, targets = lifted.solved_for(solved, rows.upper[row[solved]]), column[solved]
        ones, whole = np.ones(len(solved), np.int64), lifted.integer[targets]
        found += Definitions.of(Operator.POLYNOMIAL, targets.astype(np.int64), values, ones, whole)
        found += pushed_to_rows(lifted, pushed, falls[column[pushed]])
        done = np.append(solved, pushed)
        used[row[done]], unknown[column[done]] = True, False
    return found, used


def _pressed(lifted: Lifted) -> tuple[Flags, Flags]:
    """The variables that an optimum can put at their rows' lower limit, and at their upper."""
    program, column = lifted.program, lifted.entries[1]
    least, greatest = (lifted.padded(slopes) for slopes in cost_slopes(program))
    down, up = (np.bincount(column, np.isfinite(limits), len(least)) for limits in lifted.locks)
    both = np.bincount(column, np.isfinite(lifted.locks).all(axis=0), len(least))
    # A binary that several rows force on, such as an open facility, stays a decision to search.
    most = np.where(lifted.padded(program.binary), 1, np.inf)
    suits = lifted.padded(lifted.plain) & (both == 0)
    falls = suits & (least >= 0) & (down > 0) & (down <= most)
    rises = suits & (greatest <= 0) & (up > 0) & (up <= most)
    # A variable with no cost could go either way, and takes the direction with more locks.
    return falls & ~(rises & (up > down)), rises & ~(falls & (up <= down))


def _factors(lifted: Lifted) -> sparse.csr_array:
    """By row and variable, in how many of the row's products the variable is a factor."""
    row, column, _ = lifted.entries
    variables = np.where((column >= lifted.program.size)[:, None], lifted.monomials[column], -1)
    term, place = np.nonzero(variables >= 0)
    places = (row[term], variables[term, place])
    return sparse.csr_array((np.ones(len(term)), places), lifted.rows.matrix.shape)


def _with_quotients(program: Program) -> Program:
    """A row `t·g + f` with one real `t`, and `g` of one sign, becomes `t − q` with `q = −f/g`."""
    if not (program.constraints.products and program.real.any()):
        return program
    lifted = Lifted.of(program)
    rows, (row, column, _) = lifted.rows, lifted.entries
    terms = lifted.polynomials(rows.matrix)
    is_real = np.append(program.real, False)[terms.variables]
    real = np.where(is_real, terms.variables, -1).max(axis=1)
    only = np.full(len(rows), -1)
    np.maximum.at(only, row, real)
    suits = lifted.count((is_real.sum(axis=1) > 1) | ((real >= 0) & (real != only[row]))) == 0
    suits &= (lifted.count((real >= 0) & (column >= program.size)) > 0) & ~rows.soft
    suits &= (rows.lower == rows.upper) | np.isinf(rows.lower) | np.isinf(rows.upper)
    divisors = replace(terms, variables=falling(np.where(is_real, -1, terms.variables))).where(
        real >= 0
    )
    least, greatest = divisors.reach(program.lower, program.upper)
    if not len(chosen := np.flatnonzero(suits & ((least > 0) | (greatest < 0)))):
        return program
    limits = np.where(np.isinf(rows.upper), rows.lower, rows.upper)[chosen]
    dividends = terms.where(real < 0).take(chosen).scaled(-1.0) + Polynomials.of_constants(limits)
    count, size = len(chosen), program.size
    arguments = Polynomials.stacked([dividends, divisors.take(chosen)])
    arguments = arguments.take(np.arange(2 * count).reshape(2, -1).T.ravel())
    targets = size + np.arange(count)
    found = Definitions.of(Operator.QUOTIENT, targets, arguments, np.full(count, 2), targets < 0)

    rest = lifted.with_rows(emptied(rows, np.isin(np.arange(len(rows)), chosen)))
    wide = widened(rest, np.zeros(count), integer=False)
    ties = (unit_columns(wide.size, only[chosen]) - unit_columns(wide.size, targets)).T
    sides = np.array([rows.lower, rows.upper])[:, chosen] - limits
    names = [rows.names[at] for at in chosen]
    tied = wide.constraints + Rows.of(
        scaled(ties, np.sign(least + greatest)[chosen]), sides[0], sides[1], names
    )
    lower, upper = found.bounded(wide.lower, wide.upper)
    definitions = wide.definitions + found
    return replace(wide, lower=lower, upper=upper, constraints=tied, definitions=definitions)


DEFINITIONS = Reduction("finding definitions", find_definitions)
