"""Parallel rows: of rows that are multiples of one another, one takes all their limits.

Files often write an equality, and so a one-hot group, as two inequalities.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Program, RowKind
from qubo_backends.program.matrices import row_maxima, scaled, with_entries
from qubo_backends.program.rewriting import emptied
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import ROUND_OFF, Lifted, snapped


def merge_parallel_rows(program: Program) -> tuple[Program, AffineMap]:
    lifted = Lifted.of(program)
    rows = lifted.rows
    live = np.flatnonzero((np.diff(rows.matrix.indptr) > 0) & ~rows.soft)
    if len(live) < 2:
        return program, IDENTITY
    first = rows.matrix.data[rows.matrix.indptr[live]]
    shapes = scaled(rows.matrix[live], 1 / first)

    # Sorting by random projections brings parallel rows together. They are then compared in full.
    weights = np.random.default_rng(0).random(shapes.shape[1])
    support, values = with_entries(shapes, np.ones(shapes.nnz)) @ weights, shapes @ weights
    order = np.lexsort((values, support))
    same = (np.diff(support[order]) == 0) & np.isclose(values[order][1:], values[order][:-1], 1e-10)
    if not same.any():
        return program, IDENTITY
    group = np.empty(len(live), np.int64)
    group[order] = np.cumsum(np.append(0, ~same))
    # The row with the largest coefficients has the strictest tolerance, so it is the one to keep.
    by_merit = np.lexsort((-abs(first), rows.kinds[live] == RowKind.LINEAR, group))
    keeper = by_merit[np.unique(group[by_merit], return_index=True)[1]][group]
    differs = row_maxima(abs(shapes - shapes[keeper]) - ROUND_OFF * abs(shapes)) > 0
    merges = (keeper != np.arange(len(live))) & ~differs & (rows.kinds[live] != RowKind.PERMUTATION)

    gone, kept = live[merges], live[keeper[merges]]
    limits = np.array([rows.lower[gone], rows.upper[gone]]) * (first[keeper] / first)[merges]
    low, high = np.sort(snapped(limits), axis=0)
    lower, upper = rows.lower.copy(), rows.upper.copy()
    np.maximum.at(lower, kept, low)
    np.minimum.at(upper, kept, high)
    lower = np.where(np.isclose(lower, upper, ROUND_OFF, 0), upper, lower)
    # Rows that contradict each other stay as they are, to be reported by name.
    clash = lower > upper
    lower, upper = np.where(clash, [rows.lower, rows.upper], [lower, upper])
    dropped = np.isin(np.arange(len(rows)), gone[~clash[kept]])
    return lifted.with_rows(emptied(replace(rows, lower=lower, upper=upper), dropped)), IDENTITY


PARALLEL_ROWS = Reduction("parallel rows", merge_parallel_rows)
