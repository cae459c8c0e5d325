"""A model's variables: the named arrays, and a hidden target for each result of an operator."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions
from qubo_backends.program.monomials import ranges
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.modelling.labels import Axes, Shape, subscripts, subscripts_at

KINDS = ("binary", "spin", "integer", "real", "choice", "permutation")
MAX_VARIABLES = 10_000_000
_MOST_BITS_TRIED = 12


@dataclass(frozen=True, eq=False)
class Declaration:
    name: str
    kind: str
    shape: Shape
    first: int
    # (variables,) each.
    lower: Floats
    upper: Floats
    axes: Axes = ()

    @property
    def positions(self) -> Ints:
        return np.arange(self.first, self.first + len(self.lower)).reshape(self.shape)

    def subscripts(self, position: int) -> list[str]:
        return subscripts_at(position - self.first, self.shape, self.axes)


class Variables:
    """What all the expressions of one model share. Variables are numbered as they are made."""

    def __init__(self, restored: bool = False) -> None:
        # Whether they were loaded, and so can only be known by their names.
        self.restored = restored
        self.by_name: dict[str, Declaration] = {}
        self.declared: list[Declaration] = []
        # Whether any axis has labels, other than the options of a choice.
        self.labelled = False
        # For each target, the definitions that it was made with and its place among them.
        self.sources: dict[int, tuple[Definitions, int]] = {}
        # The target of each definition, by `operators.signatures`.
        self.targets: dict[Hashable, int] = {}
        self.size = 0
        # These arrays double as they fill. Their last place stays spare, and describes the factor
        # of one for which a term's padding of −1 stands.
        self.bounds = np.ones((2, 1))
        self.whole, self.bits, self.spins = np.ones(1, bool), np.ones(1, bool), np.zeros(1, bool)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, restored=True)

    def declare(
        self, name: str, kind: str, shape: Shape, bounds: Floats, axes: Axes = ()
    ) -> Declaration:
        """`bounds` has the shape (2, variables)."""
        if not (isinstance(name, str) and name):
            raise InputError(f'a variable\'s name must be text, such as "x"; got {name!r}.')
        if name in self.by_name:
            raise InputError(
                f"the model already has a variable named {name!r}. Choose another name, or get "
                f"that one with model[{name!r}]."
            )
        axes = axes if any(axes) else ()
        declaration = Declaration(name, kind, shape, self.size, bounds[0], bounds[1], axes)
        self.by_name[name] = declaration
        self.declared.append(declaration)
        self.labelled |= any(labels and not labels.options for labels in axes)
        self._append(bounds, kind != "real", kind == "spin")
        return declaration

    def define(self, definitions: Definitions, bounds: Floats) -> None:
        """Add their targets, which must be the next variables in order."""
        self.sources.update((self.size + at, (definitions, at)) for at in range(len(definitions)))
        self._append(bounds, definitions.whole, False)

    def holding(self, position: int) -> Declaration:
        return self.declared[bisect_right(self.declared, position, key=lambda d: d.first) - 1]

    def reach(self, terms: Polynomials) -> Floats:
        """The least and the greatest value of each polynomial, in time that follows its terms."""
        if terms.degree == 1:
            ends = np.sort(self.bounds[:, terms.variables[:, 0]] * terms.coefficients, axis=0)
            return np.array([np.bincount(terms.owners, end, len(terms)) for end in ends], float)
        used, local = np.unique(terms.variables, return_inverse=True)
        local = local.reshape(terms.variables.shape)
        return np.array(replace(terms, variables=local).reach(*self.bounds[:, used]))

    def closer_reach(self, polynomial: Polynomials) -> Floats:
        """The same for one polynomial, by trying all values of the terms in a few bits alone."""
        in_bits = np.asarray(self.bits[polynomial.variables].all(axis=1))
        factors = polynomial.variables[in_bits]
        used = np.unique(factors[factors >= 0])
        if len(used) > _MOST_BITS_TRIED:
            return self.reach(polynomial)[:, 0]
        masks = np.where(factors >= 0, 2 ** np.searchsorted(used, factors), 0).sum(axis=1)
        are_on = (np.arange(2 ** len(used))[:, None] & masks) == masks
        values = are_on @ polynomial.coefficients[in_bits]
        return self.reach(polynomial.where(~in_bits))[:, 0] + [values.min(), values.max()]

    def are_whole(self, terms: Polynomials) -> Flags:
        """Whether each polynomial has only whole values."""
        whole = self.whole[terms.variables].all(axis=1) & (terms.coefficients % 1 == 0)
        return np.bincount(terms.owners[~whole], minlength=len(terms)) == 0

    def definitions_of(self, used: Ints) -> Definitions:
        """The definitions of the targets among these variables, and those that they depend on."""
        waiting, needed = self.sources.keys() & used.tolist(), set()
        while waiting:
            needed.add(target := waiting.pop())
            batch, at = self.sources[target]
            first, last = batch.arguments.starts[batch.starts[at : at + 2]]
            read = batch.arguments.variables[first:last].ravel().tolist()
            waiting.update(each for each in read if each in self.sources and each not in needed)
        places = defaultdict(list)
        for batch, at in map(self.sources.__getitem__, sorted(needed)):
            places[batch].append(at)
        parts = [b if len(b) == len(at) else b.selected(np.array(at)) for b, at in places.items()]
        return Definitions.stacked([NO_DEFINITIONS, *parts])

    def in_order(self, definitions: Definitions) -> tuple[Ints, Ints]:
        """The declared variables and then these targets, and the place of each variable in that."""
        spans = np.array([(each.first, len(each.lower)) for each in self.declared], np.int64)
        order = np.append(ranges(*spans.reshape(-1, 2).T), definitions.targets)
        places = np.zeros(self.size, np.int64)
        places[order] = np.arange(len(order))
        return order, places

    def arrays(self) -> dict[str, Declaration]:
        """The declarations, numbered without the targets between them, as a program has them."""
        arrays, first = {}, 0
        for each in self.declared:
            arrays[each.name] = each if each.first == first else replace(each, first=first)
            first += len(each.lower)
        return arrays

    def names(self) -> list[str]:
        return [name for d in self.declared for name in indexed_names(d.name, d.shape, d.axes)]

    def _append(self, bounds: Floats, whole: Any, spin: bool) -> None:
        new = slice(self.size, self.size + bounds.shape[1])
        if new.stop >= len(self.whole):
            self.bounds = np.pad(self.bounds, [(0, 0), (0, new.stop + 1)], "edge")
            flags = (
                np.pad(f, (0, new.stop + 1), "edge") for f in (self.whole, self.bits, self.spins)
            )
            self.whole, self.bits, self.spins = flags
        self.bounds[:, new], self.whole[new], self.spins[new] = bounds, whole, spin
        self.bits[new] = whole & (bounds[0] == 0) & (bounds[1] == 1)
        self.size = new.stop


def indexed_names(name: str, shape: Shape, axes: Axes = ()) -> list[str]:
    """`x[0,0]`, `x[0,1]`, …, or just the name if there is no axis."""
    if not shape:
        return [name]
    return [f"{name}[{','.join(index)}]" for index in product(*subscripts(shape, axes))]
