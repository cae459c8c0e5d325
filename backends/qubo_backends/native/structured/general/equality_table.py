"""A meet-in-the-middle table for dense equalities.

A row such as `23a + 42b + 17c + … = 380` is hardly ever met by chance. A surrogate row, which is a
random combination of all such rows, tells their residuals apart. The table lists every move of up
to three unit steps by what it adds to the surrogate, so one look-up tries them all.
"""

from __future__ import annotations

import math
from itertools import combinations, product

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper, routine
from qubo_backends.native.randomness import below
from qubo_backends.native.structured.general.moves import is_locked, propose
from qubo_backends.native.structured.general.settings import MOVES
from qubo_backends.native.structured.general.state import State
from qubo_backends.native.structured.records import MEMBER, Records, filled
from qubo_backends.native.structured.submodels import Flags, owners

_MAX_STEPS = 3
_MAX_MOVES = 200_000
_MAX_ROWS = 32
_SAME_KEY = 1e-13


def tabulate(
    matrix: sparse.csr_array, equalities: Flags, free: Flags
) -> tuple[Records, Floats, np.ndarray]:
    """The surrogate row, the sorted keys and their steps, which move only `free` variables.

    The table is for the equalities whose coefficients have three sizes or more.
    """
    candidates = np.flatnonzero(equalities)
    block = matrix[candidates]
    sizes = np.unique(owners(block.indptr) + 1j * np.abs(block.data))
    rows = candidates[np.bincount(sizes.real.astype(int), minlength=len(candidates)) > 2]
    if len(rows) > _MAX_ROWS:
        rows = rows[:0]
    mix = np.random.default_rng(0).uniform(1, 2, len(rows)) / abs(matrix[rows]).sum(axis=1)
    effects = np.append(mix @ matrix[rows], 0.0)
    variables = np.flatnonzero(free & (effects[:-1] != 0)) + 1
    tables = [np.zeros((0, _MAX_STEPS), np.int32)]
    for length in range(1, _MAX_STEPS + 1):
        if 0 < math.comb(len(variables), length) * 2**length <= _MAX_MOVES:
            subsets = np.array(list(combinations(variables, length)), np.int32)
            signs = np.array(list(product((-1, 1), repeat=length)), np.int32)
            table = (subsets[:, None] * signs).reshape(-1, length)
            tables.append(np.pad(table, ((0, 0), (0, _MAX_STEPS - length))))
    steps = np.vstack(tables)
    keys = (np.sign(steps) * effects[np.abs(steps) - 1]).sum(axis=1)
    order = np.argsort(keys, kind="stable")
    surrogate = filled(MEMBER, len(rows), variable=rows, coefficient=mix)
    return surrogate, keys[order], steps[order].ravel()


@helper
def _first_from(state: State, low: int, key: float) -> int:
    high = len(state.table_keys)
    while low < high:
        middle = (low + high) >> 1
        if state.table_keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@routine
def propose_from_table(state: State) -> None:
    """Unit steps that make all the tabulated equalities hold, if there are any."""
    key = 0.0
    for place in range(len(state.surrogate)):
        row = state.rows[state.surrogate[place].variable]
        key += state.surrogate[place].coefficient * ((row.lower + row.upper) / 2 - row.activity)
    if abs(key) < _SAME_KEY:
        return
    first = _first_from(state, 0, key - _SAME_KEY)
    count = _first_from(state, first, key + _SAME_KEY) - first
    state.work += 20
    for _ in range(min(count, MOVES.candidates)):
        move, length = first + below(state.random, count), 0
        for place in range(_MAX_STEPS * move, _MAX_STEPS * (move + 1)):
            step = state.table_steps[place]
            if step:
                index, length = abs(step) - 1, length + 1
                variable = state.variables[index]
                value = state.values[index] + (1.0 if step > 0 else -1.0)
                if variable.lower <= value <= variable.upper and not is_locked(state, index):
                    propose(state, index, value)
        if state.num_pending == length:
            return
        state.num_pending = 0
