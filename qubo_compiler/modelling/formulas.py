"""Polynomials in which the square of a sum stays a square for as long as it can."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_backends.program.polynomials import Polynomials, require_terms
from qubo_compiler.modelling.variables import Variables


@dataclass(frozen=True, eq=False)
class Formulas:
    """Formula `i` is `terms[i]`, plus `weights[i]` with the square of `forms[k]` for variable `k`.

    A square of `n` terms then takes `n` numbers, not `n²`, and keeps all its digits.
    """

    terms: Polynomials
    weights: Polynomials | None = None  # linear
    forms: Polynomials | None = None  # affine

    @classmethod
    def stacked(cls, parts: Sequence[Formulas]) -> Formulas:
        terms = Polynomials.stacked([part.terms for part in parts])
        if all(part.forms is None for part in parts):
            return cls(terms)
        weights, forms, first = [], [], 0
        for own, used in (part.squares for part in parts):
            weights.append(replace(own, variables=first + np.arange(len(used))[:, None]))
            forms.append(used)
            first += len(used)
        return cls(terms, Polynomials.stacked(weights), Polynomials.stacked(forms))

    @property
    def squares(self) -> tuple[Polynomials, Polynomials]:
        """The weights, and one form for each of their terms."""
        if self.weights is None or self.forms is None:
            zero = Polynomials.of_constants
            return zero(np.zeros(len(self.terms))), zero(np.zeros(0))
        forms = self.forms.take(self.weights.variables.ravel())
        return replace(self.weights, variables=np.arange(len(forms))[:, None]), forms

    @cached_property
    def expanded(self) -> Polynomials:
        if self.forms is None:
            return self.terms
        weights, forms = self.squares
        squares = (forms * forms).scaled(weights.coefficients)
        return self.terms + replace(squares, starts=squares.starts[weights.starts])

    def __call__(self, point: Floats) -> Floats:
        weights, forms = self.squares
        return self.terms(point) + weights(forms(point) ** 2)

    @property
    def used(self) -> Ints:
        """The variables that occur, some of them repeatedly."""
        factors = self.terms.variables.ravel()
        if self.forms is not None:
            factors = np.append(factors, self.squares[1].variables)
        return factors[factors >= 0]

    def renumbered(self, places: Ints) -> Formulas:
        forms = None if self.forms is None else self.forms.renumbered(places)
        return Formulas(self.terms.renumbered(places), self.weights, forms)

    def each(self, linear_map: Callable[[Polynomials], Polynomials]) -> Formulas:
        """After indexing, scaling, summing or any other linear map."""
        weights = None if self.weights is None else linear_map(self.weights)
        return Formulas(linear_map(self.terms), weights, self.forms)

    def scaled(self, factors: Floats | float) -> Formulas:
        scaled = self.each(lambda each: each.scaled(factors))
        return scaled.each(lambda each: each.where(each.coefficients != 0))

    def summed(self, run: int) -> Formulas:
        return self.each(lambda each: each.summed(run))

    def __add__(self, other: Formulas) -> Formulas:
        if self.forms is None and other.forms is None:
            return Formulas(self.terms + other.terms)
        pairs = np.arange(2 * len(self.terms)).reshape(2, -1).T.ravel()
        return Formulas.stacked([self, other]).each(lambda both: both.take(pairs).summed(2))

    def times(self, other: Formulas, variables: Variables) -> Formulas:
        if other is self:
            return self.power(2, variables)
        if self.forms is not None or other.forms is not None:
            (ours, one), (theirs, another) = self._size(variables), other._size(variables)
            require_terms(float(ours @ theirs), one + another)
        return Formulas(_product(self.expanded, other.expanded, variables))

    def power(self, exponent: int, variables: Variables) -> Formulas:
        if exponent == 1:
            return self
        base, count = Formulas(self.terms.merged(), self.weights, self.forms), len(self.terms)
        is_sum = base.forms is None and base.terms.degree == 1 and base.terms.lengths.max() > 1
        if exponent == 2 and is_sum:
            weights = Polynomials(np.arange(count + 1), np.arange(count)[:, None], np.ones(count))
            return Formulas(Polynomials.of_constants(np.zeros(count)), weights, base.terms)
        lengths, degree = base._size(variables, exponent)
        require_terms(lengths.sum(), degree)
        power = Polynomials.of_constants(np.ones(count))
        for _ in range(exponent):
            power = _product(power, base.expanded, variables)
        return Formulas(power)

    def _size(self, variables: Variables, exponent: int = 1) -> tuple[Floats, int]:
        """Bounds on each formula's terms and on the degree, at this power, before any work."""
        weights, forms = self.squares
        pairs = forms.lengths * (forms.lengths + 1) // 2
        lengths = self.terms.lengths + np.bincount(weights.owners, pairs, len(weights)).astype(int)
        degree = max(self.terms.degree, 2 * forms.degree) * exponent
        used = np.setdiff1d(np.append(self.terms.variables, forms.variables), -1)
        most = comb(len(used) + degree, degree)
        if degree > 2 and (variables.bits[used] | variables.spins[used]).all():
            most = sum(comb(len(used), size) for size in range(degree + 1))
        distinct, which = np.unique(lengths, return_inverse=True)
        counts = [comb(max(length, 1) + exponent - 1, exponent) for length in distinct.tolist()]
        return np.array([min(count, most, 1e100) for count in counts], float)[which], degree


def _product(left: Polynomials, right: Polynomials, variables: Variables) -> Polynomials:
    # A product with single terms has no more like terms than it was given, and needs no sort.
    if min(left.lengths.max(initial=0), right.lengths.max(initial=0)) > 1:
        left, right = left.merged(), right.merged()
    product = left * right
    return product.merged(variables.bits, variables.spins) if product.degree > 2 else product
