"""Which strategy takes which task."""

from __future__ import annotations

import logging

from qubo_compiler.solving.cores import CORES
from qubo_compiler.solving.direct import DIRECT
from qubo_compiler.solving.interior import INTERIOR
from qubo_compiler.solving.moves import MOVES, MOVES_THROUGH_DEFINITIONS
from qubo_compiler.solving.regions import REGIONS
from qubo_compiler.solving.strategy import Strategy, Task
from qubo_compiler.solving.subsets import SUBSETS
from qubo_compiler.solving.whole import WHOLE

log = logging.getLogger(__name__)

# It starts from a compiled model, and takes whatever no other strategy does.
REFINE = "refine"

# In order of preference.
STRATEGIES = (CORES, WHOLE, MOVES_THROUGH_DEFINITIONS, SUBSETS, INTERIOR, REGIONS, DIRECT, MOVES)
STRATEGY_NAMES = (*dict.fromkeys(strategy.name for strategy in STRATEGIES), REFINE)


def candidates(name: str | None) -> list[Strategy]:
    """The strategies to try: the one of that name, or with no name all of them."""
    return [strategy for strategy in STRATEGIES if name in (None, strategy.name)]


def is_chosen(strategy: Strategy, task: Task, by_name: bool) -> bool:
    if not (by_name or strategy.suits(task)):
        log.debug("strategy %r: passed over, since another suits the model", strategy.name)
        return False
    if not strategy.can_take(task):
        log.debug("strategy %r: does not apply, since it needs %s", strategy.name, strategy.needs)
        return False
    log.debug("strategy %r: chosen", strategy.name)
    return True


def needs_of(name: str) -> str:
    return next(strategy.needs for strategy in STRATEGIES if strategy.name == name)
