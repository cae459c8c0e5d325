"""A model's variables: named arrays, numbered in the order in which they were declared."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints

KINDS = ("binary", "spin", "integer", "real", "choice", "permutation")
MAX_VARIABLES = 10_000_000

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Declaration:
    name: str
    kind: str
    shape: Shape
    first: int
    # (variables,) each.
    lower: Floats
    upper: Floats
    # Of a choice: what each place along the last axis is called.
    options: tuple[str, ...] = ()

    @property
    def positions(self) -> Ints:
        return np.arange(self.first, self.first + len(self.lower)).reshape(self.shape)

    def subscripts(self, position: int) -> list[str]:
        index = np.unravel_index(position - self.first, self.shape)
        texts = [str(at) for at in index]
        return [*texts[:-1], self.options[index[-1]]] if self.options else texts


class Variables:
    """What all the expressions of one model share."""

    def __init__(self, restored: bool = False) -> None:
        # Whether they were loaded, and so can only be known by their names.
        self.restored = restored
        self.by_name: dict[str, Declaration] = {}
        self.declared: list[Declaration] = []
        self.size = 0
        self._flags: dict[tuple[str, ...], Flags] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, restored=True)

    def declare(
        self, name: str, kind: str, shape: Shape, bounds: Floats, options: tuple[str, ...] = ()
    ) -> Declaration:
        """`bounds` has the shape (2, variables)."""
        if not (isinstance(name, str) and name):
            raise InputError(f'a variable\'s name must be text, such as "x"; got {name!r}.')
        if name in self.by_name:
            raise InputError(
                f"the model already has a variable named {name!r}. Choose another name, or get "
                f"that one with model[{name!r}]."
            )
        declaration = Declaration(name, kind, shape, self.size, bounds[0], bounds[1], options)
        self.by_name[name], self.size = declaration, self.size + bounds.shape[1]
        self.declared.append(declaration)
        self._flags.clear()
        return declaration

    def holding(self, position: int) -> Declaration:
        return self.declared[bisect_right(self.declared, position, key=lambda d: d.first) - 1]

    def of_kind(self, *kinds: str) -> Flags:
        if kinds not in self._flags:
            matches = np.array([each.kind in kinds for each in self.declared], bool)
            self._flags[kinds] = np.repeat(matches, [len(each.lower) for each in self.declared])
        return self._flags[kinds]

    @property
    def bits(self) -> Flags:
        return self.of_kind("binary", "choice", "permutation")

    @property
    def spins(self) -> Flags:
        return self.of_kind("spin")

    def names(self) -> list[str]:
        return [name for d in self.declared for name in indexed_names(d.name, d.shape, d.options)]


def indexed_names(name: str, shape: Shape, last_axis: tuple[str, ...] = ()) -> list[str]:
    """`x[0,0]`, `x[0,1]`, …, or just the name if there is no axis."""
    axes = [[str(at) for at in range(length)] for length in shape]
    if last_axis:
        axes[-1] = list(last_axis)
    return [f"{name}[{','.join(index)}]" for index in product(*axes)] if shape else [name]
