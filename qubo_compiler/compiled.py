"""A compiled problem: look at it, check it against a device, solve it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dimod
import numpy as np

from qubo_backends import Backend, BinaryModel, FitReport, Job, Status, get_backend
from qubo_backends.arguments import real_number, whole_number
from qubo_backends.clock import now
from qubo_backends.errors import InputError, PrecisionWarning, warn
from qubo_backends.model import Floats
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.registry import DEFAULT_BACKEND, BackendLike
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.explain.bit_names import bit_names
from qubo_compiler.explain.markup import plan_html
from qubo_compiler.explain.plan import Plan, make_plan, variables_saved
from qubo_compiler.explain.text import describe_plan
from qubo_compiler.problems.problem import Problem
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.qubo.noise import noise_warning
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.solution import Solution, solution_of
from qubo_compiler.solving.diagnosis import conflict_of
from qubo_compiler.solving.interactive import ends_its_loop, status_line
from qubo_compiler.solving.loop import Outcome, Progress, counting, run_rounds, sender
from qubo_compiler.solving.refinement import proposal_for, refine
from qubo_compiler.solving.samples import sample_array
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.settled import settled
from qubo_compiler.solving.stopping import INFEASIBLE, Stopping
from qubo_compiler.solving.strategy import Proposal, Search


@dataclass(frozen=True, eq=False, repr=False)
class Compiled:
    """What `compile` returns. In each method, `options` are the backend's own."""

    decoder: Decoder
    qubo: Qubo
    # The belief that the ranges or pairs came from, if one was needed.
    pilot: Pilot | None = None
    # The published pairs, where a basis or a plan was given.
    sharing_plan: SharingPlan | None = None
    chose_ranges: bool = False
    # The classical work behind the ranges, the shared bits and the weights, by name.
    classical_steps: tuple[str, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.decoder.problem

    @property
    def model(self) -> BinaryModel:
        """What a backend is given."""
        return self.qubo.model

    @cached_property
    def bqm(self) -> dimod.BinaryQuadraticModel:
        """Built on first use. Its energy is the decoded point's cost plus any penalties.

        It is the caller's own copy: changing it does not change what `solve` submits.
        """
        return self.model.factors.to_bqm() if self.model.factors else self.model.bqm.copy()

    @cached_property
    def labels(self) -> tuple[Hashable, ...]:
        """A name for each variable of `bqm`, in order: `x[ann,night]`, `weight.slack[2]`, …"""
        if self.qubo.given is not None:
            return tuple(self.model.variables)
        return bit_names(self.qubo, self.encoding, self.problem.names)

    @cached_property
    def labelled_bqm(self) -> dimod.BinaryQuadraticModel:
        """`bqm` with `labels` for its variables. `decode` and `solution_from` take its samples."""
        names = dict(zip(self.model.variables, self.labels, strict=True))
        return self.model.bqm.relabel_variables(names, inplace=False)

    @property
    def num_variables(self) -> int:
        return self.model.num_variables

    @cached_property
    def encoding(self) -> Encoding:
        """From the BQM's variables to the user's."""
        return self.decoder.encoding(self._first)

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.decoder, self.qubo, self.pilot, self.sharing_plan)

    def explain(self) -> str:
        """The reductions, each variable's range and step, who shares what, and the loss."""
        return describe_plan(self.plan)

    def decode(self, sample: Any) -> Floats:
        """The user's values (variables,) for one sample, a mapping or a vector; or a row each."""
        points = self.qubo.encoding.decode(self._bits(sample).clip(min=0))
        values = self.decoder.values(self.qubo.program.clip(points))
        several = isinstance(sample, dimod.SampleSet) or len(values) > 1 or np.ndim(sample) == 2
        return values if several else values[0]

    def check(
        self, backend: BackendLike = DEFAULT_BACKEND, *, rounds: int = 1, **options: Any
    ) -> FitReport:
        """Whether the model fits, and what `rounds` of it may cost. It needs no network."""
        report = get_backend(backend, **options).check(self.model)
        report = replace(report, warning=noise_warning(self.qubo, report))
        return report.times(whole_number("rounds", rounds))

    def warn_of_noise(self, backend: Backend) -> None:
        """Raise the `warning` of `check` as a `PrecisionWarning`, before anything is sent."""
        may_drown = backend.limits.max_clique and self.qubo.penalised.any()
        if may_drown and (warning := self.check(backend).warning):
            warn(warning, PrecisionWarning)

    def payload(self, backend: BackendLike, **options: Any) -> Any:
        """The request that `submit` would send, without sending it."""
        return get_backend(backend, **options).payload(self.model)

    @ends_its_loop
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
        if "job_file" in options or "pool" in options:
            wanted = "job file" if "job_file" in options else "pool"
            raise InputError(f"for a {wanted}, call qubo_compiler.solve(compiled, backend, …).")
        started, chosen = now(), get_backend(backend, **options)
        rounds, seed = whole_number("rounds", rounds), whole_number("seed", seed, least=0)
        tolerance = real_number("tolerance", tolerance, least=0)
        search, stopping = self.search(rounds, tolerance), Stopping(self.problem, tolerance, rounds)
        self.warn_of_noise(chosen)
        with status_line(progress, self.problem.sign) as status:
            report = counting(status.after_round if status else progress, rounds)
            outcome = run_rounds(search, self.decoder, sender(chosen), stopping, seed, report)
        solution, jobs = self.solution(outcome, chosen.name), rounds if outcome.emulated else None
        if solution.stopped == INFEASIBLE:
            solution = replace(solution, conflict=conflict_of(self.problem, tolerance))
        return replace(solution, seconds=now() - started, device_jobs=jobs)

    def submit(
        self, backend: BackendLike = DEFAULT_BACKEND, *, seed: int = 0, **options: Any
    ) -> Submission:
        """Check the model and send it once, without waiting for a remote answer."""
        chosen = get_backend(backend, **options)
        self.warn_of_noise(chosen)
        job = chosen.submit(self.model, whole_number("seed", seed, least=0))
        return Submission(self, chosen.name, job)

    def attach(
        self, backend: BackendLike, job: str | Mapping[str, Any], **options: Any
    ) -> Submission:
        """An earlier submission of this model, from its id or its ticket. Nothing is sent."""
        chosen = get_backend(backend, **options)
        ticket = {"id": job} if isinstance(job, str) else job
        mark = ticket.get("encoding") if isinstance(ticket, Mapping) else None
        if mark is not None and not self.encoding.has_mark(mark):
            raise InputError(
                "the job was sent with another encoding than this model has, so its bits would be "
                "misread. The service keeps it. Attach it to the model that was submitted: save "
                "and load keep one as it is, and compiling again may not."
            )
        return Submission(self, chosen.name, chosen.attach(self.model, ticket))

    def solution_from(
        self, samples: Any, *, backend: str = "external", tolerance: float = DEFAULT_TOLERANCE
    ) -> Solution:
        """The solution for samples that were found elsewhere. Their energies are recomputed."""
        tolerance = real_number("tolerance", tolerance, least=0)
        return self._decoded(self.model.sampleset(self._bits(samples)), backend, tolerance)

    def search(self, rounds: int | None, tolerance: float) -> Search:
        """The proposals of a run that starts from this QUBO, for the loop of rounds."""
        convex_form = self.decoder.lowering.convex_form or self.decoder.lowering.program
        is_convex = rounds != 1 and convex_form.real.any() and convex_form.objective.is_convex
        refinement = refine(self.qubo, self._first, rounds, bool(is_convex), tolerance)
        return settled(self.qubo.program, tolerance) or refinement

    def solution(self, outcome: Outcome, backend: str, strategy: str | None = None) -> Solution:
        """The solution for what the loop of rounds found."""
        steps = self.decoder.reduced.classical_steps + self.classical_steps
        saved = self._variables_saved
        return solution_of(
            outcome, self.decoder, backend, steps, variables_saved=saved, strategy=strategy
        )

    def _bits(self, samples: Any) -> np.ndarray:
        return sample_array(self.model, samples, lambda: self.labels)

    def _decoded(self, sampleset: dimod.SampleSet, backend: str, tolerance: float) -> Solution:
        samples = self._first.decoded(sampleset, self.qubo.program)
        answer = self.decoder.best_answer(self._first, sampleset, samples, tolerance)
        return self.solution(Outcome.of(answer), backend)

    @cached_property
    def _first(self) -> Proposal:
        proposal = proposal_for(self.qubo)
        return proposal if self.chose_ranges else replace(proposal, on_edge=None)

    @cached_property
    def _variables_saved(self) -> int:
        return variables_saved(self.qubo, self.pilot, self.sharing_plan)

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
        ticket = self.job.ticket()
        return ticket and ticket | {"encoding": self.compiled.encoding.mark.tolist()}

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
