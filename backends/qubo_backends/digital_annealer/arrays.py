"""A request, and a state of the search on it, as the arrays that compiled code reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.digital_annealer.request import Request
from qubo_backends.model import Floats
from qubo_backends.terms import Ints, States, Terms

# Up to this many bits, a table finds a pair's coupling.
_LARGEST_TABLE = 4096
# Entries of `State.totals`: the current values, and what the move in hand would add.
OBJECTIVE, PENALTY, OBJECTIVE_RISE, PENALTY_RISE, EXCESS_RISE = range(5)
# Entries of `State.counts`.
FLIPS, BROKEN, WORK = range(3)


class Problem(NamedTuple):
    """A request as arrays. Column 0 of `linear` and `couplings` is the objective, 1 the penalty."""

    linear: Floats
    constant: float  # the penalty's
    # Symmetric, by compressed rows, with a last row of zeros.
    starts: Ints
    neighbours: Ints
    couplings: Floats
    # The place of each pair among `couplings`; empty for a large model, which is searched.
    places: NDArray[np.int32]
    # Each bit's neighbours in the penalty alone.
    rival_starts: Ints
    rivals: Ints
    rival_couplings: Floats
    # The inequalities by row, and by bit.
    row_starts: Ints
    row_bits: Ints
    row_values: Floats
    bit_starts: Ints
    bit_rows: Ints
    bit_values: Floats
    limits: Floats
    lambdas: Floats
    # For each bit: its group's first bit, the first of its line, and the line's length, or 0.
    first: Ints
    line: Ints
    side: Ints
    two_way: bool


class State(NamedTuple):
    bits: States
    fields: Floats  # (bits, 2)
    excess: Floats  # each inequality's value
    # The bit that is on in a line, by the line's first bit; and likewise in a column.
    in_line: Ints
    in_column: Ints
    flips: Ints
    signs: Floats
    totals: Floats
    counts: Ints
    random: NDArray[np.uint64]


def as_problem(request: Request) -> Problem:
    size, groups, rows = len(request.objective), request.groups, request.inequalities.matrix
    objective, penalty = _symmetric(request.objective), _symmetric(request.penalty)
    both, by_bit = (objective + 1j * penalty).tocsr(), rows.tocsc()
    both.sort_indices()
    places = np.empty((0, 0), np.int32)
    if size <= _LARGEST_TABLE:
        places = np.full((size, size), both.nnz, np.int32)
        places[both.nonzero()] = np.arange(both.nnz)
    first, side = np.arange(size), np.zeros(size, np.int64)
    first[: sum(groups.sizes)] = np.repeat(np.cumsum([0, *groups.sizes])[:-1], groups.sizes)
    side[: sum(groups.sizes)] = np.repeat(groups.sides, groups.sizes)
    line = np.arange(size) - (np.arange(size) - first) % side.clip(min=1)
    return Problem(
        np.column_stack([request.objective.linear, request.penalty.linear]),
        request.penalty_constant,
        both.indptr.astype(np.int64),
        both.indices.astype(np.int64),
        np.vstack([np.column_stack([both.data.real, both.data.imag]), [0.0, 0.0]]),
        places,
        *_arrays(penalty),
        *_arrays(rows),
        *_arrays(by_bit),
        request.inequalities.limits,
        request.lambdas,
        first,
        line,
        side,
        groups.two_way,
    )


def _symmetric(terms: Terms) -> sparse.csr_array:
    upper = sparse.csr_array((terms.quadratic, (terms.rows, terms.columns)), (len(terms),) * 2)
    return (upper + upper.T).tocsr()


def _arrays(matrix: sparse.csr_array | sparse.csc_array) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def empty_state(problem: Problem, changes: int, random: np.random.Generator) -> State:
    """Every bit off, with room for a move of a reversal and so many further changes."""
    size, longest = len(problem.side), 4 * (changes + problem.side.max())
    return State(
        bits=np.zeros(size, np.int8),
        fields=problem.linear.copy(),
        excess=-problem.limits,
        in_line=np.zeros(size, np.int64),
        in_column=np.zeros(size, np.int64),
        flips=np.zeros(longest, np.int64),
        signs=np.zeros(longest),
        totals=np.array([0.0, problem.constant, 0.0, 0.0, 0.0]),
        counts=np.array([0, (problem.limits < 0).sum(), 0]),
        random=random.integers(2**63, size=1, dtype=np.uint64),
    )


def random_start(request: Request, random: np.random.Generator) -> States:
    groups, first = request.groups, 0
    bits = random.integers(2, size=len(request.objective), dtype=np.int8)
    for size, side in zip(groups.sizes, groups.sides, strict=True):
        lines = np.arange(first, first + size, side)
        bits[first : (first := first + size)] = 0
        bits[lines + random.permutation(side)[: len(lines)]] = 1
    return bits
