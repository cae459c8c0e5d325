"""The one loop of rounds: propose, submit, decode, score, and keep the best answer so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import dimod
import numpy as np

from qubo_backends import Backend, Job, JobPendingError, get_backend
from qubo_backends.clock import now
from qubo_backends.errors import InputError, QuboError, RoundsWarning, warn, worded
from qubo_backends.program import Program
from qubo_compiler.solving.result import Round
from qubo_compiler.solving.scoring import Answer, Decoder
from qubo_compiler.solving.stopping import CONVERGED, INTERRUPTED, Stopping
from qubo_compiler.solving.strategy import RESCORING, Proposal, Search

Progress = Callable[[int, int], None]
# Takes a proposal and a seed to a backend, and waits for the samples.
Submit = Callable[[Proposal, int], dimod.SampleSet]


class OtherRun(InputError):
    """The submissions on record are not those that this call would make."""


@dataclass(frozen=True, eq=False)
class Outcome:
    first: Proposal
    best: Answer
    latest: Answer
    history: tuple[Round, ...] = ()
    # The rank of the best answer after each round.
    ranks: tuple[tuple[float, ...], ...] = ()
    classical_steps: tuple[str, ...] = ()
    emulated: bool = False
    stopped: str | None = None
    # What ended the run, if it was a failure.
    error: BaseException | None = field(default=None, repr=False)

    @classmethod
    def of(cls, answer: Answer, earlier: Outcome | None = None) -> Outcome:
        """A model with no variables is sent nowhere, and so is not a round."""
        so_far, info = earlier or cls(answer.proposal, answer, answer), answer.sampleset.info
        best = so_far.best if so_far.best.rank <= answer.rank else answer
        size = answer.proposal.model.num_variables
        entry = Round(best.objective, not best.violations, answer.objective, size)
        steps = (*answer.proposal.classical_steps, *info.get("classical_steps", ()))
        if size and answer.sampleset.record.energy.min() < answer.energy:
            steps += (RESCORING,)
        return cls(
            so_far.first,
            best,
            answer,
            so_far.history + (entry,) * bool(size),
            so_far.ranks + (best.rank,) * bool(size),
            tuple(dict.fromkeys(so_far.classical_steps + steps)),
            so_far.emulated or bool(info.get("emulated")),
        )

    def beside(self, first_point: Answer | None) -> Outcome:
        """With the first point as the answer if no sample is as good. The samples stay."""
        if first_point is None or self.best.rank[:2] <= first_point.rank[:2]:
            return self
        kept = {name: getattr(self.best, name) for name in ("proposal", "sampleset", "bits")}
        return replace(self, best=replace(first_point, **kept))


def run_rounds(
    search: Search,
    decoder: Decoder,
    submit: Submit,
    stopping: Stopping,
    seed: int,
    progress: Callable[[Outcome], None] | None = None,
) -> Outcome:
    """Once one submission has come back, no failure loses its answer."""
    outcome, proposal, began = None, next(search), now()
    try:
        while True:
            sampleset = submit(proposal, seed)
            samples = proposal.decoded(sampleset, decoder.reduced.program)
            answer = decoder.best_answer(proposal, sampleset, samples, stopping.tolerance)
            outcome = Outcome.of(answer, outcome)
            if progress:
                progress(outcome)
            if sampleset.info.get("interrupted"):
                raise KeyboardInterrupt
            # A strategy that limits its own rounds fits the next into whatever time is left.
            needed = 0.0 if "time_limit" in proposal.options else now() - began
            reason = stopping.reason(outcome.best, outcome.ranks, needed)
            if reason or len(outcome.history) == stopping.rounds:
                return replace(outcome, stopped=reason)
            began = now()
            proposal = search.send(samples)
            seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    except StopIteration as end:
        assert outcome is not None
        proved = end.value and not outcome.best.violations
        return replace(outcome, stopped=CONVERGED if proved else stopping.verdict(outcome.best))
    except (QuboError, KeyboardInterrupt) as error:
        if outcome is None or isinstance(error, OtherRun):
            raise
        return replace(outcome, stopped=cut_short(len(outcome.history), error), error=error)


def sender(backend: Backend) -> Submit:
    return lambda proposal, seed: start_job(backend, proposal, seed).result()


def start_job(backend: Backend, proposal: Proposal, seed: int) -> Job:
    backend = get_backend(backend, **proposal.options)
    if isinstance(proposal.model, Program):
        return backend.submit_constrained(proposal.model, seed)
    return backend.submit(proposal.model, seed)


def counting(progress: Progress | None, rounds: int) -> Callable[[Outcome], None] | None:
    """A user's `progress(done, rounds)`, as the loop calls it."""
    if progress is None:
        return None
    if not callable(progress):
        raise InputError(f"progress must be a function of (done, rounds); got {progress!r}.")
    return lambda outcome: progress(len(outcome.history), rounds)


def cut_short(done: int, error: BaseException) -> str:
    """Warn that the run has ended after `done` rounds, and say why."""
    cause = str(error) or INTERRUPTED
    if isinstance(error, JobPendingError):
        advice = worded(". A run that has a job_file goes on from such a job", "")
        cause = f"job {error.job_id} did not finish in time{advice}"
    warn(f"stopped after round {done} with the best answer so far: {cause}", RoundsWarning)
    return cause
