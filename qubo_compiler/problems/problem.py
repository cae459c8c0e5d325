"""What every kind of problem offers the compiler."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qubo_backends.clock import seconds_left
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.relaxation import relaxed_bound

# Up to these sizes a relaxation takes well under a second.
_CHEAP_NON_ZEROS = 50_000
_CHEAP_CURVED_VARIABLES = 300
# An answer that uses the feasibility tolerance can beat a true bound by about this share.
_EXPLAINED_BY_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Lowering:
    """A problem as a program, with the map from its variables back to the user's."""

    program: Program
    readout: AffineMap = IDENTITY
    # A relaxation, where `program` is not convex or is harder to solve only for annealing's sake.
    convex_form: Program | None = None
    # Upper bounds that the problem made up, and that an answer should not reach.
    guessed_upper: Flags | None = None


class Problem(ABC):
    """Named variables and an objective over them."""

    names: tuple[Hashable, ...]
    maximise: bool = False

    @abstractmethod
    def lower(self) -> Lowering: ...

    def lower_for_search(self) -> Lowering:
        """For strategies that solve for the real variables, and so need no grid to suit them."""
        return self.lowering

    @abstractmethod
    def objective(self, values: Floats) -> Any:
        """The user's own objective, with its sign, at one point or at each row of an array."""

    def values(self, points: Floats) -> Floats:
        """The user's values at points of the program."""
        return self.within_bounds(self.lowering.readout(points))

    def within_bounds(self, values: Floats) -> Floats:
        """Undo the round-off by which a value that is made of several parts can miss its bound."""
        return values

    def value_of(self, key: Any, values: Floats) -> Any:
        """What `solution[key]` gives: here, the value of the variable of that name."""
        try:
            return float(values[self.positions_of(key)])
        except (KeyError, TypeError):
            raise KeyError(f"no variable is named {key!r}; solution.names lists them") from None

    def frame_of(self, key: Any, values: Floats) -> Any:
        """What `solution.frame(key)` gives: here, a Series of one value, or of all by name."""
        import pandas as pd

        if key is None:
            return pd.Series(values, pd.Index(self.names, tupleize_cols=False))
        return pd.Series([self.value_of(key, values)], [str(key)])

    def positions_of(self, key: Any) -> Any:
        """Where the variable of that name is among `names`."""
        return self._positions[key]

    def variables_of(self, positions: Any) -> Any:
        """The program's variables that stand for those at these positions among `names`."""
        return positions

    def predict(self, values: Floats, X: Any) -> Any:
        raise InputError(
            f"a {type(self).__name__} makes no predictions; read solution.values instead."
        )

    @property
    def sign(self) -> float:
        """What turns the user's objective into a cost, and back."""
        return -1.0 if self.maximise else 1.0

    @cached_property
    def lowering(self) -> Lowering:
        return self.lower()

    @cached_property
    def search_lowering(self) -> Lowering:
        return self.lower_for_search()

    @property
    def lower_bound(self) -> float | None:
        """The convex relaxation's optimum. When maximising, it bounds the objective from above."""
        if "_bound" not in vars(self):
            bound = relaxed_bound(self._relaxation)
            if bound is None and seconds_left() < 0:
                # A caller with more time may yet find one.
                return None
            vars(self)["_bound"] = None if bound is None else self.sign * bound
        return vars(self)["_bound"]

    @property
    def bound_is_cheap(self) -> bool:
        """Whether `lower_bound` is known already, or worth computing unasked."""
        if "_bound" in vars(self):
            return True
        program = self._relaxation
        if program.objective.curvatures.any():
            return program.size + len(program.constraints) <= _CHEAP_CURVED_VARIABLES
        return program.non_zeros <= _CHEAP_NON_ZEROS

    def gap(self, objective: float) -> float | None:
        """How far a feasible objective is from the bound, as a share of the larger of the two.

        None where there is no bound, or the objective beats it by more than the tolerance explains.
        """
        if (bound := self.lower_bound) is None:
            return None
        program, distance = self._relaxation, self.sign * (objective - bound)
        # An exact fit has a bound of zero, which only round-off keeps an answer from.
        scale = abs(float(program.objective(program.clip(np.zeros(program.size)))))
        slopes = np.abs(program.objective.slope)
        reach = max(abs(objective), abs(bound), slopes[slopes > 0].min() if slopes.any() else 0.0)
        if -distance > _EXPLAINED_BY_TOLERANCE * reach + 1e-15 * scale:
            return None
        if distance <= 1e-15 * scale or max(abs(objective), abs(bound)) == 0:
            return 0.0
        return distance / max(abs(objective), abs(bound))

    @property
    def _relaxation(self) -> Program:
        return self.search_lowering.convex_form or self.search_lowering.program

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {name: at for at, name in enumerate(self.names)}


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
