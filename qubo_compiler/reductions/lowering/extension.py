"""A program while a pass adds auxiliaries and rows to it, and replaces some of its variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Program, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import (
    activities_of,
    dropping_new,
    expanded,
    plus_terms,
    split_terms,
    substituted,
    widened,
    with_activities,
)

# The values of a block of new variables, from those of all the variables before it.
Formula = Callable[[Floats], Any]


def lifting(program: Program, formulas: list[Formula]) -> Formula:
    """From a point of the program to that point with the values of new variables appended."""

    def lift(point: Floats) -> Floats:
        point = program.definitions.completed(point)
        for formula in formulas:
            point = np.append(point, formula(point))
        return point

    return lift


def dropping(narrow: Program, wide: Program, formulas: list[Formula]) -> AffineMap:
    """The inverse of a pass that only appends variables, whose values these formulas give."""
    return replace(dropping_new(narrow, wide), lift=lifting(narrow, formulas))


class Extension:
    """Nothing is copied until `finished`, so a pass may take many small steps."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.lower, self.upper, self.integer = program.lower, program.upper, program.integer
        self._formulas: list[Formula] = []
        self._rows: list[tuple[Polynomials, Floats, list[str]]] = []
        self._replacements: list[tuple[Ints, Polynomials]] = []

    def reach(self, forms: Polynomials) -> tuple[Floats, Floats]:
        return forms.reach(self.lower, self.upper)

    def variables(self, lower: Any, upper: Floats, integer: Any, formula: Formula) -> Polynomials:
        """A new variable for each upper bound, or a constant where the bounds are equal."""
        lower, integer = np.full(len(upper), lower, float), np.full(len(upper), integer, bool)
        new = lower < upper
        places = len(self.lower) + np.arange(new.sum())
        self.lower = np.append(self.lower, lower[new])
        self.upper = np.append(self.upper, upper[new])
        self.integer = np.append(self.integer, integer[new])
        self._formulas.append(lambda point: np.clip(formula(point), lower, upper)[new])
        forms = Polynomials(np.append(0, new.cumsum()), places[:, None], np.ones(len(places)))
        return forms.shifted(np.where(new, 0.0, lower))

    def bits(self, wanted: Flags, formula: Formula) -> Polynomials:
        """A new binary where one is wanted, and zero elsewhere."""
        return self.variables(0.0, wanted.astype(float), True, formula)

    def require(
        self, forms: Polynomials, name: str, width: Any = np.inf, weights: Any = np.inf
    ) -> None:
        """Add the rows `−width ≤ form ≤ 0`, which are soft where their weights are finite."""
        traits = np.array([np.full(len(forms), each, float) for each in (width, weights)])
        self._rows.append((forms, traits, [name] * len(forms)))

    def replace(self, variables: Ints, forms: Polynomials) -> None:
        """The forms may hold other variables that are replaced, but not in a circle."""
        self._replacements.append((variables, forms))

    def widened(self) -> Program:
        """The program with the new variables, for a pass that also edits it in other ways."""
        new = slice(self.program.size, None)
        return widened(self.program, self.upper[new], self.integer[new], self.lower[new])

    def finished(self, edited: Program | None = None) -> tuple[Program, AffineMap]:
        """A replaced variable is fixed at zero. The inverse restores it if its form is affine."""
        given, size, program = self.program, len(self.lower), edited or self.widened()
        forms, changed = self._resolved(program.binary)
        program = replace(
            program,
            lower=np.where(changed, 0.0, program.lower),
            upper=np.where(changed, 0.0, program.upper),
        )
        curved = np.bincount(forms.owners, forms.degrees > 1, size) > 0
        matrix, origin = forms.where(~curved[forms.owners]).affine_part(size)
        if curved.any():
            program = _with_polynomials(program, forms, curved)
        if changed.any():
            program = substituted(program, origin, matrix)
        if self._rows:
            rows = program.constraints + self._new_rows(program, forms, changed)
            program = replace(program, constraints=rows)
        extend = lifting(given, self._formulas)
        return program, AffineMap(
            origin[: given.size], matrix[: given.size], lambda x: np.where(changed, 0.0, extend(x))
        )

    def _resolved(self, bits: Flags) -> tuple[Polynomials, Flags]:
        """Each variable as a polynomial in those that are not replaced."""
        size = len(bits)
        order, parts = np.arange(size), [Polynomials.of_variables(np.arange(size))]
        if self._replacements:
            variables, forms = zip(*self._replacements, strict=True)
            at = np.concatenate(variables)
            order[at], parts = size + np.arange(len(at)), [*parts, *forms]
        resolved, changed = Polynomials.stacked(parts).take(order), order >= size
        # Each pass doubles the depth of nesting that is resolved.
        while resolved.holding(changed).any():
            resolved = expanded(resolved, resolved, changed, bits)
        return resolved, changed

    def _new_rows(self, program: Program, replacements: Polynomials, changed: Flags) -> Rows:
        """Only those that some point within the bounds breaks."""
        parts, traits, names = zip(*self._rows, strict=True)
        forms = expanded(Polynomials.stacked(parts), replacements, changed, program.binary)
        (widths, weights), kinds = np.hstack(traits), np.concatenate(names)
        least, greatest = forms.reach(program.lower, program.upper)
        at = np.flatnonzero((greatest > 0) | (least < -widths))
        labels = [f"({kind} {row})" for row, kind in enumerate(kinds[at], len(program.constraints))]
        empty = sparse.csr_array((len(at), program.size))
        rows = Rows.of(empty, -widths[at], 0.0, labels, weights=weights[at])
        return with_activities(rows, forms.take(at))


def _without_squares_of(program: Program, variables: Flags) -> Program:
    """With the squares that hold these variables multiplied out."""
    cost = program.objective
    if not (held := abs(cost.factor) @ variables > 0).any():
        return program
    residuals = Polynomials.of_linear(sparse.csr_array(cost.factor[held]))
    residuals = residuals.shifted(-cost.target[held])
    cost = replace(cost, factor=cost.factor[~held], target=cost.target[~held])
    return replace(program, objective=plus_terms(cost, residuals * residuals))


def _with_polynomials(program: Program, forms: Polynomials, changed: Flags) -> Program:
    cost, terms = split_terms(_without_squares_of(program, changed).objective, changed)
    cost = plus_terms(cost, expanded(terms, forms, changed, program.binary))
    rows = program.constraints
    kinds = rows.kinds * (abs(rows.matrix) @ changed == 0)
    activities = expanded(activities_of(rows), forms, changed, program.binary)
    rows = with_activities(replace(rows, kinds=kinds), activities)
    arguments = expanded(program.definitions.arguments, forms, changed, program.binary)
    definitions = replace(program.definitions, arguments=arguments)
    return replace(program, objective=cost, constraints=rows, definitions=definitions)
