"""The rounds: several walkers share each job, and one that stalls is kicked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_compiler.encoding.moves import Neighbourhood
from qubo_compiler.solving.moves.followers import Followers
from qubo_compiler.solving.moves.offer import Offer, Readings
from qubo_compiler.solving.moves.opening import first_walkers
from qubo_compiler.solving.moves.sides import with_twins_merged
from qubo_compiler.solving.settled import stating
from qubo_compiler.solving.strategy import Search, Strategy, Task

# The chance that a kick starts from the best point of all, and not from the walker's own.
_FOLLOW = 0.5


def _search(task: Task) -> Search:
    program = replace(task.program, constraints=with_twins_merged(task.program.constraints))
    followers, random = Followers.of(program), np.random.default_rng(task.seed)
    around = Neighbourhood.of(followers.leading if followers else program)
    walkers, steps = first_walkers(task, around, followers, random)
    # Any piece fits as a clique, and then no round waits for an embedding to be searched for.
    options = {"embedding": "clique"} if hasattr(task.backend, "embedding") else {}

    while shares := [(walker, pieces) for walker in walkers if (pieces := walker.pieces())]:
        readings = yield Offer.of(shares, classical_steps=steps, options=options)
        assert isinstance(readings, Readings)
        # Clipping puts any followers back at their lower bounds.
        points = around.program.clip(readings.points)
        for at, (walker, _) in enumerate(shares):
            walker.advance(points[2 * at], points[2 * at + 1], readings.clashed[at])
        leader = min(walkers, key=lambda walker: walker.best_cost)
        for walker in walkers:
            if walker.is_stalled:
                origin = (leader if random.random() < _FOLLOW else walker).best
                walker.kick(walker.centre if origin is None else origin)
    point = walkers[0].centre
    return (yield from stating(program, followers.completed(point) if followers else point))


def _can_take(task: Task) -> bool:
    program = task.program
    return program.is_quadratic and not (program.real.any() and Followers.of(program) is None)


def _suits(task: Task) -> bool:
    """Multipliers need rounds to settle, so a lone submission is better spent on the whole QUBO."""
    return task.rounds != 1 or task.start is not None or task.whole_qubo() is None


MOVES = Strategy(
    "moves",
    "integers alone, or reals that its binaries determine",
    _can_take,
    _search,
    _suits,
    idle_rounds=20,
)
