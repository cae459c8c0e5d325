"""The rounds: several trajectories share each job, and one that stalls is kicked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.program import Feature
from qubo_compiler.solving.moves.batch import Batch, BatchSamples, Shares
from qubo_compiler.solving.moves.merit import CostModel
from qubo_compiler.solving.moves.relaxed_rows import with_twins_merged
from qubo_compiler.solving.moves.start import first_trajectories
from qubo_compiler.solving.moves.tuning import TUNING
from qubo_compiler.solving.settled import stating
from qubo_compiler.solving.strategy import RESCORING, Search, Strategy, Task


def _search(task: Task) -> Search:
    program = replace(task.program, constraints=with_twins_merged(task.program.constraints))
    model, random = CostModel.of(program), np.random.default_rng(task.seed)
    trajectories, steps = first_trajectories(task, model, random)
    # Any sub-QUBO fits as a clique, and then no round waits for an embedding to be searched for.
    options = task.backend.clique_options()

    while shares := [(each, own) for each in trajectories if (own := each.subqubos())]:
        steps |= _steps_of(shares, model)
        samples = yield Batch.of(shares, classical_steps=tuple(steps), options=options)
        assert isinstance(samples, BatchSamples)
        for (trajectory, _), selected in zip(shares, samples.selected, strict=True):
            trajectory.advance(selected)
        if model.second_stage or len(trajectories[0].merit.lagrangian.rows):
            steps["weight updates"] = None
        leader = min(trajectories, key=lambda trajectory: trajectory.best_cost)
        for trajectory in trajectories:
            if trajectory.is_stalled:
                origin = (leader if random.random() < TUNING.restart_from_best else trajectory).best
                trajectory.kick(trajectory.current if origin is None else origin)
                steps["random kicks"] = None
    return (yield from stating(program, model.stated(trajectories[0].current[None])[0]))


def _steps_of(shares: Shares, model: CostModel) -> dict[str, None]:
    """The classical steps that make a batch and decode its reads, as an ordered set."""
    applies = {
        "choosing moves to offer": True,
        "evaluating definitions": model.layers or model.maxima,
        "approximating the cost by a quadratic": model.is_approximate,
        "dropping conflicting moves from reads": any(
            each.moves.conflicts.nnz for _, own in shares for each in own
        ),
        RESCORING: True,
        "joining sub-QUBOs": any(len(own) > 1 for _, own in shares),
    }
    return dict.fromkeys(step for step, holds in applies.items() if holds)


def _can_take(task: Task) -> bool:
    return not (task.program.real.any() and CostModel.of(task.program).program.real.any())


def _suits(task: Task) -> bool:
    """Multipliers need rounds to settle, so a lone submission is better spent on the whole QUBO."""
    return task.rounds != 1 or task.start is not None or task.whole_qubo() is None


def _has_definitions_to_spare(task: Task) -> bool:
    """Whether lowering would add rows or variables that evaluation spares the backend."""
    program, rows = task.program, task.program.constraints
    is_square = rows.soft & rows.squared & (rows.lower == rows.upper)
    return not program.is_quadratic and bool(program.definitions or not is_square.all())


MOVES = Strategy(
    "moves",
    "integers alone, or reals that its binaries determine",
    _can_take,
    _search,
    _suits,
    idle_rounds=20,
)
# The same search on the program before it is lowered. It is tried first.
MOVES_THROUGH_DEFINITIONS = replace(
    MOVES,
    suits=lambda task: _has_definitions_to_spare(task) and _suits(task),
    takes=lambda backend: frozenset(Feature),
)
