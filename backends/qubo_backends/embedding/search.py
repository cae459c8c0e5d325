"""Finding chains for a model, part by part, and remembering them."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qubo_backends.embedding.chains import Embedding
from qubo_backends.embedding.lattice import Chain, Floor, Lattice
from qubo_backends.terms import Ints, Terms, largest_in_each

# The heuristic cannot finish a pass over more variables than this in a few seconds.
MAX_SEARCHED = 1500
# A part this small has short chains as a clique, however few its couplings.
SMALL = 8


@dataclass(frozen=True, eq=False)
class Part:
    """A connected component."""

    variables: Ints  # ordered so that coupled ones are close
    bandwidth: int  # the furthest that two coupled ones are apart in that order
    mean_degree: float

    def __len__(self) -> int:
        return len(self.variables)

    def is_dense(self, lattice_degree: int, small: int = SMALL) -> bool:
        """Whether a search has no hope of doing better than a clique."""
        return len(self) <= small or self.mean_degree > min(lattice_degree, len(self) / 4)


class Graph:
    """A model's couplings without their values. Equal graphs share an embedding."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._key = (len(terms), terms.rows.tobytes(), terms.columns.tobytes())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self._key == other._key


@lru_cache(maxsize=2)
def parts_of(graph: Graph) -> list[Part]:
    """The connected components, largest first."""
    terms = graph.terms
    order = reverse_cuthill_mckee(terms.graph)
    order = order[np.argsort(terms.parts[order], kind="stable")]
    position, owners = np.argsort(order), terms.parts[terms.rows]
    sizes = np.bincount(terms.parts)
    spans = np.abs(position[terms.rows] - position[terms.columns]).astype(float)
    bandwidths = largest_in_each(owners, spans, len(sizes)).astype(int).tolist()
    degrees = 2 * np.bincount(owners, minlength=len(sizes)) / sizes
    members = np.split(order, np.cumsum(sizes)[:-1])
    return sorted(map(Part, members, bandwidths, degrees), key=len, reverse=True)


def as_given(terms: Terms, named: Iterable[Any], lattice: Lattice) -> Embedding | None:
    """These chains, if they name working qubits, are connected, and have every coupler needed."""
    chains: list[Any] = []
    for names in named:
        chains.append([lattice.qubit(name) for name in names] if np.iterable(names) else [])
        if not chains[-1] or None in chains[-1]:
            return None
    if len(set().union(*chains)) < sum(map(len, chains)):
        return None
    embedding = Embedding.of(chains, lattice)
    owners = embedding.chains.owners
    low, high = np.sort(owners[embedding.links], axis=0)
    bonds = embedding.links[:, low == high]
    within = Terms(np.zeros(len(owners)), bonds[0], bonds[1], np.ones(bonds.shape[1]))
    offered = np.isin(terms.rows * len(terms) + terms.columns, low * len(terms) + high)
    return embedding if offered.all() and within.parts.max() < len(terms) else None


@lru_cache(maxsize=16)
def find_embedding(
    graph: Graph, lattice: Lattice, degree: int, seconds: float, small: int = SMALL
) -> Embedding | None:
    """Short chains if there is room for them, else one clique for the whole model, else None.

    A part of up to `small` variables gets a clique, and so needs no search, however sparse it is.
    """
    terms, parts = graph.terms, parts_of(graph)
    deadline = time.monotonic() + seconds
    chains = _place(terms, parts, lattice.floor(deadline), degree, small)
    if chains is None and len(terms) <= (lattice.largest_clique or 0):
        chains = dict(enumerate(lattice.floor(deadline).clique(len(terms)) or ()))
    return Embedding.of([chains[v] for v in range(len(terms))], lattice) if chains else None


def _place(
    terms: Terms, parts: list[Part], floor: Floor, degree: int, small: int
) -> dict[int, Chain] | None:
    chains: dict[int, Chain] = {}

    def take(part: Part, found: list[Chain] | None) -> bool:
        if found:
            chains.update(zip(part.variables.tolist(), found, strict=True))
        return bool(found)

    def construct(part: Part) -> bool:
        if len(part) > 4 and take(part, floor.band(len(part), part.bandwidth)):
            return True
        return part.is_dense(degree, small) and take(part, floor.clique(len(part)))

    rest = [part for part in parts if not construct(part)]
    if not rest:
        return chains
    variables = np.concatenate([part.variables for part in rest])
    if len(variables) <= MAX_SEARCHED and (found := floor.search(_subgraph(terms, variables))):
        return chains | found
    return chains if all(take(part, floor.clique(len(part))) for part in rest) else None


def _subgraph(terms: Terms, variables: Ints) -> nx.Graph:
    graph = nx.empty_graph(sorted(variables.tolist()))
    inside = np.isin(terms.rows, variables)
    graph.add_edges_from(np.column_stack([terms.rows, terms.columns])[inside].tolist())
    return graph
