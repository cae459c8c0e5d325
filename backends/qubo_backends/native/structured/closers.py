"""A table of short moves by their effect on equalities, to meet those in the middle.

A row such as `23a + 42b + 17c + … = 380` is hardly ever hit by chance. One look-up in the table
tries every way of hitting all such rows with up to three unit steps.
"""

from __future__ import annotations

import math
from itertools import combinations, product

import numpy as np
from scipy import sparse

from qubo_backends.native.structured import records
from qubo_backends.native.structured.records import Closers
from qubo_backends.native.structured.submodels import Flags, owners

MAX_STEPS = 3
_MAX_MOVES = 200_000
_MAX_ROWS = 32


def tabulate_closers(matrix: sparse.csr_array, equalities: Flags, ungrouped: Flags) -> Closers:
    """Only for the equalities whose coefficients have three sizes or more."""
    candidates = np.flatnonzero(equalities)
    block = matrix[candidates]
    sizes = np.unique(owners(block.indptr) + 1j * np.abs(block.data))
    rows = candidates[np.bincount(sizes.real.astype(int), minlength=len(candidates)) > 2]
    if len(rows) > _MAX_ROWS:
        rows = rows[:0]
    # A random mix of the rows is a key that tells their residuals apart.
    mix = np.random.default_rng(0).uniform(1, 2, len(rows)) / abs(matrix[rows]).sum(axis=1)
    effects = np.append(mix @ matrix[rows], 0.0)
    variables = np.flatnonzero(ungrouped & (effects[:-1] != 0)) + 1
    tables = [np.zeros((0, MAX_STEPS), np.int32)]
    for length in range(1, MAX_STEPS + 1):
        if 0 < math.comb(len(variables), length) * 2**length <= _MAX_MOVES:
            subsets = np.array(list(combinations(variables, length)), np.int32)
            signs = np.array(list(product((-1, 1), repeat=length)), np.int32)
            table = (subsets[:, None] * signs).reshape(-1, length)
            tables.append(np.pad(table, ((0, 0), (0, MAX_STEPS - length))))
    steps = np.vstack(tables)
    keys = (np.sign(steps) * effects[np.abs(steps) - 1]).sum(axis=1)
    order = np.argsort(keys, kind="stable")
    mixture = records.filled(records.MEMBER, len(rows), variable=rows, coefficient=mix)
    return Closers(mixture, keys[order], steps[order])
