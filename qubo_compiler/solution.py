"""What comes back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import dimod

from qubo_backends.model import Floats
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.explain.markup import solution_html
from qubo_compiler.explain.text import describe_solution
from qubo_compiler.problems.problem import Problem


@dataclass(frozen=True)
class Round:
    """The best objective after a round, and what that round's own best sample had."""

    objective: float
    feasible: bool
    sampled_objective: float
    num_variables: int


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The decoded best sample of the backend that it names."""

    problem: Problem
    # In the order of `names`.
    values: Floats
    # The user's own, with its sign and without penalties.
    objective: float
    # The sample's energy in its round's QUBO.
    energy: float
    # The amount by which each violated constraint is missed, by name.
    violations: dict[Hashable, float]
    # The objective at the first encoding's centre: what the pilot gave before any annealing.
    start_objective: float
    backend: str
    emulated: bool
    num_variables: int
    variables_saved: int
    # The samples and the encoding of the round that found the answer.
    sampleset: dimod.SampleSet
    encoding: Encoding
    # One entry for each submission that came back.
    history: tuple[Round, ...]
    # Why the rounds ended early, if they did: "converged", or the failure.
    stopped: str | None = None

    @property
    def names(self) -> list[Hashable]:
        return list(self.problem.names)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def penalty(self) -> float:
        """The part of the energy that is not the objective."""
        penalty = self.energy - self.problem.sign * self.objective
        return penalty if abs(penalty) > 1e-9 * abs(self.energy) else 0.0

    @property
    def lower_bound(self) -> float | None:
        """The convex relaxation's optimum, computed on demand; None where there is none."""
        return self.problem.lower_bound

    @property
    def info(self) -> dict[str, Any]:
        """What the backend reported, such as the share of broken chains."""
        return self.sampleset.info

    def predict(self, X: Any) -> Any:
        return self.problem.predict(self.values, X)

    def as_dict(self) -> dict[Hashable, float]:
        """The values by name."""
        return dict(zip(self.problem.names, self.values.tolist(), strict=True))

    def __repr__(self) -> str:
        return describe_solution(self)

    def _repr_html_(self) -> str:
        return solution_html(self)
