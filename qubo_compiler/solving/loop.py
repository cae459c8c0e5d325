"""Solve, refine and solve again, keeping the best answer so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qubo_backends import Backend, JobPendingError
from qubo_backends.errors import QuboError, RoundsWarning, warn
from qubo_compiler.solution import Round
from qubo_compiler.solving.scoring import Answer, best_answer, sample_array
from qubo_compiler.solving.search import begin_search
from qubo_compiler.stage import BinaryStage, Stage

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Outcome:
    best: Answer
    history: tuple[Round, ...]
    stopped: str | None = None

    @classmethod
    def of(cls, answer: Answer, earlier: Outcome | None = None) -> Outcome:
        best = earlier.best if earlier and earlier.best.rank <= answer.rank else answer
        size = answer.stage.model.num_variables
        entry = Round(best.objective, not best.violations, answer.objective, size)
        return cls(best, (*(earlier.history if earlier else ()), entry))


def run_rounds(
    stage: Stage | BinaryStage,
    backend: Backend,
    rounds: int,
    seed: int,
    tolerance: float,
    progress: Progress | None,
) -> Outcome:
    """At most `rounds` submissions. Once one has come back, no failure loses its answer."""
    outcome = None
    try:
        for answer in _answers(stage, backend, rounds, seed, tolerance):
            outcome = Outcome.of(answer, outcome)
            if progress:
                progress(len(outcome.history), rounds)
    except (QuboError, KeyboardInterrupt) as error:
        if outcome is None:
            raise
        cause = str(error) or "interrupted"
        if isinstance(error, JobPendingError):
            # Its advice to fetch the job does not hold, as that round's model is not kept.
            cause = f"job {error.job_id} did not finish in time, and is abandoned"
        done = len(outcome.history)
        warn(f"stopped after round {done} with the best answer so far: {cause}", RoundsWarning)
        return Outcome(outcome.best, outcome.history, cause)
    assert outcome is not None
    stopped = "converged" if len(outcome.history) < rounds else None
    return Outcome(outcome.best, outcome.history, stopped)


def _answers(
    stage: Stage | BinaryStage, backend: Backend, rounds: int, seed: int, tolerance: float
) -> Iterator[Answer]:
    search = begin_search(stage, rounds) if isinstance(stage, Stage) and rounds > 1 else None
    for done in range(1, rounds + 1):
        sampleset = backend.submit(stage.model, seed).result()
        yield best_answer(stage, sampleset, tolerance)
        if done == rounds or stage.model.num_variables == 0:
            return
        seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        if search:
            samples = sample_array(stage.model, sampleset)[np.argsort(sampleset.record.energy)]
            search = search.advance(samples, tolerance)
            if search is None:
                return
            stage = search.stage
