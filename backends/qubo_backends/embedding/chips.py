"""The graph of a D-Wave chip, ideal or with its dead qubits and couplers."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterator
from functools import cache, cached_property, lru_cache, partial
from itertools import combinations, count
from numbers import Integral
from typing import Any

import dwave.graphs
import networkx as nx
import numpy as np
from minorminer.busclique import busgraph_cache

from qubo_backends.devices import ideal_clique
from qubo_backends.embedding.lattice import Chain, heuristic_chains
from qubo_backends.terms import Ints

_GRAPHS = {
    "pegasus": dwave.graphs.pegasus_graph,
    "zephyr": dwave.graphs.zephyr_graph,
    "chimera": dwave.graphs.chimera_graph,
}
_LAYOUTS = {name: getattr(dwave.graphs, f"{name}_layout") for name in _GRAPHS}
_SHIFTS = {
    "pegasus": dwave.graphs.pegasus_sublattice_mappings,
    "zephyr": dwave.graphs.zephyr_sublattice_mappings,
}
# Pegasus and Zephyr hold cliques of this size with one qubit for each variable.
_NATIVE_CLIQUE = 4


class _Cliques(busgraph_cache):
    """Ocean's clique embedder, without its cache inside the user's environment.

    Ocean's own way round that cache, `use_cache=False`, never returns for some Zephyr cliques.
    """

    def _fetch_cache(self, dirname: str, compute: Callable[[], Any], **_: Any) -> Any:
        return compute()


class Chip:
    def __init__(self, graph: nx.Graph) -> None:
        self.graph = graph
        self.topology: str | None = graph.graph.get("family")

    @cached_property
    def cliques(self) -> busgraph_cache | None:
        return _Cliques(self.graph) if self.topology else None

    @property
    def largest_clique(self) -> int | None:
        return len(self.cliques.largest_clique()) if self.cliques else None

    def clique(self, size: int) -> list[Chain]:
        """The shortest chains for a clique, or none."""
        return list(self.cliques.find_clique_embedding(size).values()) if self.cliques else []

    def qubit(self, label: Hashable) -> int | None:
        return int(label) if isinstance(label, Integral) and label in self.graph else None

    def links(self, qubits: Ints) -> Ints:
        position = {qubit: index for index, qubit in enumerate(qubits.tolist())}
        links = [(position[u], position[v]) for u, v in self.graph.edges(position) if v in position]
        return np.array(links, dtype=np.int64).reshape(-1, 2).T

    def floor(self, deadline: float) -> FreeQubits:
        return FreeQubits(self, deadline)


@cache
def ideal_chip(topology: str, size: int) -> Chip:
    return Chip(_GRAPHS[topology](size, data=False))


@lru_cache(maxsize=4)
def working_chip(
    topology: str | None,
    shape: tuple[int, ...],
    qubits: tuple[int, ...],
    couplers: tuple[tuple[int, int], ...],
) -> Chip:
    """The same object for the same graph, so that its embeddings are found in the cache."""
    if topology in _GRAPHS and shape:
        return Chip(_GRAPHS[topology](*shape, node_list=qubits, edge_list=couplers, data=False))
    graph = nx.Graph(couplers)
    graph.add_nodes_from(qubits)
    return Chip(graph)


class FreeQubits:
    """Hands out a chip's qubits: small cliques wherever they fit, with the shortest chains."""

    def __init__(self, chip: Chip, deadline: float) -> None:
        self._chip, self._graph, self._deadline = chip, chip.graph, deadline
        self._free = set(chip.graph)
        # By size. A place that is taken stays taken, so each is looked at once.
        self._places: dict[int, Iterator[list[Chain]]] = {}

    def clique(self, size: int) -> list[Chain] | None:
        if size not in self._places:
            native = size <= _NATIVE_CLIQUE
            self._places[size] = self._native(size) if native else self._shifted(size)
        chains = next(self._places[size], None) or self._anywhere(size)
        self._free.difference_update(*chains)
        return chains or None

    def band(self, size: int, width: int) -> None:
        """Left to the search, which does well on a chip this richly coupled."""

    def search(self, graph: nx.Graph) -> dict[int, Chain] | None:
        remainder, topology = self._remainder(), self._chip.topology
        places = partial(_LAYOUTS[topology], remainder) if topology else None
        chains = heuristic_chains(graph, remainder, self._deadline, places)
        self._free.difference_update(*(chains or {}).values())
        return chains

    def _native(self, size: int) -> Iterator[list[Chain]]:
        for qubit in sorted(self._graph):
            near = sorted(self._free.intersection(self._graph[qubit]))
            for others in combinations(near, size - 1) if qubit in self._free else ():
                if all(self._graph.has_edge(*pair) for pair in combinations(others, 2)):
                    yield [[member] for member in (qubit, *others)]
                    break

    def _shifted(self, size: int) -> Iterator[list[Chain]]:
        """Slide the clique of a small ideal chip across this one, to where all of it works."""
        topology = self._chip.topology
        if topology is None or topology not in _SHIFTS:
            return
        rows = next(rows for rows in count(2) if ideal_clique(topology, rows) >= size)
        if 2 * rows > self._graph.graph["rows"]:
            return
        small = ideal_chip(topology, rows)
        chains = small.clique(size)
        qubits = [qubit for chain in chains for qubit in chain]
        couplers = list(small.graph.subgraph(qubits).edges)
        for shift in _SHIFTS[topology](small.graph, self._graph):
            if all(shift(qubit) in self._free for qubit in qubits) and all(
                self._graph.has_edge(shift(u), shift(v)) for u, v in couplers
            ):
                yield [[shift(qubit) for qubit in chain] for chain in chains]

    def _anywhere(self, size: int) -> list[Chain]:
        if len(self._free) == len(self._graph):
            return self._chip.clique(size)
        if time.monotonic() > self._deadline or len(self._free) < size:
            return []
        return Chip(self._remainder()).clique(size)

    def _remainder(self) -> nx.Graph:
        remainder = self._graph.copy()
        remainder.remove_nodes_from(set(self._graph) - self._free)
        return remainder
