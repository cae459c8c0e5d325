"""The places on a D-Wave chip where a small ideal chip fits, and the cliques that they hold."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from itertools import count
from typing import Any

import dwave.graphs
import networkx as nx
import numpy as np
from minorminer.busclique import busgraph_cache

from qubo_backends.devices import ideal_clique
from qubo_backends.embedding.lattice import Chain
from qubo_backends.terms import Ints

_SHIFTS = {
    "pegasus": dwave.graphs.pegasus_sublattice_mappings,
    "zephyr": dwave.graphs.zephyr_sublattice_mappings,
}
# How many of the emptiest windows are searched for one clique.
_TRIES = 4


class Cliques(busgraph_cache):
    """Ocean's clique embedder, without its cache inside the user's environment.

    Ocean's own way round that cache, `use_cache=False`, never returns for some Zephyr cliques.
    """

    def __init__(self, graph: nx.Graph, seed: int = 0) -> None:
        super().__init__(graph, seed=seed)
        # Ocean drops a random end of each dead coupler and searches what is left, 64 times over.
        # On a whole Pegasus chip each of those passes takes a second, and the first is nearly as
        # good as the best.
        if graph.graph["family"] == "pegasus":
            self._graph.set_mask_bound(1)

    def _fetch_cache(self, dirname: str, compute: Callable[[], Any], **_: Any) -> Any:
        return compute()

    def chains(self, size: int) -> list[Chain]:
        """The shortest chains for a clique, or none."""
        return list(self.find_clique_embedding(size).values())


class Windows:
    """Every sublattice of `rows` rows in a chip. `images[w, q]` is qubit `q` of window `w`."""

    def __init__(self, graph: nx.Graph, rows: int) -> None:
        self._graph, topology = graph, graph.graph["family"]
        self._small, self._cliques = _ideal(topology, rows)
        qubits, shifts = list(self._small), list(_SHIFTS[topology](self._small, graph))
        self.images = np.full((len(shifts), max(qubits) + 1), -1)
        self.images[:, qubits] = [[shift(qubit) for qubit in qubits] for shift in shifts]
        self._placed: dict[int, list[list[Chain]]] = {}

    def shifted_cliques(self, size: int) -> list[list[Chain]]:
        """The ideal clique in each window where all of it works. They overlap."""
        if size not in self._placed:
            chains = self._cliques.chains(size)
            qubits = [qubit for chain in chains for qubit in chain]
            couplers = np.array(self._small.subgraph(qubits).edges)
            whole = self.images[self._working(self.images[:, couplers]).all(axis=1)]
            by_chain = [whole[:, list(chain)].tolist() for chain in chains]
            self._placed[size] = [list(place) for place in zip(*by_chain, strict=True)]
        return self._placed[size]

    def search(self, size: int, free: set[int]) -> list[Chain]:
        """A clique on `free` qubits that goes round the defects of one window, or none."""
        usable, couplers = np.isin(self.images, list(free)), np.array(self._small.edges)
        for window in np.argsort(-usable.sum(axis=1), kind="stable")[:_TRIES]:
            image, alive = self.images[window], usable[window]
            working = alive[couplers].all(axis=1) & self._working(image[couplers])
            graph = nx.Graph(**self._small.graph)
            graph.add_nodes_from(np.flatnonzero(alive).tolist())
            graph.add_edges_from(couplers[working].tolist())
            if len(graph) >= size and (chains := Cliques(graph).chains(size)):
                return [image[list(chain)].tolist() for chain in chains]
        return []

    def _working(self, couplers: Ints) -> Any:
        return np.isin(_keys(couplers), self._couplers)

    @cached_property
    def _couplers(self) -> Ints:
        return _keys(np.array(self._graph.edges))


def window_rows(graph: nx.Graph, size: int) -> int | None:
    """The rows of the smallest window for a clique, if the chip has room for several."""
    topology = graph.graph.get("family")
    if topology not in _SHIFTS:
        return None
    rows = next(rows for rows in count(2) if ideal_clique(topology, rows) >= size)
    return rows if 2 * rows <= graph.graph["rows"] else None


@cache
def _ideal(topology: str, rows: int) -> tuple[nx.Graph, Cliques]:
    graph = getattr(dwave.graphs, f"{topology}_graph")(rows, data=False)
    return graph, Cliques(graph)


def _keys(couplers: Ints) -> Ints:
    """One number for each pair along the last axis, whichever way round it is."""
    return couplers.min(axis=-1) << 32 | couplers.max(axis=-1)
