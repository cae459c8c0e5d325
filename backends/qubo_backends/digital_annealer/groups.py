"""Which one-hot rows become the service's own groups, and the numbering that those need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qubo_backends.expanded import Expanded, movable
from qubo_backends.program import Program
from qubo_backends.structure import structure_of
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

    @property
    def lines(self) -> list[Ints]:
        """Each set of indices of which exactly one is on."""
        lines: list[Ints] = []
        for end, size, side in zip(np.cumsum(self.sizes), self.sizes, self.sides, strict=True):
            cells = np.arange(end - size, end).reshape(-1, side)
            lines += [*cells, *(cells.T if self.two_way else ())]
        return lines

    def implied(self, expanded: Expanded) -> NDArray[np.bool_]:
        """The rows that say no more than the groups do."""
        lines = {line.tobytes() for line in self.lines}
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
    groups = structure_of(model).groups
    groups, taken = groups.selected(groups.one_hot & (groups.sizes > 1)), np.zeros(model.size, bool)
    chosen = []
    for members in map(groups.of, np.argsort(-groups.sizes, kind="stable")):
        if not taken[members].any():
            taken[members] = True
            chosen.append(members)
    return chosen
