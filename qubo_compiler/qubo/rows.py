"""Every row of a program as a weighted term on a grid."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.program import Objective, Program
from qubo_compiler.program.arrays import Flags
from qubo_compiler.qubo.lattice import GridRow
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.terms import Term, gate_term, hard_term, soft_term
from qubo_compiler.qubo.weights import hard_weights, soft_weights


def penalise_rows(
    program: Program, grid: Grid, penalties: Penalties, on_grid: Objective, integer: Flags
) -> tuple[list[Term | None], Floats, Flags]:
    """Each row's term if it needs one, its weight in the user's units, and whether it is soft."""
    encoding, rows = grid.encoding, program.rows
    coefficients = rows.matrix @ encoding.directions
    coefficients[abs(coefficients) <= 1e-13 * (abs(rows.matrix) @ abs(encoding.directions))] = 0.0
    limits = np.array([rows.lower, rows.upper]) - rows.matrix @ encoding.offset
    on_the_grid = [
        GridRow(row, lower, upper, encoding.weights)
        for row, lower, upper in zip(coefficients, *limits, strict=True)
    ]

    def chosen(automatic: Floats) -> Floats:
        given = penalties.overrides
        return np.where(np.isnan(given), penalties.factors * automatic, given)

    terms = [gate_term(row, integer) for row in on_the_grid]
    soft, weights = np.zeros(len(rows), bool), np.ones(len(rows))
    if penalties.multipliers is not None:
        soft = np.array([term is None for term in terms]) & rows.matrix[:, program.real].any(axis=1)
        weights = chosen(soft_weights(program, grid, on_grid, coefficients, penalties.multipliers))
    for at, (row, shift) in enumerate(zip(on_the_grid, penalties.shifts(weights), strict=True)):
        terms[at] = soft_term(row, shift) if soft[at] else terms[at] or hard_term(row, integer)
    if not soft.all():
        units = np.array([term.unit if term else 1.0 for term in terms])
        hard = (
            hard_weights(program, grid, on_grid, coefficients / units[:, None], integer) / units**2
        )
        weights = np.where(soft, weights, chosen(hard))
    return terms, weights, soft
