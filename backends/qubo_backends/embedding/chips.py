"""The graph of a D-Wave chip, ideal or with its dead qubits and couplers."""

from __future__ import annotations

import time
from collections.abc import Hashable, Iterator
from functools import cache, cached_property, lru_cache, partial
from itertools import combinations
from numbers import Integral

import dwave.graphs
import networkx as nx
import numpy as np

from qubo_backends.devices import Defects
from qubo_backends.embedding.lattice import Chain, heuristic_chains
from qubo_backends.embedding.windows import Cliques, Windows, window_rows
from qubo_backends.placer import Neighbours
from qubo_backends.terms import Ints

_GRAPHS = {
    "pegasus": dwave.graphs.pegasus_graph,
    "zephyr": dwave.graphs.zephyr_graph,
    "chimera": dwave.graphs.chimera_graph,
}
_LAYOUTS = {name: getattr(dwave.graphs, f"{name}_layout") for name in _GRAPHS}
# Pegasus and Zephyr hold cliques of this size with one qubit for each variable.
_NATIVE_CLIQUE = 4
# Further passes of the clique search gain a few variables at most, and none after this many.
_MOST_PASSES, _MOST_GAIN = 64, 8


class Chip:
    def __init__(self, graph: nx.Graph, *, is_stand_in: bool = False) -> None:
        # A stand-in's defects are invented, so no model was written for its graph.
        self.graph, self.is_stand_in = graph, is_stand_in
        self.topology: str | None = graph.graph.get("family")
        self._windows: dict[int, Windows] = {}
        self._room: dict[int, int] = {}

    @cached_property
    def cliques(self) -> Cliques | None:
        return Cliques(self.graph) if self.topology else None

    @cached_property
    def neighbours(self) -> Neighbours:
        return {qubit: frozenset(near) for qubit, near in self.graph.adjacency()}

    @property
    def largest_clique(self) -> int | None:
        return len(self.cliques.largest_clique()) if self.cliques else None

    def clique(self, size: int, deadline: float = 0.0) -> list[Chain]:
        """The shortest chains for a clique, or none.

        One that is just out of reach is searched for with other seeds, until the `deadline`.
        """
        if not self.cliques:
            return []
        chains = self.cliques.chains(size)
        if chains or self.topology != "pegasus" or size > (self.largest_clique or 0) + _MOST_GAIN:
            return chains
        for seed in range(1, _MOST_PASSES):
            if time.monotonic() > deadline or (chains := Cliques(self.graph, seed).chains(size)):
                break
        return chains

    def windows(self, rows: int) -> Windows:
        if rows not in self._windows:
            self._windows[rows] = Windows(self.graph, rows)
        return self._windows[rows]

    def room_for(self, size: int) -> int:
        """How many cliques of this size are placed with no search."""
        if size not in self._room:
            self._room[size] = sum(1 for _ in FreeQubits(self, 0.0).places(size))
        return self._room[size]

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


@cache
def stand_in_chip(topology: str, size: int, defects: Defects) -> Chip:
    """A chip with as many defects as a real one, in other places."""
    graph = _GRAPHS[topology](size, data=False)
    # Unlike `default_rng`, this gives the same numbers in every version of NumPy.
    random = np.random.RandomState(defects.seed)
    graph.remove_nodes_from(random.choice(sorted(graph), defects.qubits, replace=False).tolist())
    couplers = sorted(map(sorted, graph.edges))
    dead = random.choice(len(couplers), defects.couplers, replace=False)
    graph.remove_edges_from(couplers[at] for at in dead)
    return Chip(graph, is_stand_in=True)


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
            self._places[size] = self.places(size)
        chains = next(self._places[size], None) or self._anywhere(size)
        self._free.difference_update(*chains)
        return chains or None

    def places(self, size: int) -> Iterator[list[Chain]]:
        """Take one clique after another, for as long as that needs no search."""
        for chains in self._native(size) if size <= _NATIVE_CLIQUE else self._shifted(size):
            self._free.difference_update(*chains)
            yield chains

    def band(self, size: int, width: int) -> None:
        """Left to the search, which does well on a chip this richly coupled."""

    def search(self, graph: nx.Graph) -> dict[int, Chain] | None:
        remainder, topology = _remainder(self._graph, self._free), self._chip.topology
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
        if rows := window_rows(self._graph, size):
            for chains in self._chip.windows(rows).shifted_cliques(size):
                if all(map(self._free.issuperset, chains)):
                    yield chains

    def _anywhere(self, size: int) -> list[Chain]:
        if len(self._free) == len(self._graph):
            return self._chip.clique(size, self._deadline)
        if time.monotonic() > self._deadline or len(self._free) < size:
            return []
        return _clique_among(self._chip, np.array(sorted(self._free), np.int32).tobytes(), size)


@lru_cache(maxsize=256)
def _clique_among(chip: Chip, free_qubits: bytes, size: int) -> list[Chain]:
    """Cached by what is left of the chip, and so by the sizes of the cliques before this one."""
    free = set(np.frombuffer(free_qubits, np.int32).tolist())
    # Windows first: on a whole chip that is crowded and has defects, Ocean takes seconds.
    if rows := window_rows(chip.graph, size):
        for wider in range(rows, min(rows + 3, chip.graph.graph["rows"])):
            if chains := chip.windows(wider).search(size, free):
                return chains
    return Chip(_remainder(chip.graph, free)).clique(size)


def _remainder(graph: nx.Graph, free: set[int]) -> nx.Graph:
    remainder = graph.copy()
    remainder.remove_nodes_from(set(graph) - free)
    return remainder
