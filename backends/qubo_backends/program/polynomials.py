"""Arithmetic on many polynomials at once, held in three arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import MAX_NON_ZEROS, Flags, Ints
from qubo_backends.program.matrices import with_entries
from qubo_backends.program.monomials import (
    distinct_rows,
    falling,
    joined,
    padded,
    ranges,
    starts_of,
    trimmed,
)
from qubo_backends.program.products import Products

# Each term of degree three or more is visited in Python on its way to pairs.
MAX_HIGHER_TERMS = 2_000_000


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Polynomial `i` is the sum of terms `starts[i]` to `starts[i + 1]`. Like terms may repeat."""

    starts: Ints  # (polynomials + 1,)
    # (terms, highest degree), falling along each row. A power repeats its variable, and −1 pads.
    variables: Ints
    coefficients: Floats  # (terms,)

    @classmethod
    def of_terms(
        cls, owners: Ints, variables: Ints, coefficients: Floats, count: int
    ) -> Polynomials:
        """`owners` says which of `count` polynomials each term is in."""
        order = np.argsort(owners, kind="stable") if count > 1 else slice(None)
        starts = starts_of(np.bincount(owners, minlength=count))
        return cls(starts, variables[order], coefficients[order])

    @classmethod
    def of_constants(cls, values: Floats) -> Polynomials:
        filled = values != 0
        return cls(starts_of(filled), np.zeros((filled.sum(), 0), np.int64), values[filled])

    @classmethod
    def of_variables(cls, variables: Ints) -> Polynomials:
        return cls(np.arange(len(variables) + 1), variables[:, None], np.ones(len(variables)))

    @classmethod
    def of_linear(cls, matrix: sparse.csr_array) -> Polynomials:
        starts, variables = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        return cls(starts, variables[:, None], matrix.data)

    @classmethod
    def of_products(cls, products: Products) -> Polynomials:
        sums = products.coefficients
        variables = falling(products.variables).take(sums.indices, axis=0)
        return cls(sums.indptr.astype(np.int64), variables, sums.data)

    @classmethod
    def stacked(cls, parts: Sequence[Polynomials]) -> Polynomials:
        degree = max(part.degree for part in parts)
        return cls(
            starts_of(np.concatenate([part.lengths for part in parts])),
            np.concatenate([padded(part.variables, degree) for part in parts]),
            np.concatenate([part.coefficients for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def degree(self) -> int:
        """At least that of any term; exactly so once merged."""
        return self.variables.shape[1]

    @cached_property
    def degrees(self) -> np.ndarray:
        degrees = np.zeros(self.starts[-1], np.int32)
        for column in self.variables.T:
            degrees += column >= 0
        return degrees

    @cached_property
    def lengths(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.lengths)

    def __call__(self, point: Floats) -> Floats:
        values = self.coefficients * np.append(point, 1.0)[self.variables].prod(axis=1)
        return np.bincount(self.owners, values, len(self)).astype(float)

    def reach(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Limits on each polynomial within these bounds, from interval arithmetic on each term."""
        box = np.array([np.append(lower, 1.0), np.append(upper, 1.0)])
        ends, waiting = np.array([self.coefficients] * 2), self.variables >= 0
        for place, column in enumerate(self.variables.T):
            # A power is taken at once, so that a square is known not to be negative.
            repeats = waiting[:, place:] & (self.variables[:, place:] == column[:, None])
            powers, (low, high) = repeats.sum(axis=1), box[:, column]
            waiting[:, place:] &= ~repeats
            with np.errstate(over="ignore"):
                factor = np.sort([low**powers, high**powers], axis=0)
            factor[0, (low < 0) & (high > 0) & (powers % 2 == 0) & (powers > 0)] = 0.0
            ends = np.array(product_range(ends, factor))
        least, greatest = (np.bincount(self.owners, end, len(self)).astype(float) for end in ends)
        return least, greatest

    def holding(self, variables: Flags) -> Flags:
        """The terms that hold any of these variables."""
        return np.append(variables, False)[self.variables].sum(axis=1) > 0

    def shifted(self, constants: Floats | float) -> Polynomials:
        return self + Polynomials.of_constants(np.full(len(self), constants, float))

    def __sub__(self, other: Polynomials) -> Polynomials:
        return self + other.scaled(-1.0)

    def renumbered(self, places: Ints) -> Polynomials:
        """With the variable `places[i]` for each `i`."""
        return replace(self, variables=falling(np.append(places, -1)[self.variables]))

    def take(self, positions: Ints) -> Polynomials:
        lengths = self.lengths[positions]
        require_terms(int(lengths.sum()), self.degree)
        terms = ranges(self.starts[positions], lengths)
        return Polynomials(starts_of(lengths), self.variables[terms], self.coefficients[terms])

    def where(self, kept: Flags) -> Polynomials:
        """Only these terms."""
        if kept.all():
            return self
        terms = np.flatnonzero(kept)
        starts = np.searchsorted(terms, self.starts)
        return Polynomials(starts, trimmed(self.variables[terms]), self.coefficients[terms])

    def scaled(self, factors: Floats | float) -> Polynomials:
        each = factors[self.owners] if isinstance(factors, np.ndarray) else factors
        return Polynomials(self.starts, self.variables, self.coefficients * each)

    def summed(self, run: int) -> Polynomials:
        """The sum of each run of so many neighbours."""
        return Polynomials(self.starts[::run], self.variables, self.coefficients)

    def grouped(self, starts: Ints) -> Polynomials:
        """The sum of polynomials `starts[i]` to `starts[i + 1]`, for each `i`."""
        return Polynomials(self.starts[starts], self.variables, self.coefficients)

    def __add__(self, other: Polynomials) -> Polynomials:
        both = Polynomials.stacked([self, other])
        if len(self) == 1:
            return both.summed(2)
        owners = np.append(self.owners, other.owners)
        return Polynomials.of_terms(owners, both.variables, both.coefficients, len(self))

    def __mul__(self, other: Polynomials) -> Polynomials:
        require_terms(self.lengths @ other.lengths.astype(float), self.degree + other.degree)
        if (other.lengths == 1).all():
            factors = [self.variables, np.repeat(other.variables, self.lengths, axis=0)]
            coefficients = self.coefficients * np.repeat(other.coefficients, self.lengths)
            return Polynomials(self.starts, joined(*factors), coefficients)
        partners = other.lengths[self.owners]
        theirs = ranges(other.starts[self.owners], partners)
        factors = [np.repeat(self.variables, partners, axis=0), other.variables[theirs]]
        return Polynomials(
            starts_of(self.lengths * other.lengths),
            joined(*factors),
            np.repeat(self.coefficients, partners) * other.coefficients[theirs],
        )

    def mapped(self, matrix: sparse.csr_array) -> Polynomials:
        """`matrix @ self`, with like terms added."""
        products = self.to_products()
        most = np.minimum(with_entries(matrix, np.ones(matrix.nnz)) @ self.lengths, len(products))
        require_terms(int(most.sum()), self.degree)
        sums = sparse.csr_array(matrix @ products.coefficients)
        return Polynomials.of_products(replace(products, coefficients=sums))

    def merged(self, bits: Flags | None = None, spins: Flags | None = None) -> Polynomials:
        """With like terms added. The square of one of `bits` is itself; that of a spin, one."""
        variables = self.variables.copy()
        for left, right in zip(variables.T[:-1], variables.T[1:], strict=True):
            twice = np.flatnonzero((left == right) & (left >= 0))
            if spins is not None:
                cancelled = twice[spins[right[twice]]]
                left[cancelled] = right[cancelled] = -1
            if bits is not None:
                left[twice[bits[right[twice]]]] = -1
        variables = falling(variables)
        first, which = distinct_rows(np.column_stack([self.owners, variables]))
        totals = np.bincount(which, self.coefficients, len(first)).astype(float)
        round_off = 4e-16 * np.bincount(which, np.abs(self.coefficients), len(first))
        starts = starts_of(np.bincount(self.owners[first], minlength=len(self)))
        merged = Polynomials(starts, trimmed(variables[first]), totals)
        return merged.where(~(np.abs(totals) <= round_off) | np.isinf(totals))

    def to_products(self) -> Products:
        first, which = distinct_rows(self.variables)
        sums = sparse.csr_array((self.coefficients, (self.owners, which)), (len(self), len(first)))
        return Products(self.variables[first], sums)

    def affine_part(self, size: int) -> tuple[sparse.csr_array, Floats]:
        """The linear terms as a (polynomials, size) matrix, and the constants."""
        degrees = self.degrees
        linear, constant = self.where(degrees == 1), self.where(degrees == 0)
        columns = linear.variables[:, :1].ravel()
        matrix = sparse.csr_array(
            (linear.coefficients, (linear.owners, columns)), (len(self), size)
        )
        matrix.eliminate_zeros()
        return matrix, constant(np.zeros(0))


def product_range(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The product of intervals, each given as a line of lower ends above a line of upper ends."""
    with np.errstate(invalid="ignore", over="ignore"):
        corners = (one[:, None] * other).reshape(4, -1)
    # Zero times an open end is zero.
    corners[np.isnan(corners)] = 0.0
    return corners.min(axis=0), corners.max(axis=0)


def require_terms(count: float, degree: int) -> None:
    limit = min(MAX_HIGHER_TERMS, MAX_NON_ZEROS // degree) if degree > 2 else MAX_NON_ZEROS
    if count > limit:
        amount = f"{int(count):,}" if count < 1e18 else "over 10^18"
        raise InputError(
            f"multiplying out would give {amount} terms of degree up to {degree}; the limit is "
            f"{limit:,}. Lower the degree or narrow the bounds, or give a sum a variable of its "
            "own and tie the two with a constraint."
        )
