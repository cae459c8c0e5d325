"""The King's graph of Hitachi's machines. The site at (x, y) is qubit `y·side + x`."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from numbers import Integral

import networkx as nx
import numpy as np

from qubo_backends.devices import ideal_clique
from qubo_backends.embedding.drawing import Places
from qubo_backends.embedding.lattice import Chain, heuristic_chains
from qubo_backends.placer import Neighbours
from qubo_backends.terms import Ints

# Chains as lists of (x, y), counted from the corner of the box that they fill.
Shape = list[list[tuple[int, int]]]

# Up to this size a search finds chains about half as long as the weave's, in milliseconds.
_SEARCHED_CLIQUE = 8


class Box:
    """A shape as arrays, so that placing it again is cheap."""

    def __init__(self, shape: Shape) -> None:
        self.sites = np.array([site for chain in shape for site in chain])
        self.ends = np.cumsum([len(chain) for chain in shape]).tolist()
        self.extent: list[int] = (self.sites.max(axis=0) + 1).tolist()


@dataclass(frozen=True)
class KingsGraph:
    side: int

    @property
    def largest_clique(self) -> int:
        return ideal_clique("king", self.side)

    def sites(self, qubits: Ints) -> Ints:
        """The (x, y) of each qubit."""
        return np.column_stack([qubits % self.side, qubits // self.side])

    def qubit(self, label: Hashable) -> int | None:
        if not (isinstance(label, tuple) and len(label) == 2):
            return None
        x, y = label
        on_grid = all(isinstance(at, Integral) and 0 <= int(at) < self.side for at in label)
        return int(y) * self.side + int(x) if on_grid else None

    def links(self, qubits: Ints) -> Ints:
        x, y = self.sites(qubits).T
        # The spare row and column stand for "off the grid", on either side.
        position = np.full((x.max() + 2, y.max() + 2), -1)
        position[x, y] = everyone = np.arange(len(qubits))
        steps = ((1, 0), (-1, 1), (0, 1), (1, 1))
        links = np.hstack([[everyone, position[x + dx, y + dy]] for dx, dy in steps])
        return links[:, links[1] >= 0]

    def neighbours(self, side: int) -> Neighbours:
        """Within a square of this side in the corner."""
        return _neighbours(self.side, side)

    def room_for(self, size: int) -> int:
        """How many cliques of up to this size fit side by side."""
        if size > self.largest_clique:
            return 0
        side = (
            max(max(_clique(each).extent) for each in range(1, size + 1))
            if size <= _SEARCHED_CLIQUE
            else size - 1
        )
        return (self.side // side) ** 2

    def floor(self, deadline: float) -> Shelves:
        return Shelves(self.side, deadline)


class Shelves:
    """Fills the grid with boxes from its corner, left to right and then downwards."""

    def __init__(self, side: int, deadline: float) -> None:
        self._side, self._deadline = side, deadline
        self._left = self._top = self._bottom = 0

    def clique(self, size: int) -> list[Chain] | None:
        return self._place(_clique(size)) if size <= self._side + 1 else None

    def band(self, size: int, width: int) -> list[Chain] | None:
        if width == 1:
            return self._place(Box(_snake(size, min(self._side, math.isqrt(size) + 1))))
        if width == 2:
            return self._place(Box([[divmod(step, 2)] for step in range(size)]))
        return None

    def search(self, graph: nx.Graph) -> dict[int, Chain] | None:
        # The search slows with the area that it is given, so it starts in a tight corner.
        tight = 2 * math.isqrt(len(graph) + graph.number_of_edges()) + 2
        room = self._side - self._bottom
        for side in sorted({min(tight, room), min(2 * tight, room)}):
            found = heuristic_chains(graph, _corner(side), self._deadline, partial(_places, side))
            if found and (chains := self._place(Box(_shape(found, side)))):
                return dict(zip(found, chains, strict=True))
        return None

    def _place(self, box: Box) -> list[Chain] | None:
        width, height = box.extent
        fits_beside = self._left + width <= self._side
        left, top = (self._left, self._top) if fits_beside else (0, self._bottom)
        if width > self._side or top + height > self._side:
            return None
        self._left, self._top, self._bottom = left + width, top, max(self._bottom, top + height)
        qubits = ((box.sites + np.array([left, top])) @ [1, self._side]).tolist()
        return [qubits[start:end] for start, end in pairwise([0, *box.ends])]


def weave(size: int) -> Shape:
    """A clique of three or more in a square of side `size − 1`.

    Neighbouring threads change places from each row to the next, as in an odd-even sort, so any
    two meet. The last variable takes the bottom row, where it touches the end of every thread.
    """
    side = size - 1
    threads: Shape = [[] for _ in range(side)]
    order = list(range(side))
    for y in range(side - 1):
        for x, thread in enumerate(order):
            threads[thread].append((x, y))
        for x in range(y % 2, side - 1, 2):
            order[x], order[x + 1] = order[x + 1], order[x]
    return [*threads, [(x, side - 1) for x in range(side)]]


@lru_cache(maxsize=64)
def _clique(size: int) -> Box:
    if size <= 4:
        return Box([[site] for site in [(0, 0), (1, 0), (0, 1), (1, 1)][:size]])
    shapes = [weave(size)]
    if size <= _SEARCHED_CLIQUE:
        for side in range(size // 2 + 1, size):
            if found := heuristic_chains(nx.complete_graph(size), _corner(side), math.inf):
                shapes.append(_shape(found, side))
    return Box(min(shapes, key=lambda shape: sorted(map(len, shape), reverse=True)))


def _snake(size: int, width: int) -> Shape:
    places = (divmod(step, width) for step in range(size))
    return [[(width - 1 - x if y % 2 else x, y)] for y, x in places]


def _corner(side: int) -> nx.Graph:
    links = KingsGraph(side).links(np.arange(side * side)).T.tolist() if side else []
    return nx.Graph(links)


@lru_cache(maxsize=2)
def _neighbours(width: int, side: int) -> Neighbours:
    qubits = (width * np.arange(side)[:, None] + np.arange(side)).ravel()
    graph = nx.Graph(qubits[KingsGraph(width).links(qubits)].T.tolist())
    return {qubit: frozenset(near) for qubit, near in graph.adjacency()}


def _places(side: int) -> Places:
    return {qubit: (qubit % side, qubit // side) for qubit in range(side * side)}


def _shape(chains: dict[int, Chain], side: int) -> Shape:
    left = min(qubit % side for chain in chains.values() for qubit in chain)
    top = min(qubit // side for chain in chains.values() for qubit in chain)
    return [[(q % side - left, q // side - top) for q in chain] for chain in chains.values()]
