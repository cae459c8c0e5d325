"""What a QUBO's penalties stand for, so that an annealer can step over them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.declaration import Declaration
from qubo_backends.model import Floats
from qubo_backends.program import Program, RowKind, Rows
from qubo_backends.program.arrays import Flags
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.rows import row_terms
from qubo_compiler.reductions.presolve.structure import find_structure


def declare(program: Program, grid: Grid, penalties: Penalties, weights: Floats) -> Declaration:
    """The program in the grid's numbers. `weights` are the QUBO's, on each row's squared excess."""
    encoding, terms = grid.encoding, row_terms(program, grid, penalties)
    integer = grid.of_numbers(program.integer, False)
    objective = program.objective.substituted(encoding.offset, encoding.directions)
    rows = program.constraints.shifted(encoding.offset, terms.rows)
    rows = replace(rows, kinds=np.full(len(rows), RowKind.LINEAR, np.int8))

    def typed(integer: Flags, rows: Rows) -> Program:
        numbers = Program(objective, *encoding.number_ranges, integer, rows)
        return find_structure(numbers)[0]

    # A grid seldom meets a row of reals exactly, so such a row keeps its penalty, less the slack.
    soft = terms.penalised & (abs(terms.rows) @ ~integer > 0) & (terms.switch < 0)
    walls = Rows.of(
        terms.residuals.copy(),
        terms.target - terms.slack_top * terms.slack_step - terms.paired,
        terms.target,
        weights=weights * terms.unit**2 / (1 + terms.paired),
        squared=True,
    ).selected(np.flatnonzero(soft))
    on_grid = rows.selected(np.flatnonzero(terms.penalised & ~soft)) + walls
    is_mixed = integer.any() and not integer.all()
    return Declaration(
        typed(np.ones(len(integer), bool), on_grid),
        typed(integer, rows.selected(np.flatnonzero(terms.penalised))) if is_mixed else None,
        has_reals=not integer.all(),
        has_given_weights=not np.isnan(penalties.overrides).all(),
    )
