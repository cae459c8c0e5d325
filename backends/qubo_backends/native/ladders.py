"""Finds the whole numbers that a model's bits spell.

Bits whose columns of `weights` are multiples of one direction move the model along one line. Such
a group is a *ladder*, and the sums that its bits can spell are its rungs. A number with bits of
its own is one ladder; the bits that a pair shares are another. A bit with a negative weight is
counted when it is 0, so that every ladder climbs from 0 to its top.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats

Integers = NDArray[np.int64]

# Uneven rungs are listed, so a ladder of them holds few bits.
_MAX_LISTED_BITS = 12
# Above this, float64 cannot tell a rung from the next.
_MAX_TOP = 2.0**51
_ROUND_OFF = 1e-13


class Ladders(NamedTuple):
    tops: Floats
    # Ladder k owns entries bit_starts[k]:bit_starts[k + 1] of the next three, smallest first.
    bit_starts: Integers
    bits: Integers
    sizes: Floats
    inverted: NDArray[np.int8]
    # Its rungs are rungs[first_rung[k]:end_rung[k]], or if that is empty 0, 1, 2, …, tops[k].
    first_rung: Integers
    end_rung: Integers
    rungs: Floats
    # For each listed rung, the ladder's bits that spell it, as a mask.
    spellings: Integers


class _Shape(NamedTuple):
    """One ladder out of a group of parallel bits, which `members` indexes."""

    members: Integers
    sizes: Floats
    top: float
    rungs: Floats
    spellings: Integers


def find_ladders(weights: sparse.csr_array) -> tuple[Ladders, sparse.csr_array, Floats]:
    """The ladders, and `steps` and `origin` such that numbers = origin + heights @ steps."""
    columns = sparse.csc_array(weights, dtype=float, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    shapes, members = [], []
    for group, leading in _parallel_groups(columns):
        for shape in _split(np.abs(leading).tobytes()):
            shapes.append(shape)
            members.append(group[shape.members])
    bits = np.concatenate([np.empty(0, np.int64), *members])
    bit_starts = np.cumsum([0, *map(len, members)])
    leading = columns.data[columns.indptr[bits]]
    inverted = np.zeros(weights.shape[1])
    inverted[bits] = leading < 0
    ladders = Ladders(
        np.array([shape.top for shape in shapes]),
        bit_starts,
        bits,
        np.concatenate([[], *(shape.sizes for shape in shapes)]),
        (leading < 0).astype(np.int8),
        *_rung_tables(shapes),
    )
    smallest = bit_starts[:-1]
    steps = columns[:, bits[smallest]].T
    steps.data *= np.repeat(np.sign(leading[smallest]), np.diff(steps.indptr))
    return ladders, steps, columns @ inverted


def _parallel_groups(columns: sparse.csc_array) -> list[tuple[Integers, Floats]]:
    """Each group's bits, and the first entry of each bit's column. Empty columns are left out."""
    starts, counts = columns.indptr, np.diff(columns.indptr)
    used = np.flatnonzero(counts)
    leading = columns.data[starts[used]]
    labels = columns.indices[starts[used]].astype(np.int64)
    directions: dict[tuple[bytes, bytes], int] = {}
    for place in np.flatnonzero(counts[used] > 1):
        entries = slice(starts[used[place]], starts[used[place] + 1])
        key = columns.indices[entries].tobytes(), (columns.data[entries] / leading[place]).tobytes()
        labels[place] = columns.shape[0] + directions.setdefault(key, len(directions))
    order = np.argsort(labels, kind="stable")
    used, leading = used[order], leading[order]
    cuts = [*np.flatnonzero(np.diff(labels[order], prepend=-1)).tolist(), len(used)]
    return [(used[a:b], leading[a:b]) for a, b in pairwise(cuts)]


@lru_cache(maxsize=256)
def _split(packed_sizes: bytes) -> list[_Shape]:
    """Cut a group into ladders: one, unless it is both long and uneven. Most groups are alike."""
    sizes = np.frombuffer(packed_sizes)
    left, shapes = np.argsort(sizes, kind="stable"), []
    while len(left):
        multiples = sizes[left] / sizes[left[0]]
        count = _count_even(multiples)
        if count >= min(len(left), _MAX_LISTED_BITS):
            multiples, rungs, spellings = np.round(multiples[:count]), np.empty(0), left[:0]
            top = multiples.sum()
        else:
            multiples = multiples[:_MAX_LISTED_BITS]
            sums = np.zeros(1)
            for size in multiples:
                sums = np.concatenate([sums, sums + size])
            rungs, spellings = np.unique(sums, return_index=True)
            top = rungs[-1]
        shapes.append(_Shape(left[: len(multiples)], multiples, top, rungs, spellings))
        left = left[len(multiples) :]
    return shapes


def _count_even(multiples: Floats) -> int:
    """How many of the first sizes spell every whole number up to their sum."""
    whole = np.round(multiples)
    sums = np.cumsum(whole)
    even = (abs(multiples - whole) <= _ROUND_OFF * whole) & (whole <= sums - whole + 1)
    return int(np.logical_and.accumulate(even & (sums <= _MAX_TOP)).sum())


def _rung_tables(shapes: list[_Shape]) -> tuple[Integers, Integers, Floats, Integers]:
    """Ladders of one shape share one list of rungs."""
    distinct = {id(shape): shape for shape in shapes}
    counts = [len(shape.rungs) for shape in distinct.values()]
    starts = dict(zip(distinct, accumulate(counts, initial=0), strict=False))
    first = np.array([starts[id(shape)] for shape in shapes], np.int64)
    return (
        first,
        first + np.array([len(shape.rungs) for shape in shapes], np.int64),
        np.concatenate([[], *(shape.rungs for shape in distinct.values())]),
        np.concatenate([first[:0], *(shape.spellings for shape in distinct.values())]),
    )
