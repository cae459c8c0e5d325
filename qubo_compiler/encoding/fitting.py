"""Choose a window and its widths for a pilot and a budget."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import filled_columns
from qubo_compiler.encoding.allocation import Budget, allocate, expected_loss
from qubo_compiler.encoding.grid import Grid, integer_ranges, lay_grid
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.groups import GROUPINGS
from qubo_compiler.ranges.window import OWN_BITS, Window, make_window

# Past this size, trying the partial groupings costs more than it can gain over eigenvectors.
_MAX_SIZE_FOR_ALL_KINDS = 64


def fit_grid(program: Program, pilot: Pilot, kind: str, budget: Budget) -> Grid:
    """The grid of the named kind, or under "auto" of the kind with the least expected loss."""
    if kind != "auto":
        return _grid_within_bounds(program, pilot, kind, budget)
    if not program.real.any():
        return _grid_within_bounds(program, pilot, OWN_BITS, budget)
    kinds = list(GROUPINGS) if program.size <= _MAX_SIZE_FOR_ALL_KINDS else ["eigenvectors"]
    best = _grid_within_bounds(program, pilot, OWN_BITS, budget)
    least = grid_loss(best, program)
    for candidate in kinds if (program.real & ~_near_a_bound(program, pilot)).any() else ():
        grid = _grid_within_bounds(program, pilot, candidate, budget)
        stakes = stakes_of(grid.window, program)
        loss = expected_loss(stakes, grid.widths)
        # A kind that needs fewer numbers is not worse for having been given fewer bits.
        if grid.encoding.num_bits < best.encoding.num_bits and not budget.resolution:
            loss = expected_loss(stakes, allocate(stakes, best.encoding.num_bits))
        if loss < 0.99 * least:
            best, least = grid, loss
    return best


def stakes_of(window: Window, program: Program) -> Floats:
    """The expected excess cost of leaving each continuous direction at the centre."""
    along = program.objective.substituted(window.centre, window.directions)
    return _stakes(window, program, along)


def grid_loss(grid: Grid, program: Program) -> float:
    return expected_loss(stakes_of(grid.window, program), grid.widths)


def choose_widths(window: Window, program: Program, budget: Budget) -> Ints:
    """Bits for each continuous direction, from what the integers leave of the budget."""
    whole, first, last = integer_ranges(window, program)
    if whole.all():
        return np.zeros(len(whole), int)
    along = program.objective.substituted(window.centre, window.directions)
    stakes = _stakes(window, program, along)
    in_rows = filled_columns(program.constraints.matrix @ window.directions)
    boxed = np.isfinite(window.of_owners(program.upper - program.lower, np.inf))
    needed = ~whole & (window.spreads > 0) & ((stakes > 0) | in_rows | boxed)
    coupled = in_rows.any() or (budget.resolution > 0 and along.is_coupled())

    total = min(budget.total, budget.clique) if coupled and budget.clique else budget.total
    room = max(0, total - int(np.frexp(last - first)[1].sum()))
    wanted = budget.wanted(int(needed.sum()))
    # The cost alone says nothing of what a constraint or a bound makes important.
    own_and_ample = budget.bits is not None and wanted <= room and (window.owners >= 0).any()
    if in_rows.any() or own_and_ample or not stakes.any():
        stakes = np.ones(len(stakes))
    stakes = np.where(stakes > 0, stakes, stakes[stakes > 0].min(initial=np.inf)) * needed
    # Numbers that are not coupled are scaled apart on the device, so only their width matters.
    floor = budget.resolution if coupled else 0.0
    return allocate(stakes, min(wanted, room), budget.widest, floor)


def _grid_within_bounds(program: Program, pilot: Pilot, kind: str, budget: Budget) -> Grid:
    """Pin the variables that shared bits could take past a bound, until none is left."""
    pinned = _near_a_bound(program, pilot)
    while True:
        window = make_window(kind, program, pilot, pinned)
        grid = lay_grid(window, choose_widths(window, program, budget), program)
        leaks = grid.leaks(program)
        if not leaks.any():
            return grid
        pinned |= leaks


def _near_a_bound(program: Program, pilot: Pilot) -> Flags:
    below = (pilot.mean - pilot.deviations <= program.lower) & np.isfinite(program.lower)
    return below | (pilot.mean + pilot.deviations >= program.upper) & np.isfinite(program.upper)


def _stakes(window: Window, program: Program, along: Objective) -> Floats:
    stakes = np.abs(along.curvatures) * window.spreads**2
    stakes = np.where(along.curvatures == 0, np.abs(along.slope) * window.spreads, stakes)
    return np.where(window.of_owners(program.integer, False), 0.0, stakes)
