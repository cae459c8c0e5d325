"""What can be true or false of a model's variables, cell by cell, and the constraints that say so.

A claim takes no variable until its value of 0 or 1 is used in arithmetic.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_backends.program.definitions import Operator
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.operators import applied, interleaved
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.variables import Variables


@dataclass(frozen=True, eq=False)
class Literal:
    """That a value of 0 or 1 is 1."""

    value: Polynomials

    def truth(self, variables: Variables) -> Polynomials:
        return self.value

    def negated(self, variables: Variables) -> Claim:
        return Negation(self)

    def take(self, cells: Ints) -> Literal:
        return Literal(self.value.take(cells))

    def describe(self, printer: Printer, cell: int) -> str:
        return printer.formula(Formulas(self.value), cell)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`lower ≤ formulas ≤ upper`, where the limits are equal or one of them is infinite."""

    formulas: Formulas
    # (cells,) each.
    lower: Floats
    upper: Floats

    @property
    def is_equality(self) -> bool:
        return bool((self.lower == self.upper).any())

    @property
    def margin(self) -> Polynomials:
        """At least zero where an inequality holds, and zero where an equality does."""
        from_below = np.isfinite(self.lower)
        sign = np.where(from_below, 1.0, -1.0 * np.isfinite(self.upper))
        limit = np.where(from_below, self.lower, np.where(sign, self.upper, 0.0))
        return (self.formulas.expanded + Polynomials.of_constants(-limit)).scaled(sign)

    def truth(self, variables: Variables) -> Polynomials:
        operator = Operator.ZERO if self.is_equality else Operator.NON_NEGATIVE
        return applied(variables, operator, self.margin, 1)

    def negated(self, variables: Variables) -> Claim:
        return self.opposite(variables) or Negation(self)

    def opposite(self, variables: Variables) -> Comparison | None:
        """The inequality that holds where this one fails, if the values are a whole unit apart."""
        if self.is_equality or not (np.isfinite(self.lower) | np.isfinite(self.upper)).all():
            return None
        terms = self.formulas.expanded
        terms = terms if variables.are_whole(terms).all() else terms.merged()
        if not variables.are_whole(terms.where(terms.degrees > 0)).all():
            return None
        offset = terms.where(terms.degrees == 0)(np.zeros(0)) % 1
        lower = np.where(self.upper < np.inf, np.floor(self.upper - offset + 1e-9) + 1, -np.inf)
        upper = np.where(self.lower > -np.inf, np.ceil(self.lower - offset - 1e-9) - 1, np.inf)
        return Comparison(self.formulas, lower + offset, upper + offset)

    def take(self, cells: Ints) -> Comparison:
        formulas = self.formulas.each(lambda each: each.take(cells))
        return Comparison(formulas, self.lower[cells], self.upper[cells])

    def describe(self, printer: Printer, cell: int) -> str:
        lower, upper = self.lower[cell], self.upper[cell]
        sign, limit = ("≤", upper) if lower == -np.inf else ("=" if lower == upper else "≥", lower)
        side = printer.formula(self.formulas, cell)
        return f"{side} {printer.sign(sign)} {printer.number(limit)}"


@dataclass(frozen=True, eq=False)
class Negation:
    """That a claim fails."""

    claim: Claim

    def truth(self, variables: Variables) -> Polynomials:
        truth = self.claim.truth(variables)
        return (truth.scaled(-1.0) + Polynomials.of_constants(np.ones(len(truth)))).merged()

    def negated(self, variables: Variables) -> Claim:
        return self.claim

    def take(self, cells: Ints) -> Negation:
        return Negation(self.claim.take(cells))

    def describe(self, printer: Printer, cell: int) -> str:
        text = self.claim.describe(printer, cell)
        if isinstance(self.claim, Comparison) and self.claim.is_equality:
            return f" {printer.sign('≠')} ".join(text.rsplit(" = ", 1))
        return printer.sign("¬") + printer.grouped(text)


@dataclass(frozen=True, eq=False)
class Junction:
    """That all of the parts hold, or else that any one does."""

    needs_all: bool
    parts: tuple[Claim, ...]

    @classmethod
    def of(cls, needs_all: bool, *parts: Claim) -> Junction:
        return cls(needs_all, tuple(each for part in parts for each in _parts(part, needs_all)))

    def truth(self, variables: Variables) -> Polynomials:
        truths = [part.truth(variables) for part in self.parts]
        if self.needs_all and all(each.lengths.max(initial=0) <= 1 for each in truths):
            return reduce(Polynomials.__mul__, truths).merged(variables.bits)
        operator = Operator.MIN if self.needs_all else Operator.MAX
        return applied(variables, operator, interleaved(truths), len(truths))

    def negated(self, variables: Variables) -> Claim:
        return Junction(not self.needs_all, tuple(part.negated(variables) for part in self.parts))

    def take(self, cells: Ints) -> Junction:
        return replace(self, parts=tuple(part.take(cells) for part in self.parts))

    def describe(self, printer: Printer, cell: int) -> str:
        mark = printer.sign("∧" if self.needs_all else "∨")
        return f" {mark} ".join(printer.grouped(p.describe(printer, cell)) for p in self.parts)


Claim = Literal | Comparison | Negation | Junction


def clauses(
    claim: Claim, variables: Variables, when: Claim | None = None, soft: bool = False
) -> list[tuple[Comparison, Polynomials | None]]:
    """Comparisons that together say the claim, each with a count that waives it while above zero.

    Logic needs no definition of its own here: `p & q` is two constraints, `a | b` is `a + b ≥ 1`,
    and `a | (x <= 3)` is `x <= 3`, waived by `a`. A soft claim stays whole, to be priced once.
    """
    waivers = [] if when is None else _parts(when.negated(variables), False)
    is_count = not any(isinstance(part, Comparison) for part in _parts(claim, False))
    if soft and isinstance(claim, Junction) and (claim.needs_all or not is_count):
        claim = Literal(claim.truth(variables))
    return [_clause(_parts(part, False), waivers, variables) for part in _parts(claim, True)]


def _clause(
    options: list[Claim], waivers: list[Claim], variables: Variables
) -> tuple[Comparison, Polynomials | None]:
    compared = [each for each in options if isinstance(each, Comparison)]
    kept = [each for each in compared if not each.is_equality] or compared[:1]
    if isinstance(options[0], Negation) and len(options) == 1 and not waivers:
        return within(options[0].claim.truth(variables), -np.inf, 0), None
    truths = [each.truth(variables) for each in (*options, *waivers) if each not in kept]
    count = reduce(Polynomials.__add__, truths) if truths else None
    if len(kept) == 1:
        return kept[0], count
    if kept:
        # How far the nearest option is from holding guides a search better than 0 or 1 would.
        margins = interleaved([each.margin for each in kept])
        return within(applied(variables, Operator.MAX, margins, len(kept)), 0, np.inf), count
    assert count is not None
    return within(count, 1, np.inf), None


def waived(side: Comparison, count: Polynomials, variables: Variables) -> Comparison:
    """The comparison that is missed by as much as this one while the count is zero, else holds.

    It is the big-M row where the bounds give an M and only one limit can be passed. Otherwise it is
    the product with the condition, which is lowered once presolve has found more bounds.
    """
    terms = side.formulas.expanded.merged(variables.bits, variables.spins)
    least, greatest = variables.reach(terms)
    with np.errstate(invalid="ignore"):
        over, under = np.fmax(greatest - side.upper, 0), np.fmax(side.lower - least, 0)
    if np.isfinite(over + under).all() and not (over * under).any():
        lower, upper = np.where(over, -np.inf, side.lower), np.where(under, np.inf, side.upper)
        return Comparison(Formulas(terms + count.scaled(under - over)), lower, upper)
    applies = Formulas(within(count, -np.inf, 0).truth(variables))
    product = Formulas(side.margin).times(applies, variables)
    return within(product.expanded, 0, 0 if side.is_equality else np.inf)


def within(terms: Polynomials, lower: float, upper: float) -> Comparison:
    limits = np.full(len(terms), lower, float), np.full(len(terms), upper, float)
    return Comparison(Formulas(terms), *limits)


def _parts(claim: Claim, needs_all: bool) -> list[Claim]:
    if isinstance(claim, Junction) and claim.needs_all == needs_all:
        return list(claim.parts)
    return [claim]
