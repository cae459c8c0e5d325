"""What every kind of problem offers the compiler."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_compiler.program import Program
from qubo_compiler.program.arrays import Flags
from qubo_compiler.program.relaxation import relaxed_optimum


@dataclass(frozen=True, eq=False)
class Readout:
    """The user's values from a program's variables: `origin + matrix·x`."""

    origin: Floats
    matrix: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.origin + points @ self.matrix.T


@dataclass(frozen=True, eq=False)
class Lowering:
    """A problem as a program. With no `readout`, the program's variables are the user's."""

    program: Program
    readout: Readout | None = None
    # A relaxation, where `program` is not convex or is harder to solve only for annealing's sake.
    convex_form: Program | None = None
    # Upper bounds that the problem made up, and that an answer should not reach.
    guessed_upper: Flags | None = None

    def values(self, points: Floats) -> Floats:
        return self.readout(points) if self.readout else points


class Problem(ABC):
    """Named variables and an objective over them."""

    names: tuple[Hashable, ...]
    maximise: bool = False

    @abstractmethod
    def objective(self, values: Floats) -> Any:
        """The user's own objective, with its sign, at one point or at each row of an array."""

    def predict(self, values: Floats, X: Any) -> Any:
        raise InputError(
            f"a {type(self).__name__} makes no predictions; read solution.values instead."
        )

    @property
    def sign(self) -> float:
        """What turns the user's objective into a cost, and back."""
        return -1.0 if self.maximise else 1.0

    @property
    def lower_bound(self) -> float | None:
        return None


class ProgramProblem(Problem):
    """A problem that the compiler has to encode in bits."""

    @abstractmethod
    def lower(self) -> Lowering: ...

    def values(self, points: Floats) -> Floats:
        """The user's values at points of the program."""
        return self.lowering.values(points)

    @cached_property
    def lowering(self) -> Lowering:
        return self.lower()

    @cached_property
    def lower_bound(self) -> float | None:
        """The convex relaxation's optimum. When maximising, it bounds the objective from above."""
        program = self.lowering.convex_form or self.lowering.program
        point = relaxed_optimum(program)
        return None if point is None else self.sign * float(program.objective(point))


def distinct_names(kind: str, names: Any, size: int, prefix: str) -> tuple[Hashable, ...]:
    """The names given, checked, or `prefix` numbered from zero."""
    if names is None:
        return tuple(f"{prefix}{position}" for position in range(size))
    try:
        names = tuple(names)
        different = len(set(names))
    except TypeError as error:
        raise InputError(f"{kind} must be a list of {size} labels: {error}.") from None
    if len(names) != size or different != size:
        raise InputError(
            f"{kind} must be {size} different names; got {len(names)}, of which {different} differ."
        )
    return names
