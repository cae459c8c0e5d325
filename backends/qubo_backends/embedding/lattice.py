"""What the embedding needs from a device's graph."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from qubo_backends.embedding.drawing import Places, drawn_start
from qubo_backends.terms import Ints

if TYPE_CHECKING:
    import networkx as nx

Chain = Sequence[int]

_LONGEST_SEARCH = 24 * 3600.0


class Floor(Protocol):
    """The qubits that are still free. Each method takes some, or returns None."""

    def clique(self, size: int) -> list[Chain] | None:
        """Chains that all touch each other."""

    def band(self, size: int, width: int) -> list[Chain] | None:
        """Chains in a row, each touching the next `width`."""

    def search(self, graph: nx.Graph) -> dict[int, Chain] | None:
        """A chain for each node, by heuristic search."""


class Lattice(Hashable, Protocol):
    """A device's working graph. Embeddings are cached under it."""

    @property
    def largest_clique(self) -> int | None:
        """None for a graph of no known family."""

    def qubit(self, label: Hashable) -> int | None:
        """The working qubit that a variable's label names, if it names one."""

    def links(self, qubits: Ints) -> Ints:
        """The couplers among `qubits`, as a (2, couplers) array of positions in it."""

    def floor(self, deadline: float) -> Floor:
        """An empty floor, whose searches give up at `deadline` on the monotonic clock."""


def heuristic_chains(
    source: nx.Graph, target: nx.Graph, deadline: float, places: Callable[[], Places] | None = None
) -> dict[int, Chain] | None:
    """Search from a drawing of the source, if it has one and the qubits have `places`."""
    if places and len(source) <= len(target) and (start := drawn_start(source, places)):
        # Such a start gives short chains at once, so little is gained by going on.
        chains = _search(source, target, deadline, tries=1, patience=1, initial_chains=start)
        if chains:
            return chains
    return _search(source, target, deadline, tries=3, patience=3)


def _search(
    source: nx.Graph, target: nx.Graph, deadline: float, *, patience: int, **options: Any
) -> dict[int, Chain] | None:
    """Run minorminer, seeded, so that only running out of time can change its answer."""
    import minorminer

    # minorminer takes a very long timeout for one that has passed.
    seconds = min(deadline - time.monotonic(), _LONGEST_SEARCH)
    if seconds <= 0 or len(source) > len(target) or not target.number_of_edges():
        return None
    chains = minorminer.find_embedding(
        source, target, random_seed=0, timeout=seconds, chainlength_patience=patience, **options
    )
    return chains or None
