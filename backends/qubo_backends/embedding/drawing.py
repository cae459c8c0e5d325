"""A start for the search, for a model that can be drawn flat, such as a lattice.

From a random start minorminer folds a large sheet over itself, and cannot untangle it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import networkx as nx
import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from qubo_backends.model import Floats

# Where each qubit lies on the chip, in any unit.
Places = Mapping[int, Sequence[float]]

# A random start does well on fewer nodes than this.
_LEAST_NODES = 100
# How well distances on paper must correlate with those in the graph. A square grid gives 0.98.
_FLATNESS = 0.9
# Qubits to allow for each node and each edge. More room gives longer chains.
_ROOM = 1.6
# A drawing that must shrink to less than this to fit, such as a long strip, has to bend instead.
_TIGHTEST = 0.6


def drawn_start(graph: nx.Graph, places: Callable[[], Places]) -> dict[int, list[int]] | None:
    """For each node, the qubit under it when the graph's drawing is laid on the chip's middle."""
    if (points := _flat_drawing(graph)) is None:
        return None
    qubits, spots = zip(*places().items(), strict=True)
    sites = _centred(np.array(spots, dtype=float))
    extent, share = np.ptp(sites, axis=0), (1 + graph.number_of_edges() / len(graph)) / len(qubits)
    wanted = np.sqrt(_ROOM * share * extent.prod())
    scale = min(wanted, 0.95 * extent.min() / np.ptp(points, axis=0).max())
    if scale < _TIGHTEST * wanted:
        return None
    nearest = KDTree(sites).query(scale * _centred(points))[1]
    return {node: [qubits[at]] for node, at in zip(graph, nearest, strict=True)}


def _flat_drawing(graph: nx.Graph) -> Floats | None:
    """A point for each node, about one apart along an edge, by classical scaling."""
    size = len(graph)
    if size < _LEAST_NODES or not nx.is_connected(graph):
        return None
    edges = nx.to_scipy_sparse_array(graph)
    hops = shortest_path(edges, unweighted=True, directed=False)
    squares = hops**2 - np.mean(hops**2, axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    spreads, axes = eigh(-squares, subset_by_index=(size - 2, size - 1))
    points = axes * np.sqrt(spreads.clip(min=0))
    if hops.max() < 3 or np.corrcoef(pdist(points), squareform(hops))[0, 1] < _FLATNESS:
        return None
    ones, others = edges.nonzero()
    return _upright(points) / np.linalg.norm(points[ones] - points[others], axis=1).mean()


def _upright(points: Floats) -> Floats:
    """Turned to take the smallest box, which lines a lattice up with the chip."""
    angles = np.linspace(0, np.pi / 2, 90, endpoint=False)
    turned = (points @ [[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in angles)
    return min(turned, key=lambda each: np.ptp(each, axis=0).prod())


def _centred(points: Floats) -> Floats:
    return points - (points.min(axis=0) + points.max(axis=0)) / 2
