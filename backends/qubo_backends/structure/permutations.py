"""Permutations: two families of groups that cross as the lines and columns of a grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.program import Program, RowKind
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each
from qubo_backends.structure.groups import Groups, components_and_depths

# In a grid of variables: a cell that must stay off, and one that may be on but has no variable.
FORBIDDEN, UNNAMED = -1, -2
# In a grid with a smaller share of its cells allowed, hardly any swap is.
_LEAST_DENSITY = 0.2


@dataclass(frozen=True, eq=False)
class Permutation:
    """Each line has exactly one cell on, and each column at most one.

    A line and a column that meet in a cell fixed at one are left out.
    """

    cells: Ints  # (lines, columns) of variables or FORBIDDEN, with no more lines than columns
    # The columns that must have a cell on. In a square, that is all of them.
    required: Flags
    # The program's rows that say so.
    rows: Ints

    def __str__(self) -> str:
        lines, columns = self.cells.shape
        text = (
            f"permutation of {lines}" if lines == columns else f"assignment of {lines} to {columns}"
        )
        forbidden = (self.cells < 0).sum()
        return f"{text}, forbidden cells: {forbidden:,}" if forbidden else text

    @property
    def variables(self) -> Ints:
        return self.cells[self.cells >= 0]

    @property
    def is_complete(self) -> bool:
        """Whether it is square, with every cell allowed."""
        return self.variables.size == self.cells.shape[1] ** 2

    @property
    def square(self) -> Ints:
        """The cells, with further lines of UNNAMED cells to take the columns that are left over."""
        lines, columns = self.cells.shape
        spare = np.tile(np.where(self.required, FORBIDDEN, UNNAMED), (columns - lines, 1))
        return np.vstack([self.cells, spare])


def find_permutations(program: Program, groups: Groups) -> tuple[Permutation, ...]:
    """Declared ones first, then those of one-hot groups alone, and then rectangular ones."""
    found: list[Permutation] = []
    taken = np.zeros(program.size, bool)
    declared = groups.one_hot & (program.kinds[groups.rows] == RowKind.PERMUTATION)
    # A model can have very many conflicts between two binaries, and they make no useful grid.
    for tried in (
        declared,
        groups.one_hot,
        groups.one_hot | (groups.at_most_one & (groups.sizes > 2)),
    ):
        candidates = groups.selected(tried & (groups.members @ taken == 0))
        if candidates.one_hot.sum() > 1:
            found += _grids(candidates)
        for permutation in found:
            taken[permutation.variables] = True
    return tuple(found)


def _grids(groups: Groups) -> Iterator[Permutation]:
    """A cell is an edge between its line and its column, so a grid is a bipartite component."""
    cells, one, other = _edges(groups)
    count = max(len(groups), other.max() + 1)
    links = sparse.csr_array((np.ones(len(cells)), (one, other)), (count, count))
    components, depths = components_and_depths(links)
    # The column of a cell that is in only one group needs no row.
    sizes = np.pad(groups.sizes, (0, count - len(groups)), constant_values=1)
    one_hot = np.pad(groups.one_hot, (0, count - len(groups)))
    whole = np.bincount(np.r_[one, other], minlength=count) == sizes
    order = np.argsort(components[one], kind="stable")
    for edges in np.split(order, np.flatnonzero(np.diff(components[one][order])) + 1):
        ends = np.array([one[edges], other[edges]])
        odd = depths[ends] % 2
        if (odd[0] == odd[1]).any() or not whole[ends].all() or (ends >= len(groups)).mean() > 0.05:
            continue
        ends = np.where(odd[0], ends[::-1], ends)
        lines, line = np.unique(ends[0], return_inverse=True)
        columns, column = np.unique(ends[1], return_inverse=True)
        if not one_hot[lines].all() or len(lines) > len(columns):
            lines, line, columns, column = columns, column, lines, line
        fits = one_hot[lines].all() and max(2, one_hot[columns].sum()) <= len(lines) <= len(columns)
        if fits and len(edges) >= _LEAST_DENSITY * len(lines) * len(columns):
            grid = np.full((len(lines), len(columns)), FORBIDDEN)
            grid[line, column] = cells[edges]
            if (grid >= 0).sum() == len(edges):
                rows = groups.rows[np.r_[lines, columns[columns < len(groups)]]]
                yield Permutation(grid, one_hot[columns] | (len(lines) == len(columns)), rows)


def _edges(groups: Groups) -> tuple[Ints, Ints, Ints]:
    """Each member with two of its groups, of which the second may be a new one of its own.

    A member of more than two is in a side constraint, which is told by its unusual size.
    """
    group, member = row_of_each(groups.members), groups.members.indices
    sizes, oddness = groups.sizes[group], np.zeros(len(group))
    for kind in (groups.one_hot[group], ~groups.one_hot[group]):
        if kind.any():
            oddness[kind] = np.abs(np.log(sizes[kind] / np.median(sizes[kind])))
    order = np.lexsort((oddness, member))
    cells, first, counts = np.unique(member[order], return_index=True, return_counts=True)
    second = np.append(group[order], 0)[first + 1]
    own = len(groups) + np.cumsum(counts == 1) - 1
    return cells, group[order][first], np.where(counts > 1, second, own)
