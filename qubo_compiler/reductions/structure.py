"""Find one-hot groups, permutations, cardinalities and switches in flat rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends import RowKind
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_of_each, scaled
from qubo_compiler.reductions.chain import Reduction


def find_structure(program: Program) -> tuple[Program, AffineMap]:
    """Type each flat row that has a known shape, and scale it to that kind's standard form."""
    rows = program.constraints
    lengths = np.diff(rows.matrix.indptr)
    flat = (rows.kinds == RowKind.LINEAR) & ~rows.soft & ~rows.has_products & (lengths > 1)
    if not (flat.any() and program.binary.any()):
        return program, IDENTITY
    row, at, pulls = row_of_each(rows.matrix), rows.matrix.indices, rows.matrix.data

    def count(entries: Flags) -> Ints:
        return np.bincount(row[entries], minlength=len(rows))

    first = pulls[np.minimum(rows.matrix.indptr[:-1], len(pulls) - 1)]
    counts = flat & (count(program.binary[at] & (pulls == first[row])) == lengths)
    # Turned so that zero is its upper limit, a switch row has one negative term, on a binary.
    signs = np.where(np.isinf(rows.upper), -1.0, 1.0)
    at_zero = np.where(signs > 0, (rows.upper == 0) & np.isinf(rows.lower), rows.lower == 0)
    opens = signs[row] * pulls < 0
    suits = np.where(opens, program.binary[at], program.lower[at] >= 0)
    switches = flat & at_zero & (count(opens) == 1) & (count(suits) == lengths)

    rows = _divided(rows, np.select([counts, switches], [first, signs], 1.0))
    one_hot = counts & (rows.lower == 1) & (rows.upper == 1)
    found = [RowKind.ONE_HOT, RowKind.CARDINALITY, RowKind.SWITCH]
    kinds = np.select([one_hot, counts, switches], found, rows.kinds).astype(np.int8)
    permutations = list(program.permutations)
    taken = np.zeros(program.size, bool)
    for cells in permutations:
        taken[cells] = True
    for members, cells in _permutations(rows.matrix, np.flatnonzero(kinds == RowKind.ONE_HOT)):
        if not taken[cells].any():
            kinds[members], taken[cells] = RowKind.PERMUTATION, True
            permutations.append(cells)
    typed = replace(rows, kinds=kinds)
    return replace(program, constraints=typed, permutations=tuple(permutations)), IDENTITY


def _divided(rows: Rows, divisors: np.ndarray) -> Rows:
    lower, upper = np.sort([rows.lower / divisors, rows.upper / divisors], axis=0) + 0.0
    matrix = scaled(rows.matrix)
    matrix.data /= divisors[row_of_each(matrix)]
    return replace(rows, matrix=matrix, lower=lower, upper=upper, units=rows.units * abs(divisors))


def _permutations(matrix: sparse.csr_array, one_hot: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The rows and the cells of each connected set of 2k groups of k that cross as a grid."""
    lengths = np.diff(matrix.indptr)[one_hot]
    for side in np.unique(lengths):
        members = one_hot[lengths == side]
        groups = matrix[members]
        links = sparse.block_array([[None, groups], [groups.T, None]])
        labels = connected_components(links, directed=False)[1][: len(members)]
        order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
        for end in np.cumsum(sizes)[sizes == 2 * side]:
            block = members[order[end - 2 * side : end]]
            cells = matrix[block].indices.reshape(2 * side, side)
            crosses = np.isin(cells, cells[0]).sum(axis=1) == 1
            lines, columns = cells[~crosses], cells[crosses]
            if len(np.unique(columns)) == side**2 == lines.size and np.isin(columns, lines).all():
                by_cell = np.argsort(columns, axis=None)
                column = by_cell[np.searchsorted(columns.ravel()[by_cell], lines)] // side
                if (np.sort(column, axis=1) == np.arange(side)).all():
                    grid = np.take_along_axis(lines, np.argsort(column, axis=1), axis=1)
                    yield block, grid.astype(np.int64)


STRUCTURE = Reduction("finding structure", find_structure, decides=False)
