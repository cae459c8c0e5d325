"""Several copies of a model in one job, each under a spin reversal of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from qubo_backends.embedding.search import Graph, parts_of
from qubo_backends.terms import States, Terms

# A sparse part of up to this size is copied as a clique, whose chains are then at most 4 long.
COPIED_AS_CLIQUE = 24
# More would add little but rows to score.
_MOST_COPIES = 32


def copies_with_room(spin: Terms, room_for: Callable[[int], int], degree: int, small: int) -> int:
    """How many copies fit with no search. It is 1 if a part is too sparse to be a clique."""
    parts = parts_of(Graph(spin))
    if not all(part.is_dense(degree, small) for part in parts):
        return 1
    share = sum(count / room_for(size) for size, count in Counter(map(len, parts)).items())
    return int(np.clip(1 / share + 1e-9, 1, _MOST_COPIES))


def reversals(copies: int, size: int, *, wanted: bool) -> States:
    """A sign for each variable of each copy. The first copy is always the model as it is.

    They take no seed, so a payload is what is sent, and a job's id is enough to read it.
    """
    signs = np.ones((copies, size), np.int8)
    if wanted:
        signs[1:] = np.random.default_rng(0).choice([-1, 1], (copies - 1, size))
    return signs


def side_by_side(spin: Terms, signs: States) -> Terms:
    """The copies as one model. Reversing before embedding keeps each chain's bonds as they are."""
    offsets = len(spin) * np.arange(len(signs))[:, None]
    return Terms(
        (signs * spin.linear).ravel(),
        (offsets + spin.rows).ravel(),
        (offsets + spin.columns).ravel(),
        (signs[:, spin.rows] * signs[:, spin.columns] * spin.quadratic).ravel(),
    )
