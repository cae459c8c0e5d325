"""From a list of couplings to a symmetric sparse matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, helper
from qubo_backends.native.matrix import SparseRows

Indices = NDArray[np.int32]


class Edges(NamedTuple):
    """Pairs may repeat, but no spin is paired with itself."""

    rows: Indices
    columns: Indices
    couplings: Floats

    @staticmethod
    def with_room_for(count: int) -> Edges:
        return Edges(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))

    def first(self, count: int) -> Edges:
        return Edges(self.rows[:count], self.columns[:count], self.couplings[:count])


@helper
def append(edges: Edges, count: int, row: int, column: int, coupling: float) -> int:
    edges.rows[count], edges.columns[count], edges.couplings[count] = row, column, coupling
    return count + 1


def graph_of(size: int, edges: Edges, *, repeats: bool = True) -> SparseRows:
    """With `repeats`, a pair's couplings are added up, and dropped if they cancel."""
    count = 2 * len(edges.rows)
    starts = np.zeros(size + 2, np.uint64)
    columns, entries = np.empty(count, np.uint32), np.empty(count)
    _sort_into_rows(*edges, starts, columns, entries)
    if repeats:
        count = _merge_repeats(starts[:-1], columns, entries, np.zeros(size))
    return SparseRows(starts[:-1], columns[:count], entries[:count])


@compiled
def _sort_into_rows(
    firsts: Indices,
    seconds: Indices,
    couplings: Floats,
    starts: NDArray[np.uint64],
    columns: NDArray[np.uint32],
    entries: Floats,
) -> None:
    """A counting sort. Row k's cursor is starts[k + 1], which ends up as the row's end."""
    one, two = np.uint64(1), np.uint64(2)
    for edge in range(len(couplings)):
        starts[np.uint64(firsts[edge]) + two] += one
        starts[np.uint64(seconds[edge]) + two] += one
    for row in range(2, len(starts)):
        starts[row] += starts[row - 1]
    for edge in range(len(couplings)):
        first, second = np.uint64(firsts[edge]), np.uint64(seconds[edge])
        here, there = starts[first + one], starts[second + one]
        columns[here], entries[here], starts[first + one] = second, couplings[edge], here + one
        columns[there], entries[there], starts[second + one] = first, couplings[edge], there + one


@compiled
def _merge_repeats(
    starts: NDArray[np.uint64], columns: NDArray[np.uint32], entries: Floats, sums: Floats
) -> int:
    count, first = 0, starts[0]
    for row in range(len(sums)):
        end = starts[row + 1]
        for place in range(first, end):
            sums[columns[place]] += entries[place]
        for place in range(first, end):
            column = columns[place]
            columns[count], entries[count] = column, sums[column]
            count += sums[column] != 0.0
            sums[column] = 0.0
        first, starts[row + 1] = end, count
    return count
