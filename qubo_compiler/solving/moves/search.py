"""The rounds: several trajectories share each job, and one that stalls is kicked."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

import numpy as np

from qubo_backends.program import Feature, Program
from qubo_backends.program.highs import seconds_left
from qubo_backends.program.matrices import is_identity
from qubo_backends.structure import structure_of
from qubo_backends.structure.routes import Routes
from qubo_compiler.solving.moves.batch import Batch, BatchSamples, Shares
from qubo_compiler.solving.moves.flattening import senses
from qubo_compiler.solving.moves.merit import CostModel
from qubo_compiler.solving.moves.start import compound_trajectory, first_trajectories
from qubo_compiler.solving.moves.trajectory import Trajectory
from qubo_compiler.solving.moves.tuning import TUNING
from qubo_compiler.solving.settled import stating
from qubo_compiler.solving.strategy import RESCORING, Search, Strategy, Task


def _search(task: Task) -> Search:
    model, random = CostModel.of(task.program, _routes(task)), np.random.default_rng(task.seed)
    trajectories, steps = first_trajectories(task, model, random)
    leader = min(trajectories, key=lambda trajectory: trajectory.best_cost)
    compound = None
    if _needs_compound_moves(task, leader):
        compound = compound_trajectory(task, random, trajectories[-1].shape)
    # Any sub-QUBO fits as a clique, and then no round waits for an embedding to be searched for.
    options = task.backend.clique_options()

    for number in count():
        shares, others = [], trajectories
        # Compound moves take the last trajectory's bits. If that is the only one, they take turns.
        has_turn = len(others) > 1 or number % 2 == 0 or model.program.real.any()
        if compound and has_turn and leader.best is not None:
            if leader.best_cost < compound.best_cost:
                compound.current = compound.merit.model.searched(leader.best)
                compound.record(compound.current)
            if own := compound.subqubos():
                shares, others = [(compound, own)], others[:-1]
                steps["compound moves (relaxation and rounding)"] = None
        # No other move changes a real variable.
        others = [] if shares and model.program.real.any() else others
        if not (shares := _shares_of(others) + shares):
            break
        steps |= _steps_of(shares, model)
        samples = yield Batch.of(shares, classical_steps=tuple(steps), options=options)
        assert isinstance(samples, BatchSamples)
        for (trajectory, _), selected in zip(shares, samples.selected, strict=True):
            trajectory.advance(selected)
        if model.second_stage or len(trajectories[0].merit.lagrangian.rows):
            steps["weight updates"] = None
        leader = min([*(each for each, _ in shares[::-1]), leader], key=lambda each: each.best_cost)
        for trajectory, _ in shares:
            if trajectory.is_stalled:
                origin = leader if random.random() < TUNING.restart_from_best else trajectory
                trajectory.kick(origin.best)
                steps["random kicks"] = None
    return (yield from stating(task.program, model.stated(trajectories[0].current[None])[0]))


def _shares_of(trajectories: list[Trajectory]) -> Shares:
    """Once the time is up, a round goes out with the sub-QUBOs that it has."""
    shares: Shares = []
    for trajectory in trajectories:
        if (not shares or seconds_left() > 0) and (own := trajectory.subqubos()):
            shares.append((trajectory, own))
    return shares


def _routes(task: Task) -> Routes | None:
    """Tour moves need routes to start from, and cannot carry along a variable that sums arcs."""
    program, start = task.program, task.start
    if start is None or not (program.is_quadratic and program.satisfied(start, task.tolerance)):
        return None
    routes = structure_of(program).routes
    return routes if routes and is_identity(routes.sums.matrix) else None


def _needs_compound_moves(task: Task, trajectory: Trajectory) -> bool:
    """Whether rows tie the variables so closely that few single moves are feasible."""
    program, rows = task.program, trajectory.merit.lagrangian.rows
    is_tied = task.pilot.is_linear and (rows.equal.any() or structure_of(program).indicators)
    is_tied = is_tied or program.real.any()
    return bool(is_tied and not trajectory.around.routes and task.pilot.vertex)


def _steps_of(shares: Shares, model: CostModel) -> dict[str, None]:
    """The classical steps that make a batch and decode its reads, as an ordered set."""
    applies = {
        "choosing moves to offer": True,
        "evaluating definitions": model.layers or model.maxima,
        "approximating the cost by a quadratic": model.is_pairwise or model.maxima,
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
    """A lone submission is better spent on the whole QUBO only where its penalties are gentle.

    They are if there is no objective for them to drown, or if each only forbids two bits together.
    A chip's chains and noise lose even those.
    """
    if task.rounds != 1 or task.start is not None:
        return True
    is_chip = task.backend.limits.max_clique is not None
    if (is_chip and not task.has_penalty) or (qubo := task.whole_qubo()) is None:
        return True
    groups = structure_of(qubo.program).groups
    packing = groups.rows[groups.at_most_one & ~groups.one_hot]
    is_gentle = np.isin(np.flatnonzero(qubo.penalised), packing).all()
    return not (task.has_penalty or is_gentle or not qubo.program.has_objective)


def _has_definitions_to_spare(task: Task) -> bool:
    """Whether lowering would add rows or variables that evaluation spares the backend."""
    program, rows = task.program, task.program.constraints
    is_square = rows.soft & rows.squared & (rows.lower == rows.upper)
    return not program.is_quadratic and bool(program.definitions or not is_square.all())


def _orders_events(program: Program) -> bool:
    """Whether definitions read start times, which after lowering take no bits themselves."""
    definitions = program.definitions
    timed = definitions.downstream(program.decisions & ~program.binary) & (senses(definitions) != 0)
    is_disjunction = program.constraints.involved[definitions.targets[timed]].any()
    return bool(timed.any() and (is_disjunction or structure_of(program).precedences))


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
    can_take=lambda task: _can_take(task) and not _orders_events(task.program),
    suits=lambda task: _has_definitions_to_spare(task) and _suits(task),
    takes=lambda backend: frozenset(Feature),
)
