"""What the rest of a program asks of each target.

A target that only gains by falling needs `y ≥ f` and not `y ≤ f`. MiniZinc calls this the context
of an expression, and the one-sided form half reification (Feydy, Somogyi and Stuckey, 2011).
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import Definitions, Operator, Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import activities_of, split_terms
from qubo_compiler.reductions.lowering.divisors import common_divisors
from qubo_compiler.reductions.lowering.extension import Extension, Formula

# A value on a finer lattice than this is treated as a real.
_MAX_LATTICE_POINTS = 2**20
# On reals, `a < 0` is `a ≤ −gap`. The gap is this share of the range of `a`, and at least the
# second number, so that neither our tolerance nor a MIP solver's can bridge it.
_RELATIVE_GAP, _LEAST_GAP = 1e-5, 1e-5


class Demand(NamedTuple):
    """For each target `y = f`: the range that it needs, and which of `y ≥ f` and `y ≤ f`."""

    lower: Floats
    upper: Floats
    at_least: Flags
    at_most: Flags

    def selected(self, which: Ints) -> Demand:
        return Demand._make(part[which] for part in self)

    def negated(self) -> Demand:
        return Demand(-self.upper, -self.lower, self.at_most, self.at_least)


class Context(Extension):
    """An extension that notes how each of its rows and replacements pushes the targets."""

    def __init__(
        self,
        program: Program,
        definitions: Definitions,
        names: Sequence[Hashable],
        exact_reals: bool,
    ) -> None:
        super().__init__(program)
        self.definitions, self.names, self.exact_reals = definitions, names, exact_reals
        self.is_target = np.isin(np.arange(program.size), definitions.targets)
        self._down, self._up, self.multiplied, self.in_rows = np.zeros((4, program.size), bool)
        # What rows on one target alone allow it.
        self._limits = np.array([program.lower, program.upper])
        # Each variable is a multiple of its unit, or has NaN.
        self._units = np.where(program.integer, 1.0, np.where(program.movable, np.nan, self.lower))
        for batch in definitions.batches:
            self._units[batch.targets] = self._target_units(batch)

        cost, rows = program.objective, program.constraints
        self._push(split_terms(cost, self.is_target)[1], np.ones(1, bool), np.zeros(1, bool))
        if (held := abs(cost.factor) @ self.is_target > 0).any():
            residuals = Polynomials.of_linear(sparse.csr_array(cost.factor[held]))
            least, greatest = self.reach(residuals := residuals.shifted(-cost.target[held]))
            self._push(residuals, greatest > 0, least < 0)
            self.multiplied[self._targets_in(residuals)[1]] = True
        activities = activities_of(rows)
        for sign, limits in ((1.0, rows.upper), (-1.0, rows.lower)):
            at = np.flatnonzero(np.isfinite(limits))
            self._note(activities.take(at).shifted(-limits[at]).scaled(sign), ~rows.soft[at])

    def demand(self, targets: Ints) -> Demand:
        """A target that nothing pushes is fixed at the limit that asks least of its arguments."""
        (lower, upper), units = self._limits[:, targets], self.lattice(targets)
        lower = np.where(units > 0, np.ceil(lower / units - 1e-9) * units, lower)
        upper = np.where(units > 0, np.floor(upper / units + 1e-9) * units, upper)
        lower = np.minimum(lower, self.upper[targets])
        upper, down, up = np.maximum(upper, lower), self._down[targets], self._up[targets]
        at_least = down | (self._limits[1, targets] < self.upper[targets])
        at_most = up | (self._limits[0, targets] > self.lower[targets])
        fixed = np.select([at_least, at_most], [upper, lower], np.clip(0.0, lower, upper))
        free = down | up | (at_least & at_most)
        return Demand(np.where(free, lower, fixed), np.where(free, upper, fixed), at_least, at_most)

    def price(self, targets: Ints) -> Floats:
        """The cost of one unit of each target that is nowhere else than there, and else zero."""
        alone = ~(self.in_rows | self.multiplied)[targets]
        return self.program.objective.linear[targets] * alone

    def lattice(self, targets: Ints) -> Floats:
        return np.where(self._units[targets] > 0, self._units[targets], np.nan)

    def units(self, forms: Polynomials) -> Floats:
        """What each of these forms in the program's own variables is a multiple of, or NaN."""
        steps = forms.coefficients * np.append(self._units, 1.0)[forms.variables].prod(axis=1)
        return common_divisors(steps, forms.owners, len(forms))

    def gaps(self, forms: Polynomials, units: Floats) -> Floats:
        """How far from zero each form is, at the least, when it is not zero."""
        spans = np.nan_to_num(np.ptp(self.reach(forms), axis=0), posinf=0.0)
        return np.where(units > 0, units, np.maximum(_RELATIVE_GAP * spans, _LEAST_GAP))

    def has_targets(self, forms: Polynomials) -> Flags:
        return np.isin(np.arange(len(forms)), forms.owners[self._targets_in(forms)[0]])

    def numbers(
        self, lower: Floats, upper: Floats, units: Floats, whole: Any, formula: Formula
    ) -> Polynomials:
        """New variables. One on a lattice is an integer times its unit, which needs no grid."""
        on_lattice = (upper - lower <= _MAX_LATTICE_POINTS * units) & (not self.exact_reals)
        on_lattice = (on_lattice | whole) & (lower < upper) & (units > 0)
        units = np.where(on_lattice, units, 1.0)
        lower = np.where(on_lattice, np.ceil(lower / units - 1e-9), lower)
        upper = np.where(on_lattice, np.floor(upper / units + 1e-9), upper)

        def counts(point: Floats) -> Floats:
            values = formula(point) / units
            return np.where(on_lattice, np.round(values), values)

        return self.variables(lower, upper, on_lattice, counts).scaled(units)

    def require(
        self, forms: Polynomials, name: str, width: Any = np.inf, weights: Any = np.inf
    ) -> None:
        forms, widths = forms.merged(), np.full(len(forms), width, float)
        super().require(forms, name, widths, weights)
        hard, at = np.isinf(np.full(len(forms), weights)), np.flatnonzero(np.isfinite(widths))
        self._note(forms, hard)
        if len(at):
            self._note(forms.take(at).shifted(widths[at]).scaled(-1.0), hard[at])

    def require_unless(
        self, forms: Polynomials, waivers: Polynomials, wanted: Flags, name: str
    ) -> None:
        """Where wanted, `form ≤ 0` unless its waiver, which is whole, is one or more."""
        at = np.flatnonzero(wanted & (self.reach(waivers := waivers.merged())[0] < 1))
        forms, waivers = forms.take(at).merged(), waivers.take(at)
        big_m = np.where(waivers.lengths > 0, self.reach(forms)[1].clip(min=0), 0.0)
        self.check_finite(big_m, forms, name)
        self.require(forms - waivers.scaled(big_m), name)

    def check_finite(self, ends: Floats, forms: Polynomials, name: str) -> None:
        if np.isfinite(ends).all():
            return
        program = self.program
        variables = forms.take(np.flatnonzero(~np.isfinite(ends))[:1]).variables
        read = np.isin(np.arange(program.size), variables)
        sources = self.definitions.selected(np.flatnonzero(self.definitions.upstream(read)))
        read[sources.inputs[1]] = True
        # An auxiliary in the form may be open because of another definition's input.
        in_any = np.isin(np.arange(program.size), self.definitions.inputs[1])
        is_open = ~self.is_target & np.isinf(program.upper - program.lower)
        at = int(np.argmax(is_open * (2 * read + in_any)))
        raise InputError(
            f"{self.names[at] if at < len(self.names) else at!r} is in a {name}, whose linear form "
            f"needs a range, but its bounds are {program.lower[at]:g} and {program.upper[at]:g}. "
            "Give it bounds on both sides."
        )

    def replace(self, variables: Ints, forms: Polynomials) -> None:
        demand = self.demand(variables)
        self._push(forms, demand.at_least, demand.at_most)
        inputs = self._targets_in(forms)[1]
        self.in_rows[inputs] = True
        self.multiplied[inputs] |= self.multiplied[variables].any()
        super().replace(variables, forms)

    def _target_units(self, batch: Definitions) -> Floats:
        operator, units = batch.operators[0], self.units(batch.arguments)
        if operator in (Operator.NON_NEGATIVE, Operator.ZERO):
            return np.ones(len(batch))
        if operator in (Operator.LOOKUP, Operator.QUOTIENT):
            units[batch.starts[:-1]] = 0.0 if operator == Operator.LOOKUP else np.nan
        units = common_divisors(units, batch.owners, len(batch))
        return np.where(batch.whole & (units % 1 != 0), 1.0, units)

    def _targets_in(self, forms: Polynomials) -> tuple[Ints, Ints]:
        """Each use of a target: its term, and the target."""
        ours = (forms.variables >= 0) & (forms.variables < len(self.is_target))
        terms, variables = np.nonzero(ours)[0], forms.variables[ours]
        return terms[self.is_target[variables]], variables[self.is_target[variables]]

    def _push(self, forms: Polynomials, down: Flags, up: Flags) -> None:
        """Note that each form gains by falling, by rising, or both."""
        terms, targets = self._targets_in(forms)
        down, up = down[forms.owners[terms]], up[forms.owners[terms]]
        positive, is_product = forms.coefficients[terms] > 0, forms.degrees[terms] > 1
        # A product rises with each of its factors only if none can be negative.
        either = is_product & forms.holding(self.lower < 0)[terms] & (down | up)
        self._down[targets[np.where(positive, down, up) | either]] = True
        self._up[targets[np.where(positive, up, down) | either]] = True
        self.multiplied[targets[is_product]] = True

    def _note(self, forms: Polynomials, hard: Flags) -> None:
        """Take in the rows `form ≤ 0`."""
        terms, targets = self._targets_in(forms)
        if not len(terms):
            return
        least, greatest = self.reach(forms)
        varying = np.bincount(forms.owners, forms.holding(self.lower < self.upper), len(forms))
        # A row is a set of bounds if one variable is in it, or if it holds only at its least.
        is_bound = hard & (np.bincount(forms.owners, forms.degrees > 1, len(forms)) == 0)
        is_bound &= np.isfinite(least) & ((varying == 1) | (least >= 0))
        self._push(forms, (greatest > 0) & ~is_bound, np.zeros(len(forms), bool))
        self.in_rows[targets] = True
        bounds = is_bound[forms.owners[terms]] & (greatest > 0)[forms.owners[terms]]
        terms, targets = terms[bounds], targets[bounds]
        slopes = forms.coefficients[terms]
        easiest = np.where(slopes > 0, self.lower[targets], self.upper[targets])
        ends = easiest - least[forms.owners[terms]] / slopes
        np.minimum.at(self._limits[1], targets[slopes > 0], ends[slopes > 0])
        np.maximum.at(self._limits[0], targets[slopes < 0], ends[slopes < 0])
