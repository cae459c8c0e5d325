"""A QUBO within its budget. Slacks are counted before anything is built."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from qubo_backends.errors import InputError, parameter, worded
from qubo_backends.program import Program
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.qubo.build import Qubo, build_qubo
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.rows import row_terms


class OverBudget(InputError):
    """No encoding of the problem is as small as the budget."""

    def __init__(self, least: int, total: int) -> None:
        super().__init__(
            f"the model needs at least {least:,} variables; the limit is {total:,}. Raise "
            f"{parameter('max_variables')}, make the problem, its integer ranges or its basis "
            f"smaller, or use {worded('qubo_compiler.solve', 'the solve command')}, which takes "
            "it in pieces."
        )
        self.least = least


def qubo_within(
    budget: Budget, program: Program, encode: Callable[[Budget], Grid], penalties: Penalties
) -> Qubo:
    """The real numbers give up bits until the slacks that their grid needs fit as well."""
    share, sizes = budget, []
    while True:
        grid = encode(share)
        terms = row_terms(program, grid, penalties) if len(program.constraints) else None
        bits = grid.encoding.num_bits
        sizes.append(bits + (terms.slack_bits if terms else 0))
        if sizes[-1] <= budget.total:
            return build_qubo(program, grid, penalties, budget, terms)
        if bits > share.total or share.total == 0 or not program.real.any():
            raise OverBudget(min(sizes), budget.total)
        share = replace(budget, total=max(0, bits - max(1, (sizes[-1] - budget.total) // 2)))
