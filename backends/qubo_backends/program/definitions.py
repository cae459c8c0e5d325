"""Definitions: variables that are functions of others, and so are computed instead of searched.

Constraint-based local search calls them invariants (Van Hentenryck and Michel, 2005).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from math import isqrt

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.affine import IDENTITY, AffineMap
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import unit_columns
from qubo_backends.program.monomials import ranges, starts_of
from qubo_backends.program.polynomials import Polynomials, product_range
from qubo_backends.program.products import Products
from qubo_backends.program.rows import DEFAULT_TOLERANCE


class Operator(IntEnum):
    """How a target follows from its arguments `a`, `b`, … Saved files hold these numbers."""

    # `a` itself: a sum or a product.
    POLYNOMIAL = 0
    # An integer target is rounded up from the greatest argument, and down from the least.
    # `abs(a)` is the greater of `a` and `−a`. On binaries, these two are "or" and "and".
    MAX = 1
    MIN = 2
    # One if `a ≥ 0`, or if `a = 0`, to the feasibility tolerance. Otherwise zero.
    NON_NEGATIVE = 3
    ZERO = 4
    # `a / b`, where the bounds keep `b` away from zero.
    QUOTIENT = 5
    # The arguments after `a`, indexed by `a` from zero. An index past an end gives that end.
    LOOKUP = 6
    # `np.interp` at `a`. The other arguments are constants: x₀, y₀, x₁, y₁, … with x rising.
    INTERPOLATE = 7
    # `((A @ X) * (X @ B)).sum()`, from the entries of three square matrices: X, and the constants
    # A and B. Only `native` searches it as it is. `with_assignments_multiplied` is for the others.
    ASSIGNMENT = 8


@dataclass(frozen=True, eq=False)
class Definitions:
    """`x[targets[i]] = operators[i](arguments starts[i] to starts[i + 1])`.

    An argument uses only decisions and the targets of earlier definitions. A target's bounds hold
    every value that it can take, so they never constrain anything: a limit on a target is a row.
    """

    targets: Ints
    operators: NDArray[np.int8]
    starts: Ints  # (definitions + 1,)
    arguments: Polynomials
    # Whether each target is an integer.
    whole: Flags

    @classmethod
    def of(
        cls, operator: Operator, targets: Ints, arguments: Polynomials, counts: Ints, whole: Flags
    ) -> Definitions:
        """Definitions with one operator, and `counts` arguments each."""
        operators = np.full(len(targets), operator, np.int8)
        return cls(targets, operators, starts_of(counts), arguments, whole)

    @classmethod
    def stacked(cls, parts: Sequence[Definitions]) -> Definitions:
        return cls(
            np.concatenate([part.targets for part in parts]),
            np.concatenate([part.operators for part in parts]),
            starts_of(np.concatenate([part.counts for part in parts])),
            Polynomials.stacked([part.arguments for part in parts]),
            np.concatenate([part.whole for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.targets)

    def __add__(self, later: Definitions) -> Definitions:
        return Definitions.stacked([self, later])

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Ints:
        """The definition of each argument."""
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def inputs(self) -> tuple[Ints, Ints]:
        """The edges of the graph: a sorted array of definitions, and a variable that each reads."""
        term, place = np.nonzero(self.arguments.variables >= 0)
        return self.owners[self.arguments.owners[term]], self.arguments.variables[term, place]

    @cached_property
    def absolute(self) -> Flags:
        """The definitions that are the greater of `a` and `−a`."""
        absolute, terms = (self.operators == Operator.MAX) & (self.counts == 2), self.arguments
        sums = Polynomials(terms.starts[self.starts], terms.variables, terms.coefficients)
        return absolute & (sums.merged().lengths == 0)

    def selected(self, which: Ints) -> Definitions:
        counts = self.counts[which]
        arguments = self.arguments.take(ranges(self.starts[which], counts))
        return Definitions(
            self.targets[which],
            self.operators[which],
            starts_of(counts),
            arguments,
            self.whole[which],
        )

    def renumbered(self, places: Ints) -> Definitions:
        """With the variable `places[i]` for each `i`."""
        arguments = self.arguments.renumbered(places)
        return replace(self, targets=places[self.targets], arguments=arguments)

    @cached_property
    def depths(self) -> Ints:
        """Zero for a definition that reads only decisions, else one more than its deepest input."""
        readers, variables = self.inputs
        is_target = np.isin(variables, self.targets)
        depths, targets = dict.fromkeys(self.targets.tolist(), 0), self.targets[readers[is_target]]
        for target, source in zip(targets.tolist(), variables[is_target].tolist(), strict=True):
            depths[target] = max(depths[target], depths[source] + 1)
        return np.array(list(depths.values()), np.int64)

    @cached_property
    def batches(self) -> tuple[Definitions, ...]:
        """Parts with one operator each, to be evaluated in this order, each part at once."""
        keys = self.depths * len(Operator) + self.operators
        order = np.argsort(keys, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(self) else []
        return tuple(map(self.selected, parts))

    def downstream(self, variables: Flags) -> Flags:
        """The definitions that depend on any of these variables, however indirectly."""
        reached = variables.copy()
        for batch in self.batches:
            readers, read = batch.inputs
            reached[batch.targets[readers[reached[read]]]] = True
        return reached[self.targets]

    def upstream(self, variables: Flags) -> Flags:
        """The definitions of these variables, and those that they depend on."""
        reached = variables.copy()
        for batch in reversed(self.batches):
            readers, read = batch.inputs
            reached[read[reached[batch.targets[readers]]]] = True
        return reached[self.targets]

    def completed(self, points: Floats) -> Floats:
        """One point, or each row of (points, variables), with its targets computed."""
        if not len(self):
            return points
        completed = np.array(points, float, ndmin=2)
        for batch in self.batches:
            completed[:, batch.targets] = batch.values(batch._sums(completed))
        return completed.reshape(np.shape(points))

    def as_affine(self, size: int) -> tuple[AffineMap, Definitions]:
        """A map that fills in the targets that are affine in the decisions, and the others."""
        is_curved = self.operators != Operator.POLYNOMIAL
        is_curved[self.owners[self.arguments.owners[self.arguments.degrees > 1]]] = True
        curved = np.zeros(size, bool)
        curved[self.targets[is_curved]] = True
        is_curved |= self.downstream(curved)
        filled = IDENTITY
        for batch in self.selected(np.flatnonzero(~is_curved)).batches:
            slopes, constants = batch.arguments.affine_part(size)
            places = sparse.csr_array(unit_columns(size, batch.targets))
            others = sparse.diags_array(1.0 - places.sum(axis=1))
            step = AffineMap(places @ constants, sparse.csr_array(others + places @ slopes))
            filled = step.after(filled)
        return filled, self.selected(np.flatnonzero(is_curved))

    def values(self, arguments: Floats) -> Floats:
        """A batch's targets (points, definitions), from its arguments (points, arguments)."""
        operator, firsts = self.operators[0], self.starts[:-1]
        first = arguments[:, firsts]
        match operator:
            case Operator.MAX:
                greatest = np.maximum.reduceat(arguments, firsts, axis=1)
                return np.where(self.whole, np.ceil(greatest - 1e-9) + 0.0, greatest)
            case Operator.MIN:
                least = np.minimum.reduceat(arguments, firsts, axis=1)
                return np.where(self.whole, np.floor(least + 1e-9), least)
            case Operator.NON_NEGATIVE:
                return (first >= -DEFAULT_TOLERANCE).astype(float)
            case Operator.ZERO:
                return (np.abs(first) <= DEFAULT_TOLERANCE).astype(float)
            case Operator.QUOTIENT:
                return first / arguments[:, firsts + 1]
            case Operator.LOOKUP:
                index = np.rint(first).clip(0, self.counts - 2).astype(np.int64)
                return np.take_along_axis(arguments, firsts + 1 + index, axis=1)
            case Operator.ASSIGNMENT:
                parts = map(three_squares, np.split(arguments, firsts[1:], axis=1))
                sums = np.column_stack([(a @ x * (x @ b)).sum(axis=(1, 2)) for x, a, b in parts])
                return np.where(self.whole, np.rint(sums), sums)
            case Operator.INTERPOLATE:
                curves = np.split(arguments[0], firsts[1:])
                pairs = zip(first.T, curves, strict=True)
                return np.column_stack([np.interp(x, row[1::2], row[2::2]) for x, row in pairs])
        return np.where(self.whole, np.rint(first), first)

    def bounded(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The bounds, with each target's computed from the others' by interval arithmetic."""
        lower, upper = lower.copy(), upper.copy()
        for batch in self.batches:
            ends = np.array(batch.arguments.reach(lower, upper))
            lower[batch.targets], upper[batch.targets] = batch.reach(ends)
        return lower, upper

    @cached_property
    def _sums(self) -> Products:
        return self.arguments.to_products()

    def reach(self, ends: Floats) -> tuple[Floats, Floats]:
        """Bounds on a batch's targets, from those on its arguments (2, arguments)."""
        least, greatest = ends
        firsts = self.starts[:-1]
        match self.operators[0]:
            case Operator.ZERO:
                low, high = ends[:, firsts] / DEFAULT_TOLERANCE
                return 1.0 * ((low >= -1) & (high <= 1)), 1.0 * ((low <= 1) & (high >= -1))
            case Operator.QUOTIENT:
                return product_range(ends[:, firsts], 1 / ends[::-1, firsts + 1])
            case Operator.ASSIGNMENT:
                largest = self.values(np.abs(ends).max(axis=0, keepdims=True))[0]
                return -largest, largest
            case Operator.LOOKUP | Operator.INTERPOLATE as operator:
                place = np.arange(len(least)) - firsts[self.owners]
                is_entry = (place > 0) & ((operator == Operator.LOOKUP) | (place % 2 == 0))
                return (
                    np.minimum.reduceat(np.where(is_entry, least, np.inf), firsts),
                    np.maximum.reduceat(np.where(is_entry, greatest, -np.inf), firsts),
                )
        # The other operators never fall as an argument rises.
        low, high = self.values(ends)
        if self.operators[0] == Operator.MAX and (low < 0).any():
            low = np.where(self.absolute, np.maximum(low, 0.0), low)
        return low, high


def three_squares(arguments: np.ndarray) -> np.ndarray:
    """(3, …, side, side), from an assignment's arguments along the last axis."""
    side = isqrt(arguments.shape[-1] // 3)
    return np.moveaxis(arguments.reshape(*arguments.shape[:-1], 3, side, side), -3, 0)


NO_DEFINITIONS = Definitions.of(
    Operator.POLYNOMIAL,
    np.zeros(0, np.int64),
    Polynomials.of_constants(np.zeros(0)),
    np.zeros(0, np.int64),
    np.zeros(0, bool),
)
