"""Which strategy takes which task."""

from __future__ import annotations

from collections.abc import Iterable

from qubo_compiler.solving.direct import DIRECT
from qubo_compiler.solving.interior import INTERIOR
from qubo_compiler.solving.moves import MOVES
from qubo_compiler.solving.strategy import Strategy, Task
from qubo_compiler.solving.subsets import SUBSETS
from qubo_compiler.solving.whole import WHOLE

# It starts from a compiled model, and takes whatever no other strategy does.
REFINE = "refine"

# In order of preference. The first list sees the program before anything in it is lowered.
UNLOWERED = (WHOLE,)
LOWERED = (SUBSETS, INTERIOR, DIRECT, MOVES)

STRATEGY_NAMES = (*(strategy.name for strategy in UNLOWERED + LOWERED), REFINE)


def choose_strategy(among: Iterable[Strategy], task: Task, name: str | None) -> Strategy | None:
    """The one of that name, or with no name the first that suits the task; or else None."""
    for strategy in among:
        if (strategy.name == name if name else strategy.suits(task)) and strategy.can_take(task):
            return strategy
    return None


def needs_of(name: str) -> str:
    return next(strategy.needs for strategy in UNLOWERED + LOWERED if strategy.name == name)
