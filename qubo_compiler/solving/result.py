"""What comes back, as data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import dimod

from qubo_backends.model import Floats
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.problems.problem import Problem
from qubo_compiler.reductions.chain import Step

NO_BACKEND = "none"


@dataclass(frozen=True)
class Round:
    """The best objective after a round, and what that round's own best sample had."""

    objective: float
    feasible: bool
    sampled_objective: float
    num_variables: int


@dataclass(frozen=True, eq=False)
class Alternative:
    """A member of a pool, by what differs from the best solution."""

    values: Floats
    objective: float
    energy: float
    prices: dict[Hashable, float]
    # The discrete variables of the problem's program, by which members are told apart.
    choices: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The fields of a `Solution`, which adds only the ways to show them."""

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
    # "none" where presolve left nothing to anneal.
    backend: str
    emulated: bool
    num_variables: int
    variables_saved: int
    # The samples and the encoding of the round that found the answer.
    sampleset: dimod.SampleSet
    encoding: Encoding
    # One entry for each submission that came back.
    history: tuple[Round, ...]
    # Why the rounds ended early, if they did: "converged", "stalled", "time limit", "infeasible",
    # or the failure.
    stopped: str | None = None
    # The names of the classical steps that shaped the answer.
    classical_steps: tuple[str, ...] = ()
    strategy: str | None = None
    # What each broken soft constraint costs, by name. The objective includes it.
    prices: dict[Hashable, float] = field(default_factory=dict)
    # The time of the call that gave it. None where the samples came from elsewhere.
    seconds: float | None = None
    # The members of the pool, best first, if one was asked for.
    alternatives: tuple[Alternative, ...] = ()
    # The objective of the feasible point that classical steps built before anything was sent.
    first_objective: float | None = None
    # When `stopped` is "infeasible": constraints that cannot all hold, but can without any one.
    conflict: tuple[Hashable, ...] = ()
    # The program's size as given and after each reduction, and the structure found in what is left.
    reductions: tuple[Step, ...] = ()
    structure: tuple[str, ...] = ()
    # On an emulator: the most submissions that the same call would make to the real device.
    device_jobs: int | None = None

    @property
    def improved(self) -> bool | None:
        """Whether the rounds found anything better than the first point. None if there was none."""
        if (first := self.first_objective) is None:
            return None
        return self.problem.sign * (first - self.objective) > 1e-9 * abs(first)

    @property
    def pool(self) -> tuple[Self, ...]:
        """Feasible solutions whose discrete choices differ, best first: as many as `pool=` allowed.

        Their `values`, `objective`, `energy` and `prices` are their own. The rest is this run's.
        """
        alone = replace(self, alternatives=())
        others = [
            replace(
                alone, values=it.values, objective=it.objective, energy=it.energy, prices=it.prices
            )
            for it in self.alternatives[1:]
        ]
        return (alone, *others) if self.feasible else ()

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
        is_beaten = self.feasible and self.gap is None
        return None if is_beaten else self.problem.lower_bound

    @property
    def gap(self) -> float | None:
        """The distance to `lower_bound`, as a share of the larger of that and the objective.

        None where there is no bound, or the answer is infeasible.
        """
        return self.problem.gap(self.objective) if self.feasible else None

    @property
    def still_improving(self) -> bool:
        """Whether all rounds were used, and the last quarter of them still made progress."""
        if self.stopped or len(self.history) < 2:
            return False
        then = self.history[-1 - max(1, len(self.history) // 4)]
        gain = abs(then.objective - self.objective) > 1e-6 * abs(self.objective)
        return gain or then.feasible != self.feasible

    @property
    def info(self) -> dict[str, Any]:
        """What the backend reported, such as the share of broken chains."""
        return self.sampleset.info

    def predict(self, X: Any) -> Any:
        return self.problem.predict(self.values, X)

    def as_dict(self) -> dict[Hashable, float]:
        """The values by name."""
        return dict(zip(self.problem.names, self.values.tolist(), strict=True))

    def frame(self, key: Any = None) -> Any:
        """A `Model`'s array or expression as a pandas Series or DataFrame, with its labels.

        The last axis gives the columns, and the others the index. With no key, every variable.
        """
        return self.problem.frame_of(key, self.values)

    def __getitem__(self, key: Any) -> Any:
        """The value of a variable by name, or of a `Model`'s array or expression in its shape."""
        return self.problem.value_of(key, self.values)

    # Indexing does not make it a sequence.
    __iter__ = None
