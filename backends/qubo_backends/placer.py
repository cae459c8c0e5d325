"""Greedy embedding, a variable at a time, for a caller that leaves out whatever does not fit.

After Okada, Ohzeki, Terabe and Taguchi, "Improving solutions by embedding larger subproblems in a
D-Wave quantum annealer" (2019). Chains are kept short here, since a long one needs strong bonds,
which scale the model down into the chip's noise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

Neighbours = Mapping[int, frozenset[int]]

# A chain has at most so many qubits, and its root is at most so many steps from each neighbour.
_LONGEST_CHAIN, _DEPTH = 4, 3
# A variable with no neighbour yet starts where this share of a qubit's couplers is still free.
_ROOM = 0.4


class Placer:
    """Hands out a chip's qubits. Nothing is ever moved, so a full chip takes under a second."""

    def __init__(self, neighbours: Neighbours) -> None:
        self.chains: list[list[int]] = []
        self._neighbours, self._free = neighbours, set(neighbours)
        self._unvisited = iter(sorted(neighbours))

    @property
    def is_full(self) -> bool:
        return not self._free

    def place(self, coupled: Sequence[int]) -> bool:
        """Add a chain that touches each of these earlier chains, if there is room for one."""
        chain = self._joining(coupled) if coupled else self._alone()
        if chain:
            self.chains.append(chain)
            self._free.difference_update(chain)
        return bool(chain)

    def _alone(self) -> list[int]:
        for qubit in self._unvisited:
            if qubit in self._free and self._room(qubit) >= _ROOM * len(self._neighbours[qubit]):
                return [qubit]
        return [min(self._free)] if self._free else []

    def _joining(self, coupled: Sequence[int]) -> list[int]:
        """Search breadth first from each chain, until the searches meet at a root."""
        searches = [[self._beside(self.chains[at])] for at in coupled]
        seen = [layers[0] for layers in searches]
        while not (common := set.intersection(*seen)):
            if len(searches[0]) == _DEPTH or not all(seen):
                return []
            for at, layers in enumerate(searches):
                layers.append(self._beside(layers[-1]) - seen[at])
                seen[at] = seen[at] | layers[-1]
        if len(searches[0]) == 1:
            return [max(common, key=self._room)]
        chain = {min(common, key=lambda q: (sum(_depth(s, q) for s in searches), -self._room(q)))}
        for layers, reached in zip(searches, seen, strict=True):
            depth, qubit = min((_depth(layers, qubit), qubit) for qubit in chain & reached)
            for layer in reversed(layers[:depth]):
                chain.add(qubit := min(self._neighbours[qubit] & layer))
        return sorted(chain) if len(chain) <= _LONGEST_CHAIN else []

    def _beside(self, qubits: Sequence[int] | set[int]) -> set[int]:
        return self._free & set().union(*map(self._neighbours.__getitem__, qubits))

    def _room(self, qubit: int) -> int:
        return len(self._neighbours[qubit] & self._free)


def _depth(layers: list[set[int]], qubit: int) -> int:
    return next(depth for depth, layer in enumerate(layers) if qubit in layer)
