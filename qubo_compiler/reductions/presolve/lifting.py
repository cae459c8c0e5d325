"""What presolve reads of a program: its rows as one matrix, and how the cost pulls each variable.

Lifting gives each product in the rows a column of its own, with its interval range as bounds. A
pass that is written for linear rows then serves polynomial ones too.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program, RowKind, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import filled_columns, row_of_each, scaled, with_entries
from qubo_backends.program.monomials import falling, padded
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.products import Products

# Two numbers that differ by less than this share of their size are the same but for round-off.
ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class Lifted:
    """A program's rows over its variables followed by its products."""

    program: Program
    rows: Rows
    # The variables of each column, padded with −1.
    monomials: Ints
    lower: Floats
    upper: Floats
    integer: Flags

    @classmethod
    def of(cls, program: Program) -> Lifted:
        rows, monomials = program.constraints, np.arange(program.size)[:, None]
        matrix, bounds = rows.matrix, (program.lower, program.upper)
        if products := rows.products:
            matrix = sparse.hstack([matrix, products.coefficients], format="csr")
            factors = falling(products.variables)
            monomials = np.vstack([padded(monomials, factors.shape[1]), factors])
            bounds = _ranges(monomials, *bounds)
        rows = replace(rows, matrix=scaled(matrix).sorted_indices(), products=None)
        integer = np.asarray(np.append(program.integer, True)[monomials].all(axis=1))
        return cls(program, rows, monomials, *bounds, integer)

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the coefficient of each non-zero."""
        return row_of_each(self.rows.matrix), self.rows.matrix.indices, self.rows.matrix.data

    def at(self, entries: Ints) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the coefficient of these non-zeros."""
        row, column, coefficient = self.entries
        return row[entries], column[entries].astype(np.int64), coefficient[entries]

    def count(self, entries: Flags) -> Ints:
        """How many of these non-zeros each row has."""
        return np.bincount(self.entries[0][entries], minlength=len(self.rows))

    def padded(self, values: np.ndarray, fill: object = 0) -> np.ndarray:
        """An array by variable, as one by column."""
        return np.append(values, np.full(len(self.lower) - len(values), fill, values.dtype))

    @cached_property
    def others(self) -> tuple[Floats, Floats]:
        """For each non-zero, the least and the greatest sum of the other terms in its row."""
        row, column, coefficient = self.entries
        ends = np.sort([coefficient * self.lower[column], coefficient * self.upper[column]], axis=0)
        sums = []
        for end, endless in zip(ends, (-np.inf, np.inf), strict=True):
            is_open = np.isinf(end)
            finite = np.where(is_open, 0.0, end)
            rest = np.bincount(row, finite, len(self.rows))[row] - finite
            sums.append(np.where(self.count(is_open)[row] > is_open, endless, rest))
        return sums[0], sums[1]

    @cached_property
    def locks(self) -> tuple[Floats, Floats]:
        """For each non-zero, the limit that stops its column from falling, and from rising."""
        row, _, coefficient = self.entries
        lower, upper = self.rows.lower[row], self.rows.upper[row]
        return np.where(coefficient > 0, lower, upper), np.where(coefficient > 0, upper, lower)

    @cached_property
    def divides(self) -> Flags:
        """Whether solving each non-zero's row for its column surely gives a value of its type.

        An integer must have the row's smallest coefficient, and all others must be multiples of it.
        """
        row, column, coefficient = self.entries
        smallest = np.full(len(self.rows), np.inf)
        np.minimum.at(smallest, row, abs(coefficient))
        is_whole = (
            self.count(~(self.integer[column] & near_whole(coefficient / smallest[row]))) == 0
        )
        is_smallest = abs(coefficient) <= smallest[row] * (1 + ROUND_OFF)
        return ~self.integer[column] | (is_whole[row] & is_smallest)

    @cached_property
    def plain(self) -> Flags:
        """The decisions that are in no product, soft row or definition."""
        program = self.program
        plain = np.append(program.decisions, False)
        plain[self.monomials[program.size :]] = False
        plain[program.definitions.arguments.variables] = False
        in_soft = filled_columns(program.constraints.matrix[np.flatnonzero(self.rows.soft)])
        return plain[:-1] & ~in_soft

    def solved_for(self, entries: Ints, limits: Floats) -> Polynomials:
        """For each of these non-zeros, its column's value when its row is at that limit."""
        row, column, coefficient = self.at(entries)
        forms = scaled(self.rows.matrix[row], -1 / coefficient)
        forms.data[forms.indices == column[row_of_each(forms)]] = 0.0
        constants = Polynomials.of_constants(snapped(limits / coefficient))
        return self.polynomials(scaled(with_entries(forms, snapped(forms.data)))) + constants

    def polynomials(self, matrix: sparse.csr_array) -> Polynomials:
        starts = matrix.indptr.astype(np.int64)
        return Polynomials(starts, self.monomials[matrix.indices], matrix.data)

    def with_rows(self, rows: Rows) -> Program:
        """The program with these lifted rows. One that changed loses its kind, to be typed anew."""
        program, old, size = self.program, self.rows, self.program.size
        changed = np.diff((rows.matrix != old.matrix).indptr) > 0
        changed |= (rows.lower != old.lower) | (rows.upper != old.upper)
        if not changed.any():
            return program
        products = None
        if len(used := np.flatnonzero(filled_columns(rows.matrix)[size:]) + size):
            products = Products(self.monomials[used], rows.matrix[:, used])
        kinds = np.where(changed, RowKind.LINEAR, rows.kinds).astype(np.int8)
        rows = replace(rows, matrix=rows.matrix[:, :size], products=products, kinds=kinds)
        return replace(program, constraints=rows)


def _ranges(monomials: Ints, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each monomial's range. Factors within [0, 1], the usual case, just multiply bounds."""
    is_plain = np.append((lower >= 0) & (upper <= 1), True)[monomials].all(axis=1)
    least, greatest = (
        np.append(bound.clip(0, 1), 1.0)[monomials].prod(axis=1) for bound in (lower, upper)
    )
    others = monomials[~is_plain]
    terms = Polynomials(np.arange(len(others) + 1), others, np.ones(len(others)))
    least[~is_plain], greatest[~is_plain] = terms.reach(lower, upper)
    return least, greatest


def cost_slopes(program: Program) -> tuple[Floats, Floats]:
    """The least and the greatest slope of the cost along each variable, within the bounds."""
    cost, box = program.objective, (program.lower, program.upper)
    least, greatest = cost.linear.astype(float), cost.linear.astype(float)
    curved = program.nonlinear_in_cost
    # Intervals say little about a binary in a quadratic, and there can be very many.
    wide = np.flatnonzero(curved & ~program.binary)
    if len(wide) and cost.quadratic is not None:
        low, high = Rows.of(2 * cost.quadratic[wide], 0, 0).reach(*box)
        least[wide], greatest[wide] = least[wide] + low, greatest[wide] + high
    if len(wide) and len(cost.target):
        residuals = np.array(Rows.of(cost.factor, 0, 0).reach(*box)) - cost.target
        low, high = Rows.of(2 * cost.factor[:, wide].T, 0, 0).reach(*residuals)
        least[wide], greatest[wide] = least[wide] + low, greatest[wide] + high
    unknown = np.append(curved & program.binary, False)
    if cost.higher:
        unknown[cost.higher.variables] = True
    return np.where(unknown[:-1], -np.inf, least), np.where(unknown[:-1], np.inf, greatest)


def near_whole(values: Floats) -> Flags:
    with np.errstate(invalid="ignore"):
        return abs(values - np.rint(values)) <= ROUND_OFF * np.maximum(abs(values), 1.0)


def snapped(values: Floats) -> Floats:
    """With the round-off of a division taken off the whole numbers."""
    return np.where(near_whole(values) & (abs(values) > 0.5), np.rint(values), values) + 0.0
