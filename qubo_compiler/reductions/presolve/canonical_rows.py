"""Each hard row in one form, however it was written (Achterberg et al., 2020, section 3).

Fixed variables move to the limits, a limit that nothing can pass is dropped, no binary weighs more
than its row can be missed by, and a row of integers has coprime whole coefficients and limits.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled, with_entries
from qubo_backends.program.rewriting import emptied
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import ROUND_OFF, Lifted, near_whole

# Any two numbers are whole multiples of some tiny step. Past this many steps that is chance.
_MAX_MULTIPLE = 1e5


def canonical_rows(program: Program) -> tuple[Program, AffineMap]:
    if not program.constraints.matrix.nnz and not program.constraints.products:
        return program, IDENTITY
    lifted = Lifted.of(program)
    rows, (row, column, coefficient) = lifted.rows, lifted.entries
    binary = lifted.padded(program.binary)
    # An exactly-one row keeps its fixed cells, which the detector of permutations needs.
    is_cell = binary[column] & np.isclose(coefficient, rows.upper[row], ROUND_OFF, 0)
    is_group = (rows.lower == rows.upper) & (lifted.count(~is_cell) == 0)
    editable = ~rows.soft & ~is_group

    rows = _without_fixed(lifted, editable)
    rows = _without_loose_limits(rows, lifted, editable)
    linear = ~rows.soft & ~program.constraints.has_products
    # Rounding a limit can tighten a coefficient, and that can leave a common factor.
    rows = _on_lattice(rows, lifted.integer, linear)
    rows = _tightened(rows, lifted, binary, linear)
    return lifted.with_rows(_on_lattice(rows, lifted.integer, linear)), IDENTITY


def _without_fixed(lifted: Lifted, editable: Flags) -> Rows:
    rows, (row, column, coefficient) = lifted.rows, lifted.entries
    fixed = (lifted.lower == lifted.upper)[column] & editable[row]
    held = np.bincount(row[fixed], coefficient[fixed] * lifted.lower[column[fixed]], len(rows))
    matrix = scaled(with_entries(rows.matrix, coefficient * ~fixed))
    limits = np.array([rows.lower, rows.upper]) - held
    lower, upper = np.where(abs(limits) <= ROUND_OFF * abs(held), 0.0, limits)
    return replace(rows, matrix=matrix, lower=lower, upper=upper)


def _without_loose_limits(rows: Rows, lifted: Lifted, editable: Flags) -> Rows:
    least, greatest = rows.reach(lifted.lower, lifted.upper)
    loose_below = editable & (least >= rows.lower - 1e-15 * abs(rows.lower))
    loose_above = editable & (greatest <= rows.upper + 1e-15 * abs(rows.upper))
    is_range = rows.lower < rows.upper
    lower = np.where(loose_below & is_range, -np.inf, rows.lower)
    upper = np.where(loose_above & is_range, np.inf, rows.upper)
    return emptied(replace(rows, lower=lower, upper=upper), loose_below & loose_above)


def _tightened(rows: Rows, lifted: Lifted, binary: Flags, linear: Flags) -> Rows:
    """Coefficient tightening, which turns any big M into the least that serves."""
    least, greatest = rows.reach(lifted.lower, lifted.upper)
    above, below = linear & np.isinf(rows.lower), linear & np.isinf(rows.upper)
    with np.errstate(invalid="ignore"):
        worst = np.select([above, below], [greatest - rows.upper, rows.lower - least], np.inf)
    row, values = row_of_each(rows.matrix), rows.matrix.data
    too_large = binary[rows.matrix.indices] & (abs(values) > worst[row] * (1 + 1e-9))
    too_large &= worst[row] > 0
    tight = np.where(too_large, np.copysign(worst[row], values), values)
    # A limit moves only with the binaries that press against it when they are on.
    pressing = (values > 0) == above[row]
    shift = np.bincount(row, (values - tight) * pressing, len(rows))
    matrix = with_entries(rows.matrix, tight)
    return replace(rows, matrix=matrix, lower=rows.lower - shift, upper=rows.upper - shift)


def _on_lattice(rows: Rows, integer: Flags, linear: Flags) -> Rows:
    """Divide each row of integers by its coefficients' common step, and round its limits in."""
    matrix, row = rows.matrix, row_of_each(rows.matrix)
    steps = _common_steps(matrix)
    suits = linear & (steps > 0) & (np.bincount(row, ~integer[matrix.indices], len(rows)) == 0)
    steps = np.where(suits, steps, 1.0)
    limits = np.array([rows.lower, rows.upper]) / steps
    limits = np.where(suits & near_whole(limits), np.rint(limits), limits)
    inward = np.array([np.ceil(limits[0] - 1e-9), np.floor(limits[1] + 1e-9)])
    # Limits with no whole number between them stay, to be reported as impossible.
    limits = np.where(suits & (inward[0] <= inward[1]), inward, limits)
    # Most coefficients are to be positive, so that a count reads as a count.
    flips = suits & (np.bincount(row, np.sign(matrix.data), len(rows)) < 0)
    lower, upper = np.where(flips, -limits[::-1], limits) + 0.0
    values = np.where(suits[row], np.rint(matrix.data / steps[row]), matrix.data)
    matrix = with_entries(matrix, np.where(flips[row], -values, values))
    return replace(rows, matrix=matrix, lower=lower, upper=upper, units=rows.units * steps)


def _common_steps(matrix: sparse.csr_array) -> Floats:
    """Each row's greatest common divisor, by Euclid's algorithm on floats; zero if it has none."""
    owners, sizes, count = row_of_each(matrix), abs(matrix.data), matrix.shape[0]
    largest = row_maxima(abs(matrix))
    is_whole = (np.bincount(owners, sizes % 1 != 0, count) == 0) & (largest < 2**53)
    noise = np.where(is_whole, 0.5, largest / _MAX_MULTIPLE)
    steps, row, left = largest.copy(), owners, sizes
    while len(row):
        # Each row's least number becomes its step, and the old step joins the remainders.
        going = np.unique(row)
        row, left = np.append(row, going), np.append(left, steps[going])
        np.minimum.at(steps, row, left)
        left = abs(left - steps[row] * np.rint(left / steps[row]))
        row, left = row[left > noise[row]], left[left > noise[row]]
    # The remainders have lost digits, which the largest coefficient still has.
    filled = steps > 0
    steps[filled] = largest[filled] / np.rint(largest[filled] / steps[filled])
    multiples = sizes / steps[owners]
    is_off = ~near_whole(multiples) | (multiples < 0.5)
    return np.where(np.bincount(owners, is_off, count) == 0, steps, 0.0)


CANONICAL_ROWS = Reduction("canonical rows", canonical_rows, decides=False)
