"""Finds the whole numbers that a model's bits spell.

Bits whose columns of `weights` are multiples of one direction move the model along one line. Such
a group is a *coordinate*, the multiples are its bits' place values, and the sums that they can
spell are its levels. A number with bits of its own is one coordinate; the bits that a pair shares
are another. A bit with a negative weight is counted when it is 0, so that every coordinate runs
from 0 to its top.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import Floats

Integers = NDArray[np.int64]

# Uneven levels are listed, so a coordinate of them holds few bits.
_MAX_LISTED_BITS = 12
# Above this, float64 cannot tell a level from the next.
_MAX_TOP = 2.0**51
_ROUND_OFF = 1e-13


# A coordinate's part of `Coordinates.listed`, and of `Coordinates.bits`. With no levels listed,
# its levels are the whole numbers up to its top.
SPANS = np.dtype([(end, np.int64) for end in ("first_level", "end_level", "first_bit", "end_bit")])
# `mask` says which of the coordinate's bits spell the level.
LEVEL = np.dtype([("value", float), ("mask", np.int64)])
BIT = np.dtype([("index", np.int64), ("place_value", float), ("inverted", np.int64)])


class Coordinates(NamedTuple):
    tops: Floats
    spans: NDArray[Any]  # of SPANS
    listed: NDArray[Any]  # of LEVEL, rising within a coordinate
    bits: NDArray[Any]  # of BIT, smallest first within a coordinate


class Layout(NamedTuple):
    """The model's numbers are `origin + values @ steps`."""

    coordinates: Coordinates
    steps: sparse.csr_array
    origin: Floats


class _Shape(NamedTuple):
    """One coordinate out of a group of parallel bits, which `members` indexes."""

    members: Integers
    place_values: Floats
    top: float
    levels: NDArray[Any]  # of LEVEL


def find_coordinates(weights: sparse.csr_array) -> Layout:
    columns = sparse.csc_array(weights, dtype=float, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    shapes, members = [], []
    for group, sizes in _parallel_groups(columns):
        for shape in _split(sizes.tobytes()):
            shapes.append(shape)
            members.append(group[shape.members])
    indices = np.concatenate([np.empty(0, np.int64), *members])
    inverted = columns.data[columns.indptr[indices]] < 0
    bits = np.empty(len(indices), BIT)
    bits["index"], bits["inverted"] = indices, inverted
    bits["place_value"] = np.concatenate([[], *(shape.place_values for shape in shapes)])
    spans, listed = _tabulate(shapes)
    smallest = spans["first_bit"]
    steps = columns[:, indices[smallest]].T
    steps.data *= np.repeat(1 - 2 * inverted[smallest], np.diff(steps.indptr))
    coordinates = Coordinates(np.array([shape.top for shape in shapes], float), spans, listed, bits)
    return Layout(coordinates, steps, columns @ np.bincount(indices, inverted, weights.shape[1]))


def _parallel_groups(columns: sparse.csc_array) -> list[tuple[Integers, Floats]]:
    """Each group's bits, and their sizes against its first bit's. Empty columns are left out."""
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
    used, sizes = used[order], np.abs(leading[order])
    cuts = np.flatnonzero(np.diff(labels[order], prepend=-1, append=-1))
    sizes /= np.repeat(sizes[cuts[:-1]], np.diff(cuts))
    return [(used[a:b], sizes[a:b]) for a, b in pairwise(cuts.tolist())]


@lru_cache(maxsize=256)
def _split(packed_sizes: bytes) -> list[_Shape]:
    """Cut a group into coordinates: one, unless it is long and uneven. Most groups are alike."""
    sizes = np.frombuffer(packed_sizes)
    left, shapes = np.argsort(sizes, kind="stable"), []
    while len(left):
        multiples = sizes[left] / sizes[left[0]]
        count = _count_even(multiples)
        if count >= min(len(left), _MAX_LISTED_BITS):
            multiples, levels = np.round(multiples[:count]), np.empty(0, LEVEL)
            top = multiples.sum()
        else:
            multiples = multiples[:_MAX_LISTED_BITS]
            levels = _list_levels(multiples)
            top = levels["value"][-1]
        shapes.append(_Shape(left[: len(multiples)], multiples, top, levels))
        left = left[len(multiples) :]
    return shapes


def _list_levels(place_values: Floats) -> NDArray[Any]:
    sums = np.zeros(1)
    for place_value in place_values:
        sums = np.concatenate([sums, sums + place_value])
    values, masks = np.unique(sums, return_index=True)
    levels = np.empty(len(values), LEVEL)
    levels["value"], levels["mask"] = values, masks
    return levels


def _count_even(multiples: Floats) -> int:
    """How many of the first place values spell every whole number up to their sum."""
    whole = np.round(multiples)
    sums = np.cumsum(whole)
    even = (abs(multiples - whole) <= _ROUND_OFF * whole) & (whole <= sums - whole + 1)
    return int(np.logical_and.accumulate(even & (sums <= _MAX_TOP)).sum())


def _tabulate(shapes: list[_Shape]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The spans and the listed levels. Coordinates of one shape share one list."""
    distinct = {id(shape): shape.levels for shape in shapes}
    level_spans = dict(zip(distinct, _spans(map(len, distinct.values())), strict=True))
    bit_spans = _spans(len(shape.place_values) for shape in shapes)
    spans = [
        (*level_spans[id(shape)], *bits) for shape, bits in zip(shapes, bit_spans, strict=True)
    ]
    return np.array(spans, SPANS), np.concatenate(
        [np.empty(0, LEVEL), *filter(len, distinct.values())]
    )


def _spans(lengths: Iterable[int]) -> Iterable[tuple[int, int]]:
    return pairwise(accumulate(lengths, initial=0))
