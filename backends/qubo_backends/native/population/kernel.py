"""A read anneals sixteen replicas, merges what the best agree on, and anneals what is left."""

from __future__ import annotations

import math
from typing import NamedTuple

import dimod
import numpy as np

from qubo_backends.model import BinaryModel
from qubo_backends.native.kernel import Plan, Read, reads_within, small_rise
from qubo_backends.native.matrix import SparseRows
from qubo_backends.native.pacing import Stretch, stretches, with_share
from qubo_backends.native.population.contraction import contract, find_blocks
from qubo_backends.native.population.elimination import core_of
from qubo_backends.native.population.packing import Packed, pack
from qubo_backends.native.population.replicas import (
    cool,
    energies_of,
    random_replicas,
    relax,
    relaxed,
)
from qubo_backends.native.population.spin_graph import Spins, descend, size_of, spin_graph
from qubo_backends.native.vectors import Vectors

_SWEEPS = 1000
# A large model's reads are cut to about this many seconds.
_LONG_READ, _FEWEST_SWEEPS = 1.5, 40
# In typical fields. A spin glass begins to freeze near the first, and is frozen at the second.
_HOT, _COLD = 0.7, 0.14
# Rounding may add this share of the cold end to a field, and the cold end must be this many units.
_ROUND_OFF, _RESOLUTION = 0.25, 4
# A short anneal goes by mean fields where they are a fair picture: spins have many neighbours, and
# their own fields are within this many typical ones, which those of penalties are not.
_SHORT_SWEEPS, _MANY_NEIGHBOURS, _STRONG_FIELD = 250, 6, 1.5
# Penalties on more than this share of all pairs are better left to a tabu search.
_TABU_DENSITY = 0.05
_QUENCH = Stretch(1, 1.0, 1.0)
# Of the time that is left: for the whole graph, and then for each contracted one.
_FIRST_SHARE, _LATER_SHARE = 0.94, 0.3
# A contracted graph gets a part of the whole one's sweeps, within these limits.
_LATER_SWEEPS_DIVISOR, _FEWEST_LATER_SWEEPS, _MOST_SWEEPS_A_BLOCK = 8, 100, 4
# A contraction must leave at most this share of the spins. After a short anneal, which costs less
# to repeat than to mend, all of the replicas together must leave at most the second.
_SHRINK, _SHORT_SHRINK = 0.8, 0.5


def population_kernel(model: BinaryModel, vectors: Vectors) -> PopulationKernel | None:
    """None where single flips do better, as when 16 bits would blur the model's small energies."""
    power = sum(np.einsum("i,i", part, part) for part in (vectors.linear, vectors.biases))
    # Scales are kept in single precision. This also turns away NaN.
    if not (1e-30 < power < 1e40 and math.isfinite(vectors.offset)):
        return None
    kernel = PopulationKernel(*spin_graph(vectors, model.vartype is dimod.SPIN))
    return kernel if kernel.is_apt else None


class PopulationKernel:
    def __init__(self, graph: SparseRows, offset: float) -> None:
        self.core = core = core_of(graph)
        self.offset, self.is_apt = offset + core.constant, True
        self.packed = packed = pack(core.graph) if size_of(core.graph) else None
        if packed is None:
            # Every spin was removed, so any read is exact.
            self.plan = Plan(1, 0, 1.0, 1.0, 1e-8 * size_of(graph))
            return
        fields = np.empty(size_of(core.graph))
        descend(core.graph, np.ones(len(fields), np.int8), fields)
        pulls = core.graph.entries[slice(*core.graph.starts[packed.held : packed.held + 2])]
        degree = len(core.graph.entries) / len(fields)
        penalised = np.dot(pulls, pulls) > len(fields) * (_STRONG_FIELD * packed.typical_field) ** 2
        self.suits_mean_fields = degree > _MANY_NEIGHBOURS and not penalised
        # Under penalties the few flips that matter are far cheaper than the rest.
        cold = min(small_rise(fields) / (6 if penalised else 2), _COLD * packed.typical_field)
        units = cold * packed.sites["scale"][len(packed.sites) // 2]
        precise = packed.round_off < _ROUND_OFF * cold and units > _RESOLUTION
        self.is_apt = precise and not (penalised and degree > _TABU_DENSITY * size_of(graph))
        seconds = packed.seconds_per_sweep
        num_sweeps = max(_FEWEST_SWEEPS, min(_SWEEPS, int(_LONG_READ / seconds)))
        num_reads = reads_within(0.03, num_sweeps * seconds + 2e-3)
        hot = _HOT * packed.typical_field
        self.plan = Plan(num_reads, num_sweeps, hot, cold, seconds, paced=True)

    def anneal(self, read: Read) -> float:
        spins, energy, graph = np.empty(0, np.int8), 0.0, self.core.graph
        if self.packed:
            short = read.num_sweeps <= _SHORT_SWEEPS
            by_fields = short and self.suits_mean_fields
            first = with_share(read, _FIRST_SHARE)._replace(target=read.target - self.offset)
            states, energy, sweeps = _anneal(graph, self.packed, first, by_fields=by_fields)
            spins = states[:, 0].copy()
            if energy > first.target:
                sweeps = max(min(sweeps, _FEWEST_LATER_SWEEPS), sweeps // _LATER_SWEEPS_DIVISOR)
                later = read._replace(num_sweeps=sweeps, target=-math.inf)
                spins = _recombine(graph, states, later, hasty=short)
                energy = _settle(graph, spins)
        spins = self.core.widen(spins, read.random)
        read.bits[:] = spins[:-1] == spins[-1]
        return energy + self.offset


class _Annealed(NamedTuple):
    states: Spins  # (spins, replicas), the best first
    lowest: float
    num_sweeps: int


def _settle(graph: SparseRows, spins: Spins) -> float:
    return descend(graph, spins, np.empty(len(spins)))


def _anneal(graph: SparseRows, packed: Packed, read: Read, *, by_fields: bool = False) -> _Annealed:
    hot, cold = _HOT * packed.typical_field, min(read.cold, _COLD * packed.typical_field)
    replicas, sweeps = random_replicas(size_of(graph), read.random), 0
    if by_fields:
        with relaxed(packed, replicas):
            for stretch in stretches(read, packed.seconds_per_sweep):
                relax(packed, replicas, stretch)
                sweeps += stretch.num_sweeps
    else:
        for stretch in stretches(read, packed.seconds_per_sweep):
            cool(packed, replicas, hot, cold, stretch, read.random)
            sweeps += stretch.num_sweeps
            watching = read.target > -math.inf and stretch.end < 1
            if watching and energies_of(graph, packed, replicas).min() <= read.target:
                break
    cool(packed, replicas, cold / 4, cold / 4, _QUENCH, read.random)
    states = replicas.astype(np.int8)[:, energies_of(graph, packed, replicas).argsort()]
    best = states[:, 0].copy()
    lowest = _settle(graph, best)
    states[:, 0] = best
    return _Annealed(states, lowest, sweeps)


def _recombine(graph: SparseRows, parents: Spins, read: Read, *, hasty: bool = False) -> Spins:
    """A state at least as good as the first parent. The worse parents are left out until the rest
    agree on enough to shrink the graph."""
    best = parents[:, 0].copy()
    if read.stop[0]:
        return best
    size, blocks = find_blocks(graph, parents)
    if hasty and size > _SHORT_SHRINK * len(best):
        return best
    while size > _SHRINK * len(best) and parents.shape[1] > 1:
        parents = parents[:, : parents.shape[1] // 2]
        size, blocks = find_blocks(graph, parents)
    core = core_of(contract(graph, best, size, blocks))
    known = core.narrow(np.ones(size, np.int8))
    if len(known):
        turn = with_share(read, _LATER_SHARE)
        turn = turn._replace(num_sweeps=min(read.num_sweeps, _MOST_SWEEPS_A_BLOCK * len(known)))
        found = _anneal(core.graph, pack(core.graph), turn)
        place = int(found.lowest < _settle(core.graph, known))
        known = _recombine(core.graph, np.insert(found.states, place, known, axis=1), read)
    return best * core.widen(known, read.random)[blocks]
