"""Groups: rows that count binaries, such as one-hot and at-most-one rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each, scaled, with_entries
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.structure.linear import linear_rows


@dataclass(frozen=True, eq=False)
class Groups:
    """Row `rows[g]` of the program says that `least[g]` to `most[g]` of group `g` are on."""

    rows: Ints
    # (groups, variables) of ones. A member is a binary that is neither fixed nor defined.
    members: sparse.csr_array
    least: Ints
    most: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def __str__(self) -> str:
        counts = {
            "one-hot groups": self.one_hot.sum(),
            "at-most-one groups": (self.at_most_one & ~self.one_hot).sum(),
            "cardinality constraints": (~self.at_most_one).sum(),
        }
        return ", ".join(f"{name}: {count:,}" for name, count in counts.items() if count)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.members.indptr)

    @property
    def one_hot(self) -> Flags:
        return (self.least == 1) & (self.most == 1)

    @property
    def at_most_one(self) -> Flags:
        """One-hot groups too."""
        return self.most == 1

    def of(self, group: int | np.integer) -> Ints:
        """The members of one group, in rising order."""
        return self.members.indices[slice(*self.members.indptr[group : group + 2])].astype(np.int64)

    def selected(self, which: Ints | Flags) -> Groups:
        at = np.arange(len(self))[which]
        return Groups(self.rows[at], self.members[at], self.least[at], self.most[at])

    def without(self, rows: Any) -> Groups:
        return self.selected(~np.isin(self.rows, rows))

    def disjoint(self, taken: Flags | None = None) -> Groups:
        """Groups that share no member, with each other or with `taken`.

        Those that allow the fewest come first. Of two families that cross, as an assignment's lines
        and columns do, one is taken whole.
        """
        taken = np.zeros(self.members.shape[1], bool) if taken is None else taken.copy()
        if np.bincount(self.members.indices).max(initial=0) <= 1:
            return self.selected(self.members @ taken == 0)
        # Groups an even number of crossings from a first one belong to its family.
        links = sparse.block_array([[None, self.members], [self.members.T, None]], format="csr")
        crossings = components_and_depths(links)[1][: len(self)] // 2
        chosen = np.zeros(len(self), bool)
        for group in np.lexsort((-self.sizes, crossings % 2, self.most)):
            if not taken[members := self.of(group)].any():
                taken[members] = chosen[group] = True
        return self.selected(chosen)


def find_groups(program: Program) -> Groups:
    """The hard, linear rows whose variables are binaries with one coefficient."""
    rows, bits = program.constraints, program.binary & program.decisions
    matrix, limits = linear_rows(program)
    row, sizes = row_of_each(matrix), np.diff(matrix.indptr)
    unit = np.append(matrix.data, 1.0)[matrix.indptr[:-1]]
    odd = ~bits[matrix.indices] | (matrix.data != unit[row])
    at = np.flatnonzero((sizes > 0) & (np.bincount(row[odd], minlength=len(rows)) == 0))
    low, high = np.sort(limits[:, at] / unit[at], axis=0)
    least = np.ceil(low - DEFAULT_TOLERANCE).clip(0, sizes[at] + 1).astype(np.int64)
    most = np.floor(high + DEFAULT_TOLERANCE).clip(-1, sizes[at]).astype(np.int64)
    members = with_entries(matrix, np.ones(matrix.nnz))[at]
    # The rest of a line with a cell fixed at one is off, whether or not its bounds say so yet.
    members = scaled(members, columns=(most == 0) @ members == 0).sorted_indices()
    groups = Groups(at, members, least, most)
    binds = (least > 0) | (most < groups.sizes)
    return groups.selected(binds & (least <= most) & (groups.sizes > 0))


def components_and_depths(links: sparse.csr_array) -> tuple[Ints, Ints]:
    """Each node's component of an undirected graph, and its distance from the first node there."""
    components = csgraph.connected_components(links, directed=False)[1]
    firsts = np.unique(components, return_index=True)[1]
    depths = csgraph.dijkstra(links, False, firsts, unweighted=True, min_only=True)
    return components, depths.astype(np.int64)
