"""Groups with signs and scales: directions along which several variables move for one number.

Each function takes a belief's root and the objective in the same variables, and returns the
directions as columns, with the deviation of the optimum along each.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Objective
from qubo_backends.program.arrays import Ints, inverse_or_one
from qubo_backends.program.axes import canonical
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import greedy_pairs

Grouping = Callable[[Floats, Objective], tuple[Floats, Floats]]

# A link of correlation ρ saves −½·log₂(1 − ρ²) bits: below this, less than a fifth of one.
_WEAKEST_LINK = 0.5
_LARGEST_BLOCK = 8


def pairs(root: Floats, objective: Objective) -> tuple[Floats, Floats]:
    """In each pair the second variable follows the first."""
    parents = np.full(len(root), -1)
    for leader, follower in greedy_pairs(_strengths(root), _WEAKEST_LINK):
        parents[follower] = leader
    return _following(root, parents, np.arange(len(root)))


def tree(root: Floats, objective: Objective) -> tuple[Floats, Floats]:
    """Each variable follows its parent in the tree of the strongest correlations."""
    return _following(root, *_strongest_tree(_strengths(root)))


def blocks(root: Floats, objective: Objective) -> tuple[Floats, Floats]:
    """Eigenvectors within small blocks of strongly correlated variables."""
    strengths = _strengths(root)
    parents, _ = _strongest_tree(strengths)
    children = np.flatnonzero(parents >= 0)
    labels = np.arange(len(root))
    for child in children[np.argsort(-strengths[children, parents[children]], kind="stable")]:
        joined = (labels == labels[child]) | (labels == labels[parents[child]])
        if joined.sum() <= _LARGEST_BLOCK:
            labels[joined] = labels[child]
    identity, columns = np.eye(len(root)), []
    for label in np.unique(labels):
        members = identity[:, labels == label]
        within = objective.substituted(np.zeros(len(root)), members)
        columns.append(members @ eigenvectors(root[labels == label], within)[0])
    directions = np.hstack(columns)
    return directions, np.ones(directions.shape[1])


def eigenvectors(root: Floats, objective: Objective) -> tuple[Floats, Floats]:
    """Directions that are independent both in the belief and in the cost.

    No other choice has a lower expected loss, and the QUBO falls apart into one clique a number.
    """
    root = root[:, root.any(axis=0)]
    if root.shape[1] > len(root):
        root = np.linalg.qr(root.T).R.T
    inner = objective.substituted(np.zeros(len(root)), root)
    if inner.is_coupled(1e-11):
        if inner.quadratic is None:
            wide = len(inner.factor) < root.shape[1]
            _, values, vectors = np.linalg.svd(inner.factor, full_matrices=wide)
            root = root @ canonical(values, vectors.T)
        else:
            root = root @ canonical(*np.linalg.eigh(inner.matrix))[:, ::-1]
    return root, np.ones(root.shape[1])


GROUPINGS: dict[str, Grouping] = {
    "pairs": pairs,
    "tree": tree,
    "blocks": blocks,
    "eigenvectors": eigenvectors,
}


def _strengths(root: Floats) -> Floats:
    return np.abs(Pilot.from_root(np.zeros(len(root)), root).correlation)


def _strongest_tree(strengths: Floats) -> tuple[Ints, Ints]:
    """Each variable's parent, or −1, and an order with parents first (Prim's algorithm)."""
    size = len(strengths)
    parents, order = np.full(size, -1), np.zeros(size, int)
    best, waiting = np.full(size, _WEAKEST_LINK), np.ones(size, bool)
    for turn in range(size):
        order[turn] = chosen = np.argmax(np.where(waiting, best, -1.0))
        waiting[chosen] = False
        closer = waiting & (strengths[chosen] > best)
        parents[closer], best[closer] = chosen, strengths[chosen, closer]
    return parents, order


def _following(root: Floats, parents: Ints, order: Ints) -> tuple[Floats, Floats]:
    """A child moves with its parent at their regression slope; its own number is the rest."""
    directions, residuals = np.eye(len(root)), root.copy()
    precisions = inverse_or_one(np.square(root).sum(axis=1))
    for child in order[parents[order] >= 0]:
        parent = parents[child]
        slope = root[child] @ root[parent] * precisions[parent]
        directions[child] += slope * directions[parent]
        residuals[child] -= slope * root[parent]
    return directions, np.linalg.norm(residuals, axis=1)
