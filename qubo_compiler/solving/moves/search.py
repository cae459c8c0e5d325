"""The rounds: several walkers share each job, and one that stalls is kicked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_compiler.encoding.moves import Neighbourhood
from qubo_compiler.solving.moves.multipliers import Multipliers
from qubo_compiler.solving.moves.offer import Offer, Readings
from qubo_compiler.solving.moves.opening import relaxed_duals, softest_weights
from qubo_compiler.solving.moves.sides import Sides, with_twins_merged
from qubo_compiler.solving.moves.walker import Walker
from qubo_compiler.solving.settled import stating
from qubo_compiler.solving.strategy import Search, Strategy, Task

# On a chip, longer chains than a clique of this size needs cost more than its bits bring.
_CHIP_PIECE = 20
_MAX_WALKERS, _MAX_PIECES = 8, 32
# Elsewhere large pieces cover ground, and small ones are solved well however rugged they are.
_SIZES = (20_000, 128, 64, 64, 32, 32, 24, 24)
# The stiffest walker's first weights are this many times the softest's.
_STIFFEST = 4.0
# A walker gets a further piece for each so many times its size in choices.
_CHOICES_PER_BIT = 3
# The chance that a kick starts from the best point of all, not the walker's own.
_FOLLOW = 0.5


def _search(task: Task) -> Search:
    program = replace(task.program, rows=with_twins_merged(task.program.rows))
    random, around = np.random.default_rng(task.seed), Neighbourhood.of(program)
    sides, shapes = Sides.of(program, around.kept, task.tolerance), _shapes(task, around.choices)
    starts = [around.start(random, task.start) for _ in shapes]
    duals = relaxed_duals(around, sides, starts[0])
    weights = np.outer(
        np.geomspace(1, _STIFFEST, len(shapes)), softest_weights(around, sides, random)
    )
    walkers = [
        Walker(around, shape, start, Multipliers.initial(sides, duals, weight), random)
        for shape, start, weight in zip(shapes, starts, weights, strict=True)
    ]
    steps = ("choosing moves to offer", *["relaxation (multipliers)"] * bool(duals.any()))
    # Any piece fits as a clique, and then no round waits for an embedding to be searched for.
    options = {"embedding": "clique"} if hasattr(task.backend, "embedding") else {}

    while shares := [(walker, pieces) for walker in walkers if (pieces := walker.pieces())]:
        readings = yield Offer.of(shares, classical_steps=steps, options=options)
        assert isinstance(readings, Readings)
        for at, (walker, _) in enumerate(shares):
            onward, feasible = readings.points[2 * at : 2 * at + 2]
            walker.advance(onward, feasible, readings.clashed[at])
        leader = min(walkers, key=lambda walker: walker.best_cost)
        for walker in walkers:
            if walker.is_stalled:
                origin = (leader if random.random() < _FOLLOW else walker).best
                walker.kick(walker.centre if origin is None else origin)
    return (yield from stating(program, starts[0]))


def _shapes(task: Task, choices: int) -> list[tuple[int, int]]:
    """How many pieces each walker has in a job, and their size."""
    room, clique = task.max_variables, task.backend.limits.max_clique
    if clique:
        size = min(_CHIP_PIECE, clique, room)
        pieces = min(task.backend.room_for(size), room // size, _MAX_PIECES)
        each = int(np.clip(choices // (_CHOICES_PER_BIT * size), 1, pieces))
        return [(each, size)] * min(pieces // each, max(1, _MAX_WALKERS // each))
    shapes: list[tuple[int, int]] = []
    for size in _SIZES:
        # A piece that is small beside the problem would never catch up.
        if not shapes or choices / 10 <= size <= room:
            shapes.append((1, min(size, room)))
            room -= shapes[-1][1]
    return shapes


def _can_take(task: Task) -> bool:
    return task.program.is_quadratic and not task.program.real.any()


def _suits(task: Task) -> bool:
    """Multipliers need rounds to settle, so a lone submission is better spent on the whole QUBO."""
    return task.rounds != 1 or task.start is not None or task.whole_qubo() is None


MOVES = Strategy("moves", "integers alone", _can_take, _search, _suits, idle_rounds=20)
