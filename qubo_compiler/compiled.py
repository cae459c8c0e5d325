"""A compiled problem: look at it, check it against a device, solve it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from qubo_backends import FitReport, Job, Status, get_backend
from qubo_backends.arguments import real_number, whole_number
from qubo_backends.errors import InputError, RangeWarning, warn
from qubo_backends.model import Floats
from qubo_backends.registry import DEFAULT_BACKEND, BackendLike
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.explain.markup import plan_html
from qubo_compiler.explain.plan import Plan, make_plan, variables_saved
from qubo_compiler.explain.text import describe_plan
from qubo_compiler.problems.problem import Problem
from qubo_compiler.program.rows import DEFAULT_TOLERANCE
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.solution import Solution
from qubo_compiler.solving.loop import Outcome, Progress, run_rounds
from qubo_compiler.solving.scoring import best_answer, sample_array
from qubo_compiler.stage import BinaryStage, Stage


@dataclass(frozen=True, eq=False, repr=False)
class Compiled:
    """What `compile` returns. In each method, `options` are the backend's own."""

    stage: Stage | BinaryStage
    # The belief that the ranges or pairs came from, if one was needed.
    pilot: Pilot | None = None
    # The published pairs, where a basis or a plan was given.
    sharing_plan: SharingPlan | None = None
    chose_ranges: bool = False

    @property
    def problem(self) -> Problem:
        return self.stage.problem

    @cached_property
    def bqm(self) -> dimod.BinaryQuadraticModel:
        """Built on first use. Its energy is the decoded point's cost plus any penalties.

        It is the caller's own copy: changing it does not change what `solve` submits.
        """
        model = self.stage.model
        return model.factors.to_bqm() if model.factors else model.bqm.copy()

    @property
    def num_variables(self) -> int:
        return self.stage.model.num_variables

    @property
    def encoding(self) -> Encoding:
        return self.stage.encoding

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.stage, self.pilot, self.sharing_plan)

    def explain(self) -> str:
        """Each variable's range and step, who shares what, the bits saved and the expected loss."""
        return describe_plan(self.plan)

    def decode(self, sample: Any) -> Floats:
        """The user's values for one sample, a mapping or a vector; for several, a row each."""
        values = self.stage.values(self.stage.points(sample_array(self.stage.model, sample)))
        several = isinstance(sample, dimod.SampleSet) or len(values) > 1 or np.ndim(sample) == 2
        return values if several else values[0]

    def check(self, backend: BackendLike = DEFAULT_BACKEND, **options: Any) -> FitReport:
        """Whether the model fits the backend. It needs no token and no network."""
        return get_backend(backend, **options).check(self.stage.model)

    def payload(self, backend: BackendLike, **options: Any) -> Any:
        """The request that `submit` would send, without sending it."""
        return get_backend(backend, **options).payload(self.stage.model)

    def solve(
        self,
        backend: BackendLike = DEFAULT_BACKEND,
        *,
        seed: int = 0,
        rounds: int = 1,
        tolerance: float = DEFAULT_TOLERANCE,
        progress: Progress | None = None,
        **options: Any,
    ) -> Solution:
        """Check the model, submit it at most `rounds` times, and decode the best sample.

        Each round after the first re-centres and rescales the ranges. A constraint counts as met
        within `tolerance`. `progress(done, rounds)` is called after each round.
        """
        chosen = get_backend(backend, **options)
        rounds, seed = whole_number("rounds", rounds), whole_number("seed", seed, least=0)
        tolerance = real_number("tolerance", tolerance, least=0)
        if not (progress is None or callable(progress)):
            raise InputError(f"progress must be a function of (done, rounds); got {progress!r}.")
        outcome = run_rounds(self.stage, chosen, rounds, seed, tolerance, progress)
        return self._solution(outcome, chosen.name)

    def submit(
        self, backend: BackendLike = DEFAULT_BACKEND, *, seed: int = 0, **options: Any
    ) -> Submission:
        """Check the model and send it once, without waiting for a remote answer."""
        chosen = get_backend(backend, **options)
        job = chosen.submit(self.stage.model, whole_number("seed", seed, least=0))
        return Submission(self, chosen.name, job)

    def attach(
        self, backend: BackendLike, job: str | Mapping[str, Any], **options: Any
    ) -> Submission:
        """An earlier submission of this model, from its id or its ticket. Nothing is sent."""
        chosen = get_backend(backend, **options)
        ticket = {"id": job} if isinstance(job, str) else job
        return Submission(self, chosen.name, chosen.attach(self.stage.model, ticket))

    def solution_from(
        self, samples: Any, *, backend: str = "external", tolerance: float = DEFAULT_TOLERANCE
    ) -> Solution:
        """The solution for samples that were found elsewhere. Their energies are recomputed."""
        tolerance = real_number("tolerance", tolerance, least=0)
        return self._decoded(
            self.stage.model.sampleset(sample_array(self.stage.model, samples)), backend, tolerance
        )

    def _decoded(self, sampleset: dimod.SampleSet, backend: str, tolerance: float) -> Solution:
        return self._solution(Outcome.of(best_answer(self.stage, sampleset, tolerance)), backend)

    def _solution(self, outcome: Outcome, backend: str) -> Solution:
        best = outcome.best
        if self.chose_ranges or best.stage is not self.stage:
            _warn_of_edges(outcome)
        return Solution(
            problem=self.problem,
            values=best.values,
            objective=best.objective,
            energy=best.energy,
            violations=best.violations,
            start_objective=float(self.problem.objective(self.stage.start)) + 0.0,
            backend=backend,
            emulated=bool(best.sampleset.info.get("emulated")),
            num_variables=max(entry.num_variables for entry in outcome.history),
            variables_saved=self._variables_saved,
            sampleset=best.sampleset,
            encoding=best.stage.encoding,
            history=outcome.history,
            stopped=outcome.stopped,
        )

    @cached_property
    def _variables_saved(self) -> int:
        return variables_saved(self.stage, self.pilot, self.sharing_plan)

    def __repr__(self) -> str:
        return f"Compiled({self.problem!r} in {self.num_variables:,} binary variables)"

    def _repr_html_(self) -> str:
        return plan_html(self.plan)


@dataclass(frozen=True, eq=False, repr=False)
class Submission:
    """A job whose result is a `Solution`. Asking again never submits again."""

    compiled: Compiled
    backend: str
    job: Job

    @property
    def id(self) -> str:
        return self.job.id

    def status(self) -> Status:
        return self.job.status()

    def ticket(self) -> dict[str, Any] | None:
        """What `compiled.attach` needs in another process; None if no service keeps the job."""
        return self.job.ticket()

    def cancel(self) -> bool:
        """Ask the service to drop the job, and say whether it did."""
        return self.job.cancel()

    def result(
        self, timeout: float | None = None, *, tolerance: float = DEFAULT_TOLERANCE
    ) -> Solution:
        tolerance = real_number("tolerance", tolerance, least=0)
        return self.compiled._decoded(self.job.result(timeout), self.backend, tolerance)

    def __repr__(self) -> str:
        return f"Submission({self.id!r} on {self.backend})"


def _warn_of_edges(outcome: Outcome) -> None:
    best, stage = outcome.best, outcome.best.stage
    if isinstance(stage, BinaryStage):
        return
    guessed, program = stage.problem.lowering.guessed_upper, stage.problem.lowering.program
    if guessed is not None and (stage.points(best.bits) >= program.upper - 1e-9)[guessed].any():
        warn(
            "a weight reached the limit that was guessed for collinear features, so a better fit "
            "may exist. Drop duplicated columns, or set l2.",
            RangeWarning,
        )
    # After several rounds an edge only matters while the cost is still falling.
    costs = [entry.objective for entry in outcome.history[-2:]]
    settled = len(costs) == 2 and math.isclose(costs[0], costs[1], rel_tol=1e-6)
    if not (settled or outcome.stopped == "converged") and stage.grid.on_edge(best.bits).any():
        warn(
            "the answer sits on the edge of a range that the compiler chose, so a better one may "
            "lie beyond. Solve with more rounds, which widen the range, or give bounds or a Pilot.",
            RangeWarning,
        )
