"""The next round's grid: round the new centre, narrower where the answer was inside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints, inverse_or_one
from qubo_backends.program.matrices import row_maxima, scaled
from qubo_compiler.encoding.allocation import Budget, allocate
from qubo_compiler.encoding.fitting import fit_grid, stakes_of
from qubo_compiler.encoding.grid import Grid, lay_grid
from qubo_compiler.encoding.quantiser import uniform_quantisers
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.window import Window


def rescaled(grid: Grid, bits: np.ndarray | None, centre: Floats, program: Program) -> Window:
    """The window after the centre has moved to the sample `bits`, or with None has stayed."""
    window, widths = grid.window, grid.widths
    moves = np.zeros(len(widths)) if bits is None else grid.moves(bits)
    edges = np.zeros(len(widths), bool) if bits is None else grid.on_edge(bits)
    before = _within_bounds(window, widths, program)
    # An exact solver could shrink a range to one step. Well short of that, noise does no harm.
    shrinks = np.select([widths > 2, widths > 0], [2 ** (0.6 - 0.6 * widths), 0.9 - widths / 5], 1)
    # The short side of a two-bit grid is one step: to land there is no sign of a long way to go.
    edges &= (widths != 2) | (moves * window.leans > 0)
    spreads = before * np.where(edges, np.clip(2.0 ** (widths / 3), 1.5, 4.0), shrinks)

    along = program.objective.substituted(centre, window.directions)
    if len(program.constraints) or along.is_coupled():
        # Along a narrow valley, the last move says more about the way left than the step does.
        spreads = np.maximum(spreads, np.minimum(before, np.abs(moves) / 6))
        # A number that stood still, or rests on a bound, must be able to follow the others.
        scales = np.sqrt(np.abs(along.curvatures)) * window.of_owners(program.real, True)
        widest = (spreads * scales).max() * 2.0 ** (-widths / 2) * (widths > 0)
        spreads = np.maximum(spreads, widest * inverse_or_one(scales) * (scales > 0))
    leans = np.where(np.abs(moves) > 1e-9 * before, np.sign(moves), -window.leans)
    return replace(window, centre=centre, spreads=spreads, leans=leans)


def wide_enough_to_mend(window: Window, residuals: Floats, program: Program) -> Window:
    """Widen the ranges until the numbers in play could take up every row's residual."""
    pulls = abs(program.constraints.matrix @ window.directions)
    in_play = window.of_owners(program.inside(window.centre), True) + 1e-2
    needs = np.abs(residuals) * inverse_or_one(row_maxima(scaled(pulls, columns=in_play)))
    least = row_maxima(scaled(1.0 * (pulls > 0), needs).T)
    return replace(window, spreads=np.maximum(window.spreads, least))


def next_grid(window: Window, widths: Ints, program: Program, budget: Budget) -> Grid:
    """Keep the last round's widths, and so its graph, wherever that is possible."""
    kept = window.of_owners(program.movable, True)
    window, widths = _select(window, np.flatnonzero(kept)), widths[kept]
    if widths.sum() > budget.total or widths.max(initial=0) > budget.widest:
        widths = allocate(np.ones(len(widths)), min(widths.sum(), budget.total), budget.widest)
    if len(np.unique(widths)) > 1 and (stakes := stakes_of(window, program)).any():
        # The widest numbers go to the directions with most to gain, so that each has its turn.
        order = np.empty(len(widths), int)
        order[np.argsort(-widths, kind="stable")] = np.argsort(-stakes, kind="stable")
        window = _select(window, order)
    window = replace(window, spreads=_within_bounds(window, widths, program))
    grid = lay_grid(window, widths, program)
    if not grid.leaks(program).any():
        return grid
    belief = Pilot.from_root(window.centre, scaled(window.directions, columns=window.spreads))
    return fit_grid(program, belief, window.kind, replace(budget, total=int(widths.sum())))


def _within_bounds(window: Window, widths: Ints, program: Program) -> Floats:
    """Spreads whose grids stop short of filling a box, and so are free to contain the centre."""
    lengths = np.maximum(uniform_quantisers()[0][widths] * (2.0**widths - 1), 2.0)
    boxes = window.of_owners(program.upper - program.lower, np.inf)
    return np.minimum(window.spreads, 0.99 * boxes / lengths)


def _select(window: Window, order: Ints) -> Window:
    return replace(
        window,
        directions=window.directions[:, order],
        spreads=window.spreads[order],
        owners=window.owners[order],
        leans=window.leans[order],
    )
