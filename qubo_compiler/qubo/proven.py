"""Proven penalty weights: more than breaking a row can gain, and as little more as can be shown.

The proof for a row is a repair. If a state that breaks it can always be changed, at a cost of at
most `c`, so that this row's penalty falls by a unit and no other rises, then under a weight above
`c` no such state is a ground state. A row with no such repair gets the objective's whole range.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import diagonal, entries, row_maxima, row_of_each, with_entries
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.qubo.rows import RowTerms

# Turns a tie between a feasible and an infeasible state into a win.
MARGIN = 1.1


def greatest_gain(program: Program, grid: Grid, on_grid: Objective) -> float:
    """The most by which any bit string can undercut the best feasible one."""
    least, greatest = grid.encoding.number_ranges
    corner = on_grid.substituted(least, diagonal(greatest - least))
    lowest, highest = _extremes(entries(corner.matrix), corner.slope, float(corner(0 * least)))
    # The squares are never below zero.
    rest = np.zeros(0) if corner.quadratic is None else entries(corner.quadratic)
    lowest = max(lowest, _extremes(rest, corner.linear, corner.constant)[0])
    if not program.constraints.excess(grid.window.centre).any():
        highest = min(highest, float(program.objective(grid.window.centre)))
    return max(highest - lowest, 0.0)


def repair_costs(program: Program, grid: Grid, on_grid: Objective, terms: RowTerms) -> Floats:
    """For each row on integers, a bound on the cost of mending one unit, or else infinity."""
    rows = terms.rows
    row, at, positive = row_of_each(rows), rows.indices, rows.data > 0
    below, above = (side[row] & terms.penalised[row] for side in terms.passable)
    # An entry locks a direction if moving its number that way can worsen its row.
    locks = np.array([np.where(positive, above, below), np.where(positive, below, above)])
    locks |= ~terms.whole[row]
    others = np.array([np.bincount(at, side, rows.shape[1])[at] - side for side in locks])
    # A step of more than one unit could jump from one side of a row's limits to the other.
    jumps = above & below & (np.abs(terms.residuals.data) > 1)
    mends = locks[::-1]
    stuck = (mends & (others > 0)).any(axis=0) | jumps | ~terms.whole[row]
    repairable = np.bincount(row, stuck, len(terms.unit)) == 0

    steps = _Steps(grid, on_grid)
    falls = steps.falls()
    # Where switching off never costs, a ground state has at most one bit on in each such group.
    groups = np.full(rows.shape[1], -1)
    exclusive = repairable & (program.constraints.kinds == RowKind.ONE_HOT) & terms.penalised
    exclusive &= row_maxima(with_entries(rows, falls[at])) <= 0
    groups[at[exclusive[row]]] = row[exclusive[row]]
    grids = _lone_permutations(program, grid, np.bincount(at, terms.penalised[row], len(groups)))
    rises, sparing = np.full(len(groups), np.inf), [g for g in grids if falls[g].max() <= 0]
    # Either the lines of a permutation or its columns may be what the objective couples.
    for turned in [sparing, [cells.T for cells in sparing]][: 1 + bool(sparing)]:
        for line, cells in enumerate(line for each in turned for line in each):
            groups[cells] = len(exclusive) + line
        rises = np.minimum(rises, steps.rises(groups))

    costs = np.maximum(np.where(mends[0], rises[at], 0), np.where(mends[1], falls[at], 0))
    costs = np.where(repairable, row_maxima(with_entries(rows, costs)), np.inf)
    by_number = np.full(len(groups), np.inf)
    for cells in grids:
        # At worst two cells go and one comes, which mends two units.
        by_number[cells] = max(falls[cells].max(), 0) + max(rises[cells].max(), 0) / 2
    in_grid = program.constraints.kinds[row] == RowKind.PERMUTATION
    np.minimum.at(costs, row[in_grid], by_number[at[in_grid]])
    return costs


class _Steps:
    """Bounds on what one step of each number costs, whatever the others are."""

    def __init__(self, grid: Grid, on_grid: Objective) -> None:
        least, greatest = grid.encoding.number_ranges
        self.spans, self.slopes = greatest - least, on_grid.gradient(least)
        self.own = np.sort([on_grid.curvatures, on_grid.curvatures * (2 * self.spans - 1)], axis=0)
        couplings = sparse.coo_array(on_grid.matrix)
        between = couplings.row != couplings.col
        self.row, self.column = couplings.row[between], couplings.col[between]
        self.pulls = 2 * couplings.data[between] * self.spans[self.column]

    def falls(self) -> Floats:
        losses = np.bincount(self.row, self.pulls.clip(max=0), len(self.spans))
        return -self.slopes - self.own[0] - losses

    def rises(self, groups: Ints) -> Floats:
        """Of the numbers with the same group, other than −1, at most one is on."""
        size, pulls, group = len(self.spans), self.pulls.clip(min=0), groups[self.column]
        gains = np.bincount(self.row, pulls * (group < 0), size).astype(float)
        # A bit is switched on only in a group that is empty.
        grouped = (group >= 0) & (group != groups[self.row])
        width = int(groups.max(initial=0)) + 1
        keys = self.row[grouped].astype(np.int64) * width + group[grouped]
        keys, which = np.unique(keys, return_inverse=True)
        largest = np.zeros(len(keys))
        np.maximum.at(largest, which, pulls[grouped])
        return self.slopes + self.own[1] + gains + np.bincount(keys // width, largest, size)


def _lone_permutations(program: Program, grid: Grid, rows_of_each: np.ndarray) -> list[Ints]:
    """The numbers of each permutation whose cells are all free, and in no other row."""
    numbers = np.full(program.size, -1)
    owners = grid.window.owners[grid.widths > 0]
    owned: Flags = owners >= 0
    numbers[owners[owned]] = np.flatnonzero(owned)
    grids = [numbers[cells] for cells in program.permutations]
    return [cells for cells in grids if (cells >= 0).all() and (rows_of_each[cells] == 2).all()]


def _extremes(quadratic: Floats, linear: Floats, constant: float) -> tuple[float, float]:
    """Bounds on a quadratic over the unit cube."""
    terms = np.append(quadratic, linear)
    return constant + terms[terms < 0].sum(), constant + terms[terms > 0].sum()
