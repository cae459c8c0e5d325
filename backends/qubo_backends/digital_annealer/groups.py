"""Which one-hot rows become the service's own groups, and the numbering that those need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qubo_backends.expanded import Expanded, movable
from qubo_backends.program import Program
from qubo_backends.terms import Ints


@dataclass(frozen=True, eq=False)
class Groups:
    """Runs of indices from 0, each one-hot, or with `two_way` each a permutation matrix."""

    # The model's variable at each index. A block keeps the cells that are fixed at zero.
    variables: Ints
    sizes: tuple[int, ...]
    two_way: bool

    @classmethod
    def of(cls, model: Program) -> Groups:
        """A request holds one kind only. A permutation gains more from it, so that comes first."""
        blocks = [block for matrix in model.permutations if (block := _open(model, matrix)).size]
        groups = [block.ravel() for block in blocks] or _disjoint_one_hot(model)
        grouped = np.concatenate([np.empty(0, np.int64), *groups])
        variables = np.r_[grouped, np.setdiff1d(movable(model), grouped)]
        return cls(variables, tuple(map(len, groups)), bool(blocks))

    @property
    def sides(self) -> Ints:
        """The length of a line, in each group."""
        sizes = np.array(self.sizes, dtype=np.int64)
        return np.rint(np.sqrt(sizes)).astype(np.int64) if self.two_way else sizes

    def implied(self, expanded: Expanded) -> NDArray[np.bool_]:
        """The rows that say no more than the groups do."""
        lines, first = set(), 0
        for size, side in zip(self.sizes, self.sides, strict=True):
            cells = np.arange(first, first := first + size).reshape(-1, side)
            lines |= {line.tobytes() for line in (*cells, *(cells.T if self.two_way else ()))}
        implied = np.zeros(len(expanded.low), bool)
        for index in np.flatnonzero((expanded.low <= 1) & (expanded.high >= 1)):
            members, coefficients = expanded.row(index)
            implied[index] = members.tobytes() in lines and (coefficients == 1).all()
        return implied


def _open(model: Program, matrix: Ints) -> Ints:
    """A permutation less the lines that are settled; empty if no choice is left."""
    settled = model.lower[matrix] == 1
    block = matrix[~settled.any(axis=1)][:, ~settled.any(axis=0)]
    return block if len(block) == block.shape[1] > 1 else block[:0]


def _disjoint_one_hot(model: Program) -> list[Ints]:
    """The largest first. One that overlaps an earlier one is left to the penalty polynomial."""
    free = model.lower < model.upper
    rest = model.row_upper - model.rows @ np.where(free, 0.0, model.lower)
    rows, groups = model.rows, []
    for index in np.flatnonzero(model.row_lower == model.row_upper):
        span = slice(*rows.indptr[index : index + 2])
        members, coefficients = rows.indices[span], rows.data[span]
        live = free[members] & (coefficients != 0)
        if live.sum() > 1 and (coefficients[live] == rest[index]).all():
            groups.append(np.sort(members[live]).astype(np.int64))
    chosen = []
    for group in sorted(groups, key=len, reverse=True):
        if free[group].all():
            free[group] = False
            chosen.append(group)
    return chosen
